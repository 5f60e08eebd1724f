"""The hub's folders, with one catalogue over them all."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from edge.archive.catalogue import Clip
from edge.archive.ids import serial_at
from edge.archive.index import Index
from edge.archive.shelf import Shelf
from edge.core.names import is_safe, safe_name
from edge.seal.format import Claim


class Shelves:
    """A clip is the hub's own if it arrived here, or if its seal names the camera whose folder it is in.

    So a folder that somebody has copied or renamed is searched like any other, and never deleted from.
    """

    def __init__(self, out: Path, chosen: Iterable[str], index: Index) -> None:
        self.out, self.index = out, index
        self._chosen = set(chosen)
        self._shelves: dict[str, Shelf] = {}

    def of(self, name: str) -> Shelf:
        folder = self.out / name
        return self._shelves.get(name) or self._shelves.setdefault(
            name, Shelf(folder, folder, self.index, name)
        )

    def names(self) -> list[str]:
        return list(self._shelves)

    def serves(self, name: str) -> bool:
        folder = self.out / name
        is_chosen = name in self._chosen if self._chosen else is_safe(name)
        return is_chosen and folder.is_dir() and not folder.is_symlink()

    def survey(self, on_progress: Callable[[], None]) -> dict[str, OSError]:
        """Notice what people have added, removed or marked. Returns the folders that could not be read."""
        names = sorted(filter(self.serves, (path.name for path in self.out.iterdir())))
        if self.index.note("out") != (out := bytes(self.out.resolve())):  # by which commands find this index
            self.index.set_notes(out=out)
        for (name,) in self.index.rows("SELECT DISTINCT folder FROM clips"):
            if not self.serves(name):
                self.index.rows("DELETE FROM clips WHERE folder = ?", name)
                self._shelves.pop(name, None)
        faults, age_mark_s = {}, self.index.odometer_s
        for name in names:
            shelf = self.of(name)
            try:
                shelf.reconcile(partial(_adopt, shelf), age_mark_s, on_progress)
                shelf.apply_marks(on_progress)
            except OSError as error:
                faults[name] = error
            on_progress()
        return faults

    def marks_fault(self) -> str | None:
        return next(filter(None, (shelf.marks.fault for shelf in list(self._shelves.values()))), None)


def on_disk(shelf: Shelf, clip_id: str) -> dict[str, Any]:
    """The fields of a Clip that come from its files."""
    video, seal = shelf.video(clip_id).lstat(), shelf.seal(clip_id).lstat()
    return {"id": clip_id, "serial": serial_at(video.st_mtime), "size_bytes": video.st_size + seal.st_size}


def _adopt(shelf: Shelf, claim: Claim, key: bytes) -> Clip | None:
    is_ours = safe_name(claim.camera) == shelf.path.name
    return Clip.claimed(claim, **on_disk(shelf, claim.clip_id)) if is_ours else None
