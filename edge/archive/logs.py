"""The logs that lie beside the clips, with a JSON object a line."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct

from edge.core.names import Id

DELETIONS_NAME = "deleted.jsonl"
OLDER_DELETIONS_NAME = f"{DELETIONS_NAME}.1"
ARRIVALS_NAME = "clips.jsonl"  # on a hub
EVENTS_NAME = "events.jsonl"  # likewise

_LONGEST_LINE_BYTES = 32 << 10

_Line = TypeVar("_Line")


class Deletion(Struct, frozen=True, kw_only=True):
    v: Literal[1] = 1
    id: str
    time: str  # of the deletion
    limit: str  # the setting that called for it
    # The clip's place, by its seal. Unknown if that was broken.
    camera: str | None = None
    key: str | None = None  # its fingerprint
    chain: str | None = None
    sequence: Annotated[int, Meta(ge=0)] | None = None
    start_time: str | None = None
    duration_s: float | None = None
    events: tuple[str, ...] = ()


class Arrival(Struct, frozen=True):
    id: Id
    start_time: str
    duration_s: float
    sequence: int
    events: tuple[str, ...]


class EventLine(Struct, frozen=True):
    id: str
    phase: str = ""
    clips: tuple[Id, ...] = ()


def append_lines(path: Path, *lines: bytes) -> int:
    """Add them durably, in place of any half line that a crash left. Returns the file's new size."""
    with path.open("a+b") as file:
        tail_start = file.seek(max(file.seek(0, os.SEEK_END) - _LONGEST_LINE_BYTES, 0))
        if (tail := file.read()) and not tail.endswith(b"\n"):
            file.truncate(tail_start + tail.rfind(b"\n") + 1)
        file.write(b"".join(line + b"\n" for line in lines))
        file.flush()
        os.fsync(file.fileno())
        return os.fstat(file.fileno()).st_size


def lines_in(path: Path, kind: type[_Line], *needles: str) -> Iterator[_Line]:
    """Only lines with one of the needles, if any are given, are decoded. So a long log is quick to search."""
    return decoded(_lines_with(path, *needles), kind)


def deletions_in(folder: Path, *needles: str) -> Iterator[Deletion]:
    for name in (OLDER_DELETIONS_NAME, DELETIONS_NAME):
        yield from lines_in(folder / name, Deletion, *needles)


class DeletedClips:
    """Years of ids would not fit in memory. They sort by age, so the newest settles most questions."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / DELETIONS_NAME
        self._newest_id = ""
        self._read_bytes = 0

    def __contains__(self, clip_id: str) -> bool:
        with suppress(FileNotFoundError), self._path.open("rb") as file:
            size_bytes = file.seek(0, 2)
            file.seek(self._read_bytes if self._read_bytes <= size_bytes else 0)  # shorter: it was rotated
            while (line := file.readline()).endswith(b"\n"):
                self._newest_id = max([self._newest_id, *(note.id for note in decoded([line], Deletion))])
                self._read_bytes = file.tell()
        return clip_id <= self._newest_id and any(_lines_with(self._path, f'"id":"{clip_id}"'))


def decoded(lines: Iterable[bytes], kind: type[_Line]) -> Iterator[_Line]:
    """Passes over what it cannot read, such as half a line that a crash left."""
    decode = msgspec.json.Decoder(kind).decode
    for line in lines:
        try:
            yield decode(line)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):  # `suppress` is slow for a year's
            continue


def _lines_with(path: Path, *needles: str) -> Iterator[bytes]:
    texts = [needle.encode() for needle in needles]
    for block in _blocks(path):
        if not texts:
            yield from block.splitlines()
        elif found := [text for text in texts if text in block]:
            yield from (line for line in block.splitlines() if any(text in line for text in found))


def _blocks(path: Path) -> Iterator[bytes]:
    """Of whole lines."""
    with suppress(FileNotFoundError), path.open("rb") as file:
        while block := file.read(1 << 18):
            yield block + file.readline(_LONGEST_LINE_BYTES)
