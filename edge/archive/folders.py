"""Where clips lie: the names of their files, and a walk over the folders that may hold some."""

import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat
from operator import add
from pathlib import Path
from sys import hash_info

import numpy as np

from edge.core.errors import InputError
from edge.seal.format import SEAL_SUFFIX

VIDEO_SUFFIX = ".mp4"
REPORT_SUFFIX = ".html"
CLIP_SUFFIXES = VIDEO_SUFFIX, SEAL_SUFFIX


class ClipPaths:
    def __init__(self, path: Path) -> None:
        self.path = path

    def video(self, clip_id: str) -> Path:
        return self.path / f"{clip_id}{VIDEO_SUFFIX}"

    def seal(self, clip_id: str) -> Path:
        return self.path / f"{clip_id}{SEAL_SUFFIX}"

    def report(self, clip_id: str) -> Path:
        return self.path / f"{clip_id}{REPORT_SUFFIX}"


def listings_in(root: Path) -> Iterator[tuple[Path, list[str]]]:
    """The root and each visible folder below it, with all names in it. An unreadable one raises OSError."""
    names = os.listdir(root)  # noqa: PTH208, as a million Paths take seconds
    yield root, names
    for name in sorted(visible([name for name in names if not name.endswith(CLIP_SUFFIXES)])):
        if (root / name).is_dir() and not (root / name).is_symlink():
            yield from listings_in(root / name)


def folders_in(root: Path) -> Iterator[tuple[Path, list[str]]]:
    """Likewise, with only the visible names."""
    return ((folder, list(visible(names))) for folder, names in listings_in(root))


def visible(names: Iterable[str]) -> Iterator[str]:
    """What is hidden is being written, or is a bin, a snapshot, or what a Mac leaves on a memory stick."""
    return (name for name in names if name[0] != "." and name != "lost+found")


def names_beside(names: Sequence[str], clip_ids: Sequence[str]) -> Sequence[str]:
    """Those that are neither the video nor the seal of one of these clips.

    A set of a million names misses the processor's cache at each look-up, so sorted hashes are compared.
    Python's are keyed anew in each process. With 64 bits, a name matches one of a million once in 10^13.
    """
    if not (names and clip_ids):
        return names
    theirs = chain.from_iterable(map(add, clip_ids, repeat(suffix)) for suffix in CLIP_SUFFIXES)
    if hash_info.width < 64:
        known_names = set(theirs)
        return [name for name in names if name not in known_names]
    hashes, known = (np.fromiter(map(hash, each), np.int64) for each in (names, theirs))
    known.sort()
    ordered = np.sort(hashes)
    unknown = ordered[known.take(known.searchsorted(ordered), mode="clip") != ordered]
    return [names[place] for place in np.flatnonzero(np.isin(hashes, unknown)).tolist()]


def seals_in(root: Path) -> Iterator[Path]:
    if not root.is_dir():
        raise InputError(f"{root}: not a folder")
    for folder, names in folders_in(root):
        paths = (folder / name for name in sorted(names) if name.endswith(SEAL_SUFFIX))
        yield from filter(Path.is_file, paths)
