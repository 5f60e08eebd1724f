"""The board's disk, kernel and initramfs: Debian for arm64, put together on the host.

Packages are unpacked and entered in dpkg's database, but their scripts are not run, which would take many
minutes under emulation. `_configure` does the little of that work which the tests depend on.
"""

import hashlib
import lzma
import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from tests.support.debian import output_of
from tests.support.needs import program

SUITE, PYTHON_VERSION = "trixie", "3.13"
GUEST_FILES = Path(__file__).with_name("guest")

_SYSTEM = "?essential apt busybox-static dbus kmod linux-image-arm64 passwd systemd-sysv udev"
_AS_ON_A_PI = "ca-certificates procps python3-av python3-numpy python3-pip python3-yaml"
_FOR_PICAMERA2 = "libcamera-ipa python3-libcamera python3-piexif python3-pil python3-prctl"
_BOOT_MODULES = (
    "virtio_pci",
    "virtio_blk",
    "virtio_net",
    "virtio_console",
    "crc32c",
    "ext4",
    "9pnet_virtio",
    "9p",
)
_UNWANTED = (
    "./usr/share/doc",
    "./usr/share/locale",
    "./usr/share/man",
    "*/kernel/drivers/gpu",
    "*/kernel/sound",
    "*/kernel/drivers/net/*/*",
    "*/kernel/drivers/[is]*/*/*",
)


@dataclass(frozen=True)
class Image:
    disk: Path
    kernel: Path
    initramfs: Path


def build_image(cache: Path) -> Image:
    """Made anew only if its recipe has changed."""
    recipe = [Path(__file__), *sorted(path for path in GUEST_FILES.rglob("*") if path.is_file())]
    folder = cache / f"image-{hashlib.sha256(b''.join(map(Path.read_bytes, recipe))).hexdigest()[:12]}"
    image = Image(folder / "disk.raw", folder / "kernel", folder / "initramfs")
    if image.disk.exists():
        return image
    for outdated in cache.glob("image-*"):
        shutil.rmtree(outdated)
    root = folder / "root"
    root.mkdir(parents=True)
    _unpack(_download(cache / "apt"), root)
    _configure(root)
    shutil.copy(next(root.glob("boot/vmlinuz-*")), image.kernel)
    _make_initramfs(root, image.initramfs)
    unfinished = image.disk.with_suffix(".part")
    output_of(program("mke2fs"), "-q", "-t", "ext4", "-E", "lazy_itable_init=0", "-d", root, unfinished, "4G")
    unfinished.rename(image.disk)
    shutil.rmtree(root)
    return image


def _download(folder: Path) -> list[Path]:
    """With the host's apt, and its mirror and proxy, but with lists and a cache of our own."""
    targets = ("indextargets", "--format", "$(REPO_URI)", "Label: Debian")
    mirror = os.environ.get("DEBIAN_MIRROR") or output_of("apt-get", *targets).partition("\n")[0]
    assert mirror, "run apt-get update, or name a Debian mirror in DEBIAN_MIRROR"
    for part in ("lists/partial", "archives/partial"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    keyring = "/usr/share/keyrings/debian-archive-keyring.gpg"
    (folder / "sources.list").write_text(f"deb [signed-by={keyring}] {mirror} {SUITE} main\n")
    (folder / "apt.conf").write_text(f"""
        #clear APT::Architectures;
        #clear APT::Update;
        APT {{ Architecture "arm64"; Architectures {{ "arm64"; }}; Install-Recommends "false"; }};
        Dir {{ State "{folder}"; State::status "/dev/null"; Cache "{folder}"; }};
        Dir::Etc {{ SourceList "{folder}/sources.list"; SourceParts "/dev/null"; }};
    """)
    apt = ("apt-get", "--config-file", folder / "apt.conf", "--yes", "--quiet")
    output_of(*apt, "update", "--error-on=any")
    output_of(*apt, "autoclean")
    output_of(*apt, "install", "--download-only", *f"{_SYSTEM} {_AS_ON_A_PI} {_FOR_PICAMERA2}".split())
    return sorted(folder.glob("archives/*.deb"))


def _unpack(packages: list[Path], root: Path) -> None:
    database = root / "var/lib/dpkg"
    (database / "info").mkdir(parents=True)
    (database / "info/format").write_text("1\n")
    tar = ["tar", "-x", "-C", root, "--keep-directory-symlink", *(f"--exclude={path}" for path in _UNWANTED)]
    entries = []
    # base-files first, since it makes /lib and /bin links into /usr.
    for package in sorted(packages, key=lambda path: not path.name.startswith("base-files_")):
        subprocess.run(
            tar, input=subprocess.check_output(["dpkg-deb", "--fsys-tarfile", package]), check=True
        )
        entry = output_of("dpkg-deb", "--field", package)
        name = package.name.partition("_")[0] + ":arm64" * ("\nMulti-Arch: same" in entry)
        (database / f"info/{name}.list").touch()
        entries.append(f"{entry}Status: install ok installed\n")
    (database / "status").write_text("\n".join(entries))


def _configure(root: Path) -> None:
    shutil.copytree(GUEST_FILES, root, dirs_exist_ok=True)
    for name in ("passwd", "group"):
        shutil.copy(root / f"usr/share/base-passwd/{name}.master", root / "etc" / name)
    shutil.copy(root / "usr/share/libc-bin/nsswitch.conf", root / "etc")
    # pip does not start without one authority, though it connects to nothing here.
    shutil.copy(min(root.glob("usr/share/ca-certificates/*/*")), root / "etc/ssl/certs/ca-certificates.crt")
    for library in ("blas", "lapack"):
        (root / f"usr/lib/aarch64-linux-gnu/lib{library}.so.3").symlink_to(f"{library}/lib{library}.so.3")
    # Without one, systemd takes this for a first boot and enables every service that there is.
    (root / "etc/machine-id").write_text(f"{os.urandom(16).hex()}\n")
    output_of(program("depmod"), "--basedir", root, _kernel_version(root))
    # A host without this Python leaves the compiling to the board, which is only slower.
    compile_all = (f"python{PYTHON_VERSION}", "-m", "compileall", "-qq", "-x", "/tests?/", "-s", root)
    output_of("env", *compile_all, *root.glob("usr/lib/python3*"), expect=None)


def _make_initramfs(root: Path, initramfs: Path) -> None:
    folder = root.with_name("early")
    (folder / "modules").mkdir(parents=True)
    shutil.copy(root / "usr/bin/busybox", folder)
    shutil.move(root / "init", folder)
    modprobe = (program("modprobe"), "--dirname", root, "--set-version", _kernel_version(root))
    needed = output_of(*modprobe, "--show-depends", "--all", *_BOOT_MODULES).split()
    for number, module in enumerate(dict.fromkeys(word for word in needed if word.endswith(".ko.xz"))):
        (folder / f"modules/{number:02}.ko").write_bytes(lzma.decompress(Path(module).read_bytes()))
    names = "\n".join(str(path.relative_to(folder)) for path in sorted(folder.rglob("*")))
    cpio = [program("cpio"), "--create", "--quiet", "--format=newc"]
    initramfs.write_bytes(subprocess.check_output(cpio, input=names.encode(), cwd=folder))
    shutil.rmtree(folder)


def _kernel_version(root: Path) -> str:
    return next((root / "usr/lib/modules").iterdir()).name
