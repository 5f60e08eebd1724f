"""A folder of clips as its owner keeps it: listed, marked, and deleted only with a record."""

import errno
import logging
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TypeVar

import msgspec

from edge.archive.catalogue import Catalogue, Clip, Standing
from edge.archive.folders import VIDEO_SUFFIX, ClipPaths
from edge.archive.index import Index
from edge.archive.keeping import Mark, Marks
from edge.archive.logs import ARRIVALS_NAME, DELETIONS_NAME, Arrival, Deletion, append_lines, lines_in
from edge.archive.retention import Doomed
from edge.core.names import is_safe
from edge.seal.format import BrokenSeal, Claim, read_signed_claim
from edge.seal.keys import fingerprint

log = logging.getLogger(__name__)

_BATCH = 100  # clips to a transaction and a write of the log, each of which waits for the disk

_Item = TypeVar("_Item")
# Given the claim and key of a clip that was found in the folder, lists it or returns None if it is foreign.
Adopt = Callable[[Claim, bytes], Clip | None]


class Shelf(ClipPaths):
    """Every method may raise StoreError or OSError."""

    def __init__(self, path: Path, home: Path, index: Index, name: str = "") -> None:
        """`home` is the camera's folder, which has the marks. `name` is this folder's in a shared index."""
        super().__init__(path)
        self.catalogue, self.marks = Catalogue(index, name), Marks(home)
        self._index, self._lacks_events = index, f"lacks_events:{name}"
        self._applied: tuple[int, dict[str, Mark]] | None = None
        self._deleting = threading.Lock()

    def add(self, clip: Clip, **notes: object) -> None:
        self.catalogue.add([(clip, "stored")], self._index.odometer_s, **notes)
        self.catalogue.set_kept((kept.id for kept in self._by_marks([clip])[0]), True)

    def reconcile(self, adopt: Adopt, age_mark_s: float, on_progress: Callable[[], None]) -> list[Clip]:
        """Make the catalogue agree with the folder, and return the clips that have gone missing.

        Only new clips' seals are read. No clock can say how old those are, so their age counts from the mark.
        """
        catalogue, new, back = self.catalogue, [], []
        unseen, missing, foreign = catalogue.ids(), catalogue.ids("missing"), catalogue.ids("foreign")
        unreadable = catalogue.undated_ids() & foreign
        with os.scandir(self.path) as entries:
            for count, entry in enumerate(entries):
                if count % _BATCH == 0:
                    on_progress()
                if (clip_id := entry.name.removesuffix(VIDEO_SUFFIX)) == entry.name:
                    continue
                if clip_id in missing:
                    back.append(clip_id)
                elif (clip_id not in unseen or clip_id in unreadable) and is_safe(clip_id):
                    new.append(clip_id)
                unseen.discard(clip_id)
        catalogue.set_standing(back, "stored")
        catalogue.remove(unseen & foreign)
        lost = self._note_missing(unseen - missing - foreign)
        listings = filter(None, (self._listing(clip_id, adopt) for clip_id in sorted(new)))
        news = (
            (clip, standing) for clip, standing in listings if clip.start_time or clip.id not in unreadable
        )
        for batch in _batches(news):
            catalogue.add(batch, age_mark_s, **{self._lacks_events: True})
            on_progress()
        if self._index.note(self._lacks_events):  # a note, so that it outlasts a stop just here
            for arrivals in _batches(lines_in(self.path / ARRIVALS_NAME, Arrival)):
                catalogue.set_events((arrival.id, arrival.events) for arrival in arrivals)
                on_progress()
            self._index.set_notes(**{self._lacks_events: False})
            self._applied = None
        return lost

    def notice_removals(self) -> list[Clip]:
        """The half of `reconcile` that lists nothing new, and so may run while another thread adds a clip."""
        names = set(os.listdir(self.path))  # noqa: PTH208, as Paths are slow
        stored = self.catalogue.ids("stored")
        return self._note_missing({clip_id for clip_id in stored if clip_id + VIDEO_SUFFIX not in names})

    @property
    def has_new_marks(self) -> bool:
        return self._applied != (self._index.generation, self.marks.current())

    def apply_marks(self, on_progress: Callable[[], None] = lambda: None) -> None:
        """Bring the catalogue's flags up to date. With no change, it only lists the marks' names."""
        if not self.has_new_marks:
            return
        marks, kept = self.marks.current(), set()
        for mark in marks.values():
            kept |= {*mark.clips, *(clip.id for clip in self.catalogue.about(mark.subject))}
            on_progress()
        flagged = self.catalogue.kept_ids()
        self.catalogue.set_kept(kept - flagged, True)
        self.catalogue.set_kept(flagged - kept, False)
        self._applied = self._index.generation, marks

    def delete(self, doomed: Sequence[Doomed], time: str) -> Iterator[tuple[Clip, str]]:
        """Yields each clip that went, with its limit. The marks are read again, as they may be new."""
        for batch in _batches(doomed):
            with self._deleting:
                limits = {each.clip.id: each.limit for each in batch}
                kept, going = self._by_marks(self.catalogue.own(limits))
                self.catalogue.set_kept((clip.id for clip in kept), True)
                gone = self._delete([self._record_of(clip, time, limits[clip.id]) for clip in going])
            yield from ((clip, limits[clip.id]) for clip in going if clip.id in gone)

    def _by_marks(self, clips: Iterable[Clip]) -> tuple[list[Clip], list[Clip]]:
        """Those that are kept, and the others."""
        marks = self.marks.current().values()
        kept: list[Clip] = []
        others: list[Clip] = []
        for clip in clips:
            (kept if any(mark.covers(clip) for mark in marks) else others).append(clip)
        return kept, others

    def _note_missing(self, unseen: set[str]) -> list[Clip]:
        with self._deleting:  # another thread may be deleting them, with a record
            listed = self.catalogue.own(sorted(unseen))
            if missing := [clip for clip in listed if not self.video(clip.id).exists()]:
                others = f", nor are {len(missing) - 1} later ones" if missing[1:] else ""
                log.warning("clip %s is no longer in %s%s", missing[0].id, self.path, others)
                self.catalogue.set_standing((clip.id for clip in missing), "missing")
                self.catalogue.forget_oldest_missing()
        return missing

    def _listing(self, clip_id: str, adopt: Adopt) -> tuple[Clip, Standing] | None:
        try:
            claim, key = read_signed_claim(self.seal(clip_id))
            clip = adopt(claim, key) if claim.clip_id == clip_id and claim.sequence else None
        except (BrokenSeal, OSError):  # not ours to delete, though it may yet be read
            return (Clip(clip_id), "foreign") if self.video(clip_id).exists() else None
        return (clip, "stored") if clip else (Clip.claimed(claim, id=clip_id), "foreign")

    def _record_of(self, clip: Clip, time: str, limit: str) -> Deletion:
        facts = {
            name: getattr(clip, name) for name in ("id", "sequence", "start_time", "duration_s", "events")
        }
        with suppress(BrokenSeal, OSError):
            claim, key = read_signed_claim(self.seal(clip.id))
            facts |= {"camera": claim.camera, "key": fingerprint(key), "chain": claim.chain}
        return Deletion(time=time, limit=limit, **facts)

    def _delete(self, records: list[Deletion]) -> set[str]:
        """The records come first, so that no crash leaves a gap that the log does not explain."""
        if not records:
            return set()
        if not os.access(self.path, os.W_OK):
            raise PermissionError(errno.EACCES, "the folder cannot be written", str(self.path))
        lines = [msgspec.json.encode(record) for record in records]
        try:
            append_lines(self.path / DELETIONS_NAME, *lines)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise
            for record in records:  # there is no room even for the log
                self.video(record.id).unlink(missing_ok=True)
            append_lines(self.path / DELETIONS_NAME, *lines)
        gone = {record.id for record in records if self._unlink(record.id)}
        self.catalogue.remove(gone)
        return gone

    def _unlink(self, clip_id: str) -> bool:
        try:
            for path in (self.video(clip_id), self.report(clip_id), self.seal(clip_id)):
                path.unlink(missing_ok=True)
        except PermissionError:  # as after `chattr +i`. It must not hold up the others
            log.warning("%s may not be deleted, and counts as kept", self.video(clip_id))
            self.catalogue.set_kept([clip_id], True)
            return False
        return True


def _batches(items: Iterable[_Item]) -> Iterator[list[_Item]]:
    rest = iter(items)
    while batch := list(islice(rest, _BATCH)):
        yield batch
