"""The folder that holds the clips, and the guard against writing under a mount that is not there."""

import getpass
import os
import shutil
from contextlib import suppress
from pathlib import Path

from edge.recording.index import StoreError
from edge.recording.scratch import Scratch
from edge.seal.format import SEAL_SUFFIX
from edge.system.files import PARTIAL_SUFFIX, write_atomically

MARKER_NAME = ".edgewatch-clips"
REPORT_SUFFIX = ".html"
FSTAB = Path("/etc/fstab")


class ClipFolder:
    def __init__(self, state: Path, directory: str | None, subfolder: str | None = None) -> None:
        self._root = Path(directory) if directory else state / "clips"
        self.path = self._root / (subfolder or "")
        self.scratch = Scratch(self._root)
        self._is_custom = bool(directory)
        self._marker = self._root / MARKER_NAME
        self._memo = state / "clips-directory"  # outside the index, so that it outlives damage to that

    def video(self, clip_id: str) -> Path:
        return self.path / f"{clip_id}.mp4"

    def seal(self, clip_id: str) -> Path:
        return self.path / f"{clip_id}{SEAL_SUFFIX}"

    def report(self, clip_id: str) -> Path:
        return self.path / f"{clip_id}{REPORT_SUFFIX}"

    def free_bytes(self) -> int:
        """Scratch counts as free, so that no export or upload costs a clip its place."""
        return shutil.disk_usage(self.path).free + self.scratch.size_bytes()

    def require(self) -> None:
        """Raise unless clips may go here. A marker tells the disk from its empty mount point."""
        if fault := self.fault():
            raise StoreError("; ".join(fault))
        for folder in (self._root, self.path):
            folder.mkdir(exist_ok=True)
        if not self._is_custom or self.path != self._root:  # one thread alone writes the marker
            return
        if not self._marker.exists():
            write_atomically(self._marker, b"")
        if not self._is_known():
            write_atomically(self._memo, bytes(self._root))

    def fault(self) -> tuple[str, str] | None:
        """Why a folder of the user's cannot be used, and how to mend that. This writes nothing."""
        if not self._is_custom or self._marker.exists():
            return None
        if mount := missing_mount(self._root):
            return f"the clips' disk is not mounted at {mount}", f"plug it in, and: sudo mount {mount}"
        if self._is_known():
            return "the clips' disk is not mounted", f"mount it or, for a new one: sudo touch {self._marker}"
        if not self._root.is_dir():
            return (
                f"the folder {self._root} does not exist",
                f"sudo install -d -o {getpass.getuser()} {self._root}",
            )
        return None

    def _is_known(self) -> bool:
        return self._memo.exists() and self._memo.read_bytes() == bytes(self._root)

    def sweep(self) -> None:
        """Remove what a crash left half done. A clip is finished once its video has its name."""
        for partial in self.path.glob(f".*{PARTIAL_SUFFIX}"):
            partial.unlink()
        for seal in self.path.glob(f"*{SEAL_SUFFIX}"):
            if not self.video(seal.stem).exists():
                self.delete(seal.stem)

    def delete(self, clip_id: str) -> None:
        for path in (self.video(clip_id), self.report(clip_id), self.seal(clip_id)):
            path.unlink(missing_ok=True)


def missing_mount(folder: Path) -> Path | None:
    """A mount point above the folder that the system's table lists, and that is not mounted."""
    with suppress(OSError):
        for line in FSTAB.read_text(errors="replace").splitlines():
            fields = line.partition("#")[0].split()
            mount = Path(fields[1].replace("\\040", " ")) if len(fields) > 1 else None
            if mount and mount.is_absolute() and folder.is_relative_to(mount) and not os.path.ismount(mount):
                return mount
    return None
