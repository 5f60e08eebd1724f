"""A throwaway Debian root, which can be entered or booted with its own systemd.

DEBIAN_MIRROR names a mirror other than debootstrap's own. DEBIAN_ROOTS names a folder in which the
bare roots are kept for the next run.
"""

import os
import shlex
import shutil
import signal
import ssl
import subprocess
import sys
from pathlib import Path

import psutil

from tests.support.needs import program
from tests.support.site import PROJECT
from tests.support.waiting import until

PATH = "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
_AUTHORITIES = "/etc/host-authorities.pem"


class Debian:
    def __init__(self, suite, root):
        self.root = root
        self._machine = self._init_pid = None
        bare = Path(os.environ.get("DEBIAN_ROOTS", root.parent)) / f"bare-{suite}"
        if not bare.exists():
            options = "--variant=minbase", "--include=systemd,systemd-sysv,dbus"
            mirror = os.environ.get("DEBIAN_MIRROR", "").split()
            unfinished = bare.with_suffix(".part")
            output_of(program("debootstrap"), *options, suite, unfinished, *mirror)
            unfinished.rename(bare)
        output_of("cp", "-a", bare, root)
        (root / "etc/hostname").write_text("porch\n")
        self._share_package_settings()

    def path(self, inside):
        return self.root / inside.lstrip("/")

    def run(self, script, expect=0):
        """Runs a shell script as root, and returns all that it printed."""
        if self._init_pid:
            entry = ["nsenter", "--all", "--target", str(self._init_pid)]
        else:
            entry = ["env", "SYSTEMD_LOG_LEVEL=crit", *self._nspawn(), "--as-pid2", "--console=pipe"]
        return output_of(*entry, "env", "-i", f"PATH={PATH}", "bash", "-ec", script, expect=expect).strip()

    def boot(self):
        with self.root.with_suffix(".log").open("w") as log:
            command = [*self._nspawn(), "--boot", "--console=read-only"]
            self._machine = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self._init_pid = until(self._find_init)
        until(Path(f"/proc/{self._init_pid}/root/run/systemd/private").exists)
        self.run("systemctl is-system-running --wait || true")

    def halt(self):
        if self._machine:
            self._machine.send_signal(signal.SIGTERM)  # nspawn turns it into an orderly shutdown
            self._machine.wait(120)
            self._machine = self._init_pid = None

    def _find_init(self):
        assert self._machine.poll() is None, self.root.with_suffix(".log").read_text()
        children = psutil.Process(self._machine.pid).children()
        return next((child.pid for child in children if child.name() == "systemd"), None)

    def _nspawn(self):
        has_no_manager = not Path("/run/systemd/system").exists()
        return [
            *("env", "SYSTEMD_NSPAWN_UNIFIED_HIERARCHY=1", program("systemd-nspawn")),
            *("--quiet", "--register=no", "--link-journal=no", "--hostname=porch"),
            *("--resolv-conf=copy-host", f"--directory={self.root}", *["--keep-unit"] * has_no_manager),
        ]

    def _share_package_settings(self):
        """So that apt and pip reach their mirrors as they do on this machine."""
        apt = output_of("apt-config", "dump", "--no-empty", "Acquire").splitlines()
        kept = [line for line in apt if "Proxy" in line or "::Check-" in line]
        self.path("/etc/apt/apt.conf.d/99host").write_text("\n".join([*kept, ""]))
        shutil.copy(
            os.environ.get("PIP_CERT") or ssl.get_default_verify_paths().cafile, self.path(_AUTHORITIES)
        )
        pip = {"cert": _AUTHORITIES}
        for line in output_of(sys.executable, "-m", "pip", "config", "list").splitlines():
            name, _, value = line.partition("=")
            if (option := name.rpartition(".")[2]) in ("index-url", "proxy"):
                pip[option] = shlex.split(value)[0]
        self.path("/etc/pip.conf").write_text("[global]\n" + "".join(f"{k} = {v}\n" for k, v in pip.items()))


def copy_project(destination):
    """As a fresh clone would have it."""
    left_out = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "demo-output")
    shutil.copytree(PROJECT, destination, ignore=left_out, dirs_exist_ok=True)


def output_of(*command, expect=0):
    result = subprocess.run(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=1200
    )
    output = result.stdout.decode(errors="replace")
    assert expect is None or result.returncode == expect, output
    return output
