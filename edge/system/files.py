"""Where state lives, and how a file gets there whole or not at all."""

import fcntl
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from edge.core.errors import InputError

PARTIAL_SUFFIX = ".part"


def state_directory() -> Path:
    if folders := os.environ.get("STATE_DIRECTORY"):
        return Path(folders.split(":")[0])  # systemd joins several with colons
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "edgewatch"


@contextmanager
def lock_state(folder: Path) -> Iterator[None]:
    """Make the folder and keep other writers out of it. The lock goes with the process, however that ends."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    descriptor = os.open(folder, os.O_RDONLY)  # the folder itself, so that a read-only disk can be locked
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another edgewatch is already using {folder}") from None
        yield
    finally:
        os.close(descriptor)


def partial_path(path: Path) -> Path:
    """Where `path` is written before `publish_file` gives it its name."""
    return path.with_name(f".{path.name}{PARTIAL_SUFFIX}")


def publish_file(partial: Path, path: Path) -> None:
    """Rename so that, even after a power cut, `path` is either whole or as it was."""
    _sync(partial)
    partial.replace(path)
    _sync(path.parent)


def write_atomically(path: Path, data: bytes, mode: int = 0o666) -> None:
    partial = partial_path(path)
    partial.unlink(missing_ok=True)  # a leftover would keep its old mode
    try:
        with open(partial, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
        publish_file(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
