"""The index's list of clips, and how far each has got."""

import hashlib
from typing import Any, Literal

import msgspec
from msgspec import Struct

from edge.core.clock import iso_time
from edge.recording.index import Index, set_note
from edge.recording.span import Span

# In the order in which retention lets them go.
Delivery = Literal["confirmed", "sent", "kept", "waiting"]

_COLUMNS = "id, serial, sequence, start_time, duration_s, size_bytes, sha256, events, delivery"


class Clip(Struct, frozen=True):
    id: str
    serial: str  # sorts in the order in which clips were stored
    sequence: int
    start_time: str
    duration_s: float
    size_bytes: int
    sha256: str
    events: tuple[str, ...]
    delivery: Delivery


class Catalogue:
    """Every method may raise StoreError."""

    def __init__(self, index: Index) -> None:
        self._index = index

    def add(self, clip: Clip, seal: bytes) -> None:
        """List the clip, and move the head of the chain on in the same transaction."""
        row = msgspec.structs.asdict(clip) | {"events": " ".join(clip.events)}
        is_newest = clip.sequence >= self.chain_head()[0]
        with self._index.transaction() as database:
            database.execute(
                f"REPLACE INTO clips ({_COLUMNS}, age_mark_s) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (*row.values(), self._index.odometer_s),
            )
            if is_newest:
                set_note(database, "next_sequence", clip.sequence + 1)
                set_note(database, "last_seal_sha256", hashlib.sha256(seal).hexdigest())

    def chain_head(self) -> tuple[int, str | None]:
        """The next seal's sequence number, and the hash of the seal before it."""
        return self._index.note("next_sequence") or 1, self._index.note("last_seal_sha256")

    def remove(self, clip_id: str) -> None:
        self._index.rows("DELETE FROM clips WHERE id = ?", clip_id)

    def mark(self, clip_id: str, delivery: Delivery) -> None:
        change = "UPDATE clips SET delivery = ?1 WHERE id = ?2 AND delivery NOT IN (?1, 'confirmed')"
        self._index.rows(change, delivery, clip_id)

    def get(self, clip_id: str) -> Clip | None:
        return self._first("WHERE id = ?", clip_id)

    def oldest(self, delivery: Delivery) -> Clip | None:
        return self._first("WHERE delivery = ? ORDER BY serial", delivery)

    def older_than(self, age_s: float) -> Clip | None:
        return self._first("WHERE age_mark_s < ? ORDER BY serial", self._index.odometer_s - age_s)

    def latest(self, count: int, before: str | None = None) -> list[Clip]:
        """Newest first."""
        return self._select("WHERE serial < ? ORDER BY serial DESC LIMIT ?", before or "~", count)

    def after(self, serial: str, count: int) -> list[Clip]:
        return self._select("WHERE serial > ? ORDER BY serial LIMIT ?", serial, count)

    def of_event(self, event_id: str, count: int) -> list[Clip]:
        # An event's clips are stored after it began, which spares a search of all the older ones.
        return self._select(
            "WHERE serial > ?1 AND instr(events, ?1) ORDER BY serial LIMIT ?2", event_id, count
        )

    def during(self, span: Span) -> list[Clip]:
        """Those that show some of this time, earliest first."""
        overlaps = "start_time < ? AND julianday(start_time) + duration_s / 86400 > julianday(?)"
        return self._select(f"WHERE {overlaps} ORDER BY start_time", iso_time(span.end), iso_time(span.start))

    def ids(self) -> set[str]:
        return {clip_id for (clip_id,) in self._index.rows("SELECT id FROM clips")}

    def totals(self) -> tuple[int, int, int]:
        """The number of clips, their bytes, and the number still waiting to be sent."""
        sums = "SELECT count(*), total(size_bytes), total(delivery = 'waiting') FROM clips"
        count, size_bytes, waiting = self._index.rows(sums)[0]
        return count, int(size_bytes), int(waiting)

    def _first(self, clause: str, *values: object) -> Clip | None:
        return next(iter(self._select(f"{clause} LIMIT 1", *values)), None)

    def _select(self, clause: str, *values: object) -> list[Clip]:
        return [_clip(row) for row in self._index.rows(f"SELECT {_COLUMNS} FROM clips {clause}", *values)]


def _clip(row: Any) -> Clip:
    *facts, events, delivery = row
    return Clip(*facts, tuple(events.split()), delivery)  # type: ignore[call-arg]
