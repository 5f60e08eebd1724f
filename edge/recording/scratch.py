"""Room beside the clips for an export or an upload. On a Pi, /tmp may be memory."""

import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from edge.archive.index import StoreError

SPARE_BYTES = 100 << 20  # so that clips and events can still be written meanwhile
ABANDONED_S = 2 * 3600  # longer than any check may take


class Scratch:
    def __init__(self, clips: Path) -> None:
        self._path = clips / ".scratch"

    def new_folder(self, size_bytes: int) -> Path:
        """For this much. The caller removes it; if it cannot, `sweep` does."""
        self.require_room(size_bytes)
        self._path.mkdir(exist_ok=True)
        return Path(tempfile.mkdtemp(dir=self._path))

    def require_room(self, size_bytes: int) -> None:
        if shutil.disk_usage(self._path.parent).free < size_bytes + SPARE_BYTES:
            raise StoreError(f"the camera's disk has no room for {size_bytes / 1e6:.0f} MB more")

    def size_bytes(self) -> int:
        total = 0
        with suppress(OSError):  # the owner may be removing them
            for file in self._path.glob("*/*"):
                total += file.stat().st_size
        return total

    def sweep(self) -> None:
        with suppress(OSError):
            for folder in self._path.iterdir():
                if abs(time.time() - folder.stat().st_mtime) > ABANDONED_S:
                    shutil.rmtree(folder)
