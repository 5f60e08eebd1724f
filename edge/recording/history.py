"""The index's record of events, and their pictures."""

import json
from collections.abc import Iterable
from dataclasses import dataclass

from edge.archive.index import Index, set_note

MAX_MESSAGES = 50_000
MAX_THUMBNAILS = 2_000


@dataclass(slots=True, eq=False)
class Message:
    """One phase of one event, as it goes to the broker."""

    serial: str  # sorts in the order in which messages were made
    event_id: str
    kind: str
    phase: str
    payload: bytes
    delivered: bool = False


class History:
    """Every method may raise StoreError."""

    def __init__(self, index: Index) -> None:
        self._index = index

    def write(self, messages: Iterable[Message]) -> None:
        """Add the messages, or bring them up to date, all or none."""
        now_s = self._index.odometer_s
        rows = [(m.serial, m.event_id, m.kind, m.phase, m.payload, m.delivered, now_s) for m in messages]
        with self._index.transaction() as database:
            database.executemany(
                "INSERT INTO messages VALUES (?, ?, ?, ?, ?, ?, ?) "
                "ON CONFLICT (serial) DO UPDATE "
                "SET payload = excluded.payload, delivered = excluded.delivered",
                rows,
            )

    def undelivered(self) -> list[Message]:
        return self._select("WHERE NOT delivered ORDER BY serial")

    def unfinished(self) -> list[Message]:
        """The starts that have no end."""
        ended = "SELECT event_id FROM messages WHERE phase = 'end'"
        return self._select(f"WHERE phase = 'start' AND event_id NOT IN ({ended}) ORDER BY serial")

    def after(self, serial: str, count: int) -> list[Message]:
        return self._select("WHERE serial > ? ORDER BY serial LIMIT ?", serial, count)

    def latest(self, count: int, before: str | None = None, kinds: tuple[str, ...] = ()) -> list[Message]:
        """The last message of each event, newest event first. `before` is an event's id."""
        of_kind = f"AND kind IN ({', '.join('?' * len(kinds))})" if kinds else ""
        last = f"SELECT max(serial) FROM messages WHERE event_id < ? {of_kind} GROUP BY event_id"
        clause = f"WHERE serial IN ({last} ORDER BY event_id DESC LIMIT ?) ORDER BY event_id DESC"
        return self._select(clause, before or "~", *kinds, count)

    def save_pictures(self, event_id: str, snapshot: bytes, thumbnail: bytes) -> None:
        with self._index.transaction() as database:
            database.execute("INSERT OR REPLACE INTO thumbnails VALUES (?, ?)", (event_id, thumbnail))
            set_note(database, "snapshot", snapshot)

    def thumbnail(self, event_id: str) -> bytes | None:
        rows = self._index.rows("SELECT jpeg FROM thumbnails WHERE event_id = ?", event_id)
        return rows[0][0] if rows else None

    def snapshot(self) -> bytes | None:
        return self._index.note("snapshot")

    def forget_old(self, age_s: float, kept_events: Iterable[str] = ()) -> None:
        """What is still to be delivered stays, however old. So do events with kept clips, while they fit."""
        with self._index.transaction() as database:
            database.execute(
                "DELETE FROM messages WHERE delivered AND (age_mark_s < ? AND event_id NOT IN "
                "(SELECT value FROM json_each(?)) OR serial <= "
                "(SELECT serial FROM messages ORDER BY serial DESC LIMIT 1 OFFSET ?))",
                (self._index.odometer_s - age_s, json.dumps(list(kept_events)), MAX_MESSAGES),
            )
            database.execute(
                "DELETE FROM thumbnails WHERE event_id NOT IN (SELECT event_id FROM messages) OR event_id <= "
                "(SELECT event_id FROM thumbnails ORDER BY event_id DESC LIMIT 1 OFFSET ?)",
                (MAX_THUMBNAILS,),
            )
            database.execute(
                "DELETE FROM notes WHERE name = 'snapshot' AND NOT EXISTS (SELECT * FROM thumbnails)"
            )

    def _select(self, clause: str, *values: object) -> list[Message]:
        query = f"SELECT serial, event_id, kind, phase, payload, delivered FROM messages {clause}"
        return [Message(*row) for row in self._index.rows(query, *values)]
