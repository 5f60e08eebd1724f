"""Finds the seals in a camera's store, a hub's, or an export."""

import os
from collections.abc import Iterator
from pathlib import Path

from edge.core.errors import InputError
from edge.seal.format import SEAL_SUFFIX


def seals_in(folder: Path) -> Iterator[Path]:
    """Also in its subfolders. What is hidden is being written, or is a bin or a snapshot."""
    if not folder.is_dir():
        raise InputError(f"{folder}: not a folder")
    os.scandir(folder).close()  # the walk would take one that may not be read for an empty one
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = (
            Path(parent, name) for name in sorted(names) if name.endswith(SEAL_SUFFIX) and name[0] != "."
        )
        yield from filter(Path.is_file, paths)
