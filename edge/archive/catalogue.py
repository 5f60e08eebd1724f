"""An index's list of the clips in one folder. It is a shortcut: the seals can rebuild it."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any, Literal, Self

import msgspec
from msgspec import Struct

from edge.archive.index import Tables, set_note
from edge.archive.logs import EventLine, decoded
from edge.archive.span import Span, Subject
from edge.core.clock import iso_time
from edge.core.errors import InputError
from edge.seal.format import Claim

# In the order in which retention lets them go. Here "kept" means only that it is not to be sent.
Delivery = Literal["confirmed", "sent", "kept", "waiting"]
# A missing clip has left without a record of its deletion. A foreign one is not the folder's own.
Standing = Literal["stored", "missing", "foreign"]

ALL_DAY = "all-day"  # the chain of the all-day recording, and its subfolder
ASKED_SUFFIX = "-asked"  # ends the id of a clip that was copied from there, and is older than its place
MAX_MISSING = 10_000  # of a folder, for an owner who deletes with a script of their own

_COLUMNS = "id, serial, sequence, start_time, duration_s, size_bytes, sha256, events, delivery, run"
# The queries steer SQLite, which has no statistics: "+" keeps it from an index, and "IN" lets it use one.
_STORED = "standing = 'stored'"


class Clip(Struct, frozen=True):
    id: str
    serial: str = ""  # sorts in the order in which clips were stored
    sequence: int = 0
    start_time: str = ""  # empty if unknown
    duration_s: float = 0.0
    size_bytes: int = 0
    sha256: str = ""
    events: tuple[str, ...] = ()
    delivery: Delivery = "confirmed"
    run: str | None = None

    @classmethod
    def claimed(cls, claim: Claim, **facts: Any) -> Self:
        span = span_of(claim.start_time, claim.duration_s)
        sealed: dict[str, Any] = {
            "id": claim.clip_id,
            "sequence": min(claim.sequence, 1 << 62),
            "start_time": iso_time(span.start) if span else "",
            "duration_s": claim.duration_s,
            "sha256": claim.video_sha256,
            "run": claim.run,
        }
        return cls(**sealed | facts)

    @property
    def span(self) -> Span:
        return Span.lasting(self.start_time, self.duration_s)

    def shows(self, subject: Subject) -> bool:
        """One of an unknown time may show any span."""
        if isinstance(subject, str):
            return subject in self.events
        return subject.overlaps(span_of(self.start_time, self.duration_s) or subject)


def span_of(start_time: str, duration_s: float) -> Span | None:
    with suppress(InputError, OverflowError, ValueError):
        return Span.lasting(start_time, duration_s)
    return None


class Catalogue:
    """Every method may raise StoreError. Unless it says otherwise, each means the clips that are stored."""

    def __init__(self, index: Tables, folder: str = "") -> None:
        self._index, self._folder = index, folder

    def add(self, clips: Iterable[tuple[Clip, Standing]], age_mark_s: float, **notes: object) -> None:
        """The notes are set in the same transaction."""
        rows = [
            (*(msgspec.structs.asdict(clip) | {"events": " ".join(clip.events)}).values(), standing)
            for clip, standing in clips
        ]
        columns = f"folder, age_mark_s, {_COLUMNS}, standing"
        with self._index.transaction() as database:
            database.executemany(
                f"REPLACE INTO clips ({columns}) VALUES ({', '.join('?' * len(columns.split()))})",
                ((self._folder, age_mark_s, *row) for row in rows),
            )
            for name, value in notes.items():
                set_note(database, name, value)

    def remove(self, clip_ids: Iterable[str]) -> None:
        self._change_each("DELETE FROM clips", clip_ids)

    def mark(self, clip_id: str, delivery: Delivery) -> None:
        change = "UPDATE clips SET delivery = ?1 WHERE folder = ?2 AND id = ?3"
        self._index.rows(f"{change} AND delivery NOT IN (?1, 'confirmed')", delivery, self._folder, clip_id)

    def set_standing(self, clip_ids: Iterable[str], standing: Standing) -> None:
        self._change_each("UPDATE clips SET standing = ?", clip_ids, standing)

    def set_kept(self, clip_ids: Iterable[str], is_kept: bool) -> None:
        self._change_each("UPDATE clips SET is_kept = ?", clip_ids, is_kept)

    def set_events(self, events_by_clip: Iterable[tuple[str, tuple[str, ...]]]) -> None:
        """Of those that have none yet."""
        rows = [(" ".join(events), self._folder, clip_id) for clip_id, events in events_by_clip if events]
        with self._index.transaction() as database:
            database.executemany("UPDATE clips SET events = ? WHERE (folder, id, events) = (?, ?, '')", rows)

    def forget_oldest_missing(self) -> None:
        self.remove(sorted(self.ids("missing"))[:-MAX_MISSING])

    def get(self, clip_id: str) -> Clip | None:
        return next(iter(self._select(f"{_STORED} AND id = ?", clip_id)), None)

    def oldest(self, delivery: Delivery, but_for: Collection[str] = ()) -> Clip | None:
        query = f"{_STORED} AND is_kept IN (0, 1) AND delivery = ? ORDER BY serial LIMIT ?"
        clips = self._select(query, delivery, len(but_for) + 1, by="clips_by_age")
        return next((clip for clip in clips if clip.id not in but_for), None)

    def latest(self, count: int, before: str | None = None) -> list[Clip]:
        """Newest first."""
        query = f"+{_STORED} AND serial < ? ORDER BY serial DESC LIMIT ?"
        return self._select(query, before or "~", count, by="clips_by_serial")

    def after(self, serial: str, count: int) -> list[Clip]:
        query = f"+{_STORED} AND serial > ? ORDER BY serial LIMIT ?"
        return self._select(query, serial, count, by="clips_by_serial")

    def of_event(self, event_id: str, count: int) -> list[Clip]:
        return self._select(f"+{_STORED} AND instr(events, ?) ORDER BY serial LIMIT ?", event_id, count)

    def about(self, subject: Subject) -> list[Clip]:
        """All that show some of it, or may, whatever their standing."""
        if isinstance(subject, Span):
            between = "start_time BETWEEN ? AND ?"  # for the undated too, as "=" would read every row
            clips = self._select(between, *subject.start_times()) + self._select(between, "", "")
        else:
            clips = self._select("instr(events, ?)", subject)
        return [clip for clip in clips if clip.shows(subject)]

    def own(self, clip_ids: Iterable[str]) -> Iterator[Clip]:
        """Those that are stored or missing."""
        for clip_id in clip_ids:
            yield from self._select("standing != 'foreign' AND id = ?", clip_id)

    def last_in_chain(self) -> Clip | None:
        return next(iter(self._select(f"+{_STORED} ORDER BY sequence DESC LIMIT 1")), None)

    def kept_events(self) -> set[str]:
        rows = self._index.rows(f"SELECT events FROM clips WHERE {_STORED} AND is_kept = 1 AND events != ''")
        return {event_id for (events,) in rows for event_id in events.split()}

    def messages_of(self, event_id: str) -> list[EventLine]:
        rows = self._index.rows("SELECT payload FROM messages WHERE event_id = ?", event_id)
        return list(decoded((payload for (payload,) in rows), EventLine))

    def ids(self, standing: Standing | None = None) -> set[str]:
        """With no standing, all."""
        return set(self._ids(f"standing = '{standing}'" if standing else "1"))

    def id_list(self) -> list[str]:
        """Whatever their standing. It is quicker to make than a set."""
        return self._ids("1")

    def kept_ids(self) -> set[str]:
        return set(self._ids("standing IN ('stored', 'missing', 'foreign') AND is_kept = 1"))

    def undated_ids(self) -> set[str]:
        return set(self._ids("start_time = ''"))

    def is_empty(self) -> bool:
        return not self._select("1 LIMIT 1")

    def totals(self) -> tuple[int, int, int, int]:
        """The number of clips, their bytes, the number still waiting to be sent, and the bytes kept."""
        sums = "count(*), total(size_bytes), total(delivery = 'waiting'), total(is_kept * size_bytes)"
        (row,) = self._index.rows(f"SELECT {sums} FROM clips WHERE {_STORED} AND +folder = ?", self._folder)
        return row[0], int(row[1]), int(row[2]), int(row[3])

    def _ids(self, condition: str) -> list[str]:
        """As one text, since a row for each is much slower. No file's name has a slash."""
        query = f"SELECT group_concat(id, '/') FROM clips WHERE folder = ? AND {condition}"
        ((text,),) = self._index.rows(query, self._folder)
        return str(text).split("/") if text else []

    def _change_each(self, change: str, clip_ids: Iterable[str], *values: object) -> None:
        rows = [(*values, self._folder, clip_id) for clip_id in clip_ids]
        with self._index.transaction() as database:
            database.executemany(f"{change} WHERE folder = ? AND id = ?", rows)

    def _select(self, clause: str, *values: object, by: str | None = None) -> list[Clip]:
        table = f"clips INDEXED BY {by}" if by else "clips"
        query = f"SELECT {_COLUMNS} FROM {table} WHERE folder = ? AND {clause}"
        return [_clip(row) for row in self._index.rows(query, self._folder, *values)]


def _clip(row: Any) -> Clip:
    *facts, events, delivery, run = row
    return Clip(*facts, tuple(events.split()), delivery, run)  # type: ignore[call-arg]
