"""Where clips lie: the names of their files, and a walk over the folders that may hold some."""

import os
from collections.abc import Iterator
from pathlib import Path

from edge.core.errors import InputError
from edge.seal.format import SEAL_SUFFIX

VIDEO_SUFFIX = ".mp4"
REPORT_SUFFIX = ".html"


class ClipPaths:
    def __init__(self, path: Path) -> None:
        self.path = path

    def video(self, clip_id: str) -> Path:
        return self.path / f"{clip_id}{VIDEO_SUFFIX}"

    def seal(self, clip_id: str) -> Path:
        return self.path / f"{clip_id}{SEAL_SUFFIX}"

    def report(self, clip_id: str) -> Path:
        return self.path / f"{clip_id}{REPORT_SUFFIX}"


def folders_in(root: Path) -> Iterator[tuple[Path, list[str]]]:
    """The root and each folder below it, with the names in it. One that cannot be listed raises OSError.

    What is hidden is being written, or is a bin, a snapshot, or what a Mac leaves on a memory stick.
    """
    listed = os.listdir(root)  # noqa: PTH208, as a million Paths take seconds
    names = [name for name in listed if name[0] != "." and name != "lost+found"]
    yield root, names
    for name in sorted(name for name in names if not name.endswith((VIDEO_SUFFIX, SEAL_SUFFIX))):
        if (root / name).is_dir() and not (root / name).is_symlink():
            yield from folders_in(root / name)


def seals_in(root: Path) -> Iterator[Path]:
    if not root.is_dir():
        raise InputError(f"{root}: not a folder")
    for folder, names in folders_in(root):
        paths = (folder / name for name in sorted(names) if name.endswith(SEAL_SUFFIX))
        yield from filter(Path.is_file, paths)
