"""An emulated board: one Cortex-A53 and 512 MB, under QEMU."""

import shlex
import socket
import subprocess
import sys
import time
from pathlib import Path

from tests.board.image import Image
from tests.support.debian import output_of
from tests.support.needs import program

BROKER_ADDRESS = "10.0.2.100"  # in QEMU's own network
PATIENCE_S = 1800.0  # of the host's time, of which emulation on a busy machine takes much

# The board boots over twenty times, so it does without all that Edgewatch has no use for.
_IDLE_UNITS = (
    "getty.target dev-hugepages.mount dev-mqueue.mount sys-fs-fuse-connections.mount sys-kernel-config.mount "
    "sys-kernel-debug.mount sys-kernel-tracing.mount run-lock.mount proc-sys-fs-binfmt_misc.automount "
    "kmod-static-nodes.service modprobe@configfs.service modprobe@drm.service modprobe@efi_pstore.service "
    "modprobe@fuse.service systemd-binfmt.service systemd-hwdb-update.service systemd-journal-flush.service "
    "systemd-journal-catalog-update.service systemd-logind.service systemd-modules-load.service "
    "systemd-remount-fs.service systemd-sysctl.service systemd-tmpfiles-setup-dev.service "
    "systemd-tmpfiles-setup-dev-early.service systemd-udev-load-credentials.service "
    "systemd-udev-trigger.service systemd-user-sessions.service"
)
_KERNEL_OPTIONS = (
    "console=ttyAMA0 quiet panic=-1 net.ifnames=0 nokaslr mitigations=off init_on_alloc=0 audit=0 "
    "cryptomgr.notests initcall_blacklist=tracer_init_tracefs systemd.wants=obey-host.service "
    "systemd.getty_auto=no " + " ".join(f"systemd.mask={unit}" for unit in _IDLE_UNITS.split())
)


class Board:
    """Its disk is an overlay on the image. It sees `shared` as /host, and no network but the broker."""

    def __init__(self, image: Image, folder: Path, broker_port: int) -> None:
        self._image, self._folder, self._broker_port = image, folder, broker_port
        self.shared, self._disk = folder / "shared", folder / "disk.qcow2"
        self._qemu: subprocess.Popen[bytes] | None = None
        self.shared.mkdir(exist_ok=True)
        if not self._disk.exists():
            output_of(program("qemu-img"), "create", "-f", "qcow2", "-F", "raw", "-b", image.disk, self._disk)

    def power_on(self) -> None:
        ours, theirs = socket.socketpair()
        with ours, theirs, (self._folder / "console.log").open("a") as log:
            self._qemu = subprocess.Popen(
                self._command(theirs.fileno()),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[theirs.fileno()],
            )
            ours.settimeout(PATIENCE_S)
            self._agent = ours.makefile("rw")
        self._answer()

    def cut_power(self) -> None:
        """All that the guest's kernel had not handed to its disk is lost."""
        if self._qemu:
            self._qemu.kill()
            self._qemu.wait()
            self._agent.close()
            self._qemu = None

    def await_disk_writes(self, count: int) -> None:
        deadline_s = time.monotonic() + PATIENCE_S
        for _ in range(count):
            written_ns = self._disk.stat().st_mtime_ns
            while self._disk.stat().st_mtime_ns == written_ns:
                assert time.monotonic() < deadline_s, "nothing is written to the disk"
                time.sleep(0.002)

    def run(self, script: str, expect: int | None = 0) -> str:
        """Runs a shell script as root, and returns all that it printed."""
        (self.shared / "script").write_text(script)
        print(file=self._agent, flush=True)
        exit_code = int(self._answer())
        output = (self.shared / "output").read_text(errors="replace").strip()
        assert expect in (None, exit_code), output
        return output

    def _answer(self) -> str:
        answer = self._agent.readline()
        assert answer, (self._folder / "console.log").read_text(errors="replace")[-4000:]
        return answer

    def _command(self, agent_fd: int) -> list[str | Path]:
        link = shlex.join(
            [sys.executable, "-IS", str(Path(__file__).with_name("link.py")), str(self._broker_port)]
        )
        return [
            *(program("qemu-system-aarch64"), "-nodefaults", "-display", "none", "-no-reboot"),
            *("-machine", "virt", "-cpu", "cortex-a53", "-m", "512", "-serial", "stdio"),
            # Its clock counts instructions, at 1 GHz, so a slow or busy host trips none of its time-outs.
            *("-icount", "shift=0"),
            # Like a Pi, it forgets the time with each cut.
            *("-rtc", "base=2027-01-01,clock=vm"),
            *("-kernel", self._image.kernel, "-initrd", self._image.initramfs, "-append", _KERNEL_OPTIONS),
            # Only QEMU is ever killed, so the host need not sync.
            *("-drive", f"file={self._disk},if=virtio,cache=unsafe"),
            *("-virtfs", f"local,path={self.shared},mount_tag=host,security_model=none"),
            *("-netdev", f"user,id=net,restrict=on,ipv6=off,guestfwd=tcp:{BROKER_ADDRESS}:1883-cmd:{link}"),
            *("-device", "virtio-net-pci,netdev=net,romfile=", "-device", "virtio-serial-pci"),
            *("-chardev", f"socket,id=agent,fd={agent_fd}"),
            *("-device", "virtserialport,chardev=agent"),
        ]
