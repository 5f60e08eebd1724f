"""The folder that holds the clips, and the guard against writing under a mount that is not there."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from edge.files import PARTIAL_SUFFIX, write_atomically
from edge.recording.index import StoreError
from edge.seal.format import SEAL_SUFFIX

MARKER_NAME = ".edgewatch-clips"
REPORT_SUFFIX = ".html"
FSTAB = Path("/etc/fstab")


class ClipFolder:
    def __init__(self, state: Path, directory: str | None) -> None:
        self.path = Path(directory) if directory else state / "clips"
        self._is_custom = bool(directory)
        self._memo = state / "clips-directory"  # outside the index, so that it outlives damage to that

    def video(self, clip_id: str) -> Path:
        return self.path / f"{clip_id}.mp4"

    def seal(self, clip_id: str) -> Path:
        return self.path / f"{clip_id}{SEAL_SUFFIX}"

    def report(self, clip_id: str) -> Path:
        return self.path / f"{clip_id}{REPORT_SUFFIX}"

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.path).free

    def require(self) -> None:
        """Raise unless clips may go here. A marker tells the disk from its empty mount point."""
        marker = self.path / MARKER_NAME
        if not self._is_custom:
            self.path.mkdir(exist_ok=True)
            return
        is_known = self._memo.exists() and self._memo.read_bytes() == bytes(self.path)
        if not marker.exists():
            if is_known:
                raise StoreError(f"the clips' disk is not mounted; to use a new one, create {marker}")
            if mount := missing_mount(self.path):
                raise StoreError(f"the clips' disk is not mounted at {mount}")
            if not self.path.is_dir():
                raise StoreError(f"the folder {self.path} does not exist")
            write_atomically(marker, b"")
        if not is_known:
            write_atomically(self._memo, bytes(self.path))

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
