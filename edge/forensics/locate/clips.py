"""Opens the archive's clips for comparing: the original where that is whole, and otherwise its seal."""

from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from edge.core.errors import InputError
from edge.forensics.edits import Span
from edge.forensics.footage import Footage, Progress
from edge.forensics.grids import Grids
from edge.forensics.locate.shelf import Entry, Shelf
from edge.forensics.outcome import Signer


class Clip(NamedTuple):
    entry: Entry
    signer: Signer
    grids: Grids  # of every frame of the original, or else the seal's
    original: Path | None
    damage: list[Span]


class Clips:
    def __init__(self, shelf: Shelf, stack: ExitStack, progress: Progress) -> None:
        self._shelf, self._stack, self._progress = shelf, stack, progress
        self._open: dict[Path, Clip | None] = {}

    def __getitem__(self, entry: Entry) -> Clip | None:
        if entry.path not in self._open:
            try:
                self._open[entry.path] = self._read(entry)
            except (InputError, OSError):  # a camera's retention may take a clip at any moment
                self._open[entry.path] = None
        return self._open[entry.path]

    def _read(self, entry: Entry) -> Clip | None:
        if not (opened := self._shelf.opened(entry)):
            return None
        seal, signer = opened
        if not (original := entry.original()):
            grids = self._stack.enter_context(Grids(seal.samples()))
            return Clip(entry, signer, grids, None, []) if len(grids) else None
        footage = Footage(original, self._progress)
        signer = signer._replace(claim=replace(signer.claim, second_stream=False))
        return Clip(entry, signer, self._stack.enter_context(footage.grids), original, footage.damage)
