"""The folder that holds the clips, and the guard against writing under a mount that is not there."""

import getpass
import logging
import os
import shutil
from contextlib import suppress
from pathlib import Path

from edge.archive.folders import ClipPaths
from edge.archive.index import StoreError
from edge.archive.places import DIRECTORY_MEMO_NAME
from edge.recording.scratch import Scratch
from edge.seal.format import SEAL_SUFFIX, BrokenSeal, read_claim
from edge.system.files import PARTIAL_SUFFIX, write_atomically

log = logging.getLogger(__name__)

MARKER_NAME = ".edgewatch-clips"
FSTAB = Path("/etc/fstab")


class ClipFolder(ClipPaths):
    def __init__(self, state: Path, directory: str | None, subfolder: str | None = None) -> None:
        self.root = Path(directory) if directory else state / "clips"
        super().__init__(self.root / (subfolder or ""))
        self.scratch = Scratch(self.root)
        self._is_custom = bool(directory)
        self._marker = self.root / MARKER_NAME
        self._memo = state / DIRECTORY_MEMO_NAME  # outside the index, so that it outlives damage to that

    def free_bytes(self) -> int:
        """Scratch counts as free, so that no export or upload costs a clip its place."""
        return shutil.disk_usage(self.path).free + self.scratch.size_bytes()

    def require(self) -> None:
        """Raise unless clips may go here. A marker tells the disk from its empty mount point."""
        if fault := self.fault():
            raise StoreError("; ".join(fault))
        for folder in (self.root, self.path):
            folder.mkdir(exist_ok=True)
        if not self._is_custom or self.path != self.root:  # one thread alone writes the marker
            return
        if not self._marker.exists():
            write_atomically(self._marker, b"")
        if not self._is_known():
            write_atomically(self._memo, bytes(self.root))

    def fault(self) -> tuple[str, str] | None:
        """Why a folder of the user's cannot be used, and how to mend that. This writes nothing."""
        if not self._is_custom or self._marker.exists():
            return None
        if mount := missing_mount(self.root):
            return f"the clips' disk is not mounted at {mount}", f"plug it in, and: sudo mount {mount}"
        if self._is_known():
            return "the clips' disk is not mounted", f"mount it or, for a new one: sudo touch {self._marker}"
        if not self.root.is_dir():
            return (
                f"the folder {self.root} does not exist",
                f"sudo install -d -o {getpass.getuser()} {self.root}",
            )
        return None

    def _is_known(self) -> bool:
        return self._memo.exists() and self._memo.read_bytes() == bytes(self.root)

    def sweep(self, next_sequence: int) -> None:
        """Remove what a crash left of a clip that never got its video, and whose number is used again."""
        for partial in self.path.glob(f".*{PARTIAL_SUFFIX}"):
            partial.unlink()
        for seal in self.path.glob(f"*{SEAL_SUFFIX}"):
            with suppress(BrokenSeal, OSError):
                if not self.video(seal.stem).exists() and read_claim(seal).sequence == next_sequence:
                    log.warning("clip %s has no video, so its seal is removed", seal.stem)
                    seal.unlink()


def missing_mount(folder: Path) -> Path | None:
    """A mount point above the folder that the system's table lists, and that is not mounted."""
    with suppress(OSError):
        for line in FSTAB.read_text(errors="replace").splitlines():
            fields = line.partition("#")[0].split()
            mount = Path(fields[1].replace("\\040", " ")) if len(fields) > 1 else None
            if mount and mount.is_absolute() and folder.is_relative_to(mount) and not os.path.ismount(mount):
                return mount
    return None
