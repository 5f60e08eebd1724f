"""What the receiver remembers: events seen, seals seen, and how far it has caught up with each camera."""

import logging
import sqlite3
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

log = logging.getLogger(__name__)

VERSION = 1
# For each camera. It remembers at most 50,000 messages itself, so it can never repeat an older one.
MAX_EVENTS = 60_000
MAX_LINKS = 10_000
_TRIM_EVERY = 1000  # additions

_SCHEMA = f"""
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
CREATE TABLE IF NOT EXISTS events (camera, id, phase, PRIMARY KEY (camera, id, phase)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS marks (camera, name, value, PRIMARY KEY (camera, name)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS links (
    camera, key, sequence, sha256, previous, PRIMARY KEY (camera, key, sequence)
);
PRAGMA user_version = {VERSION};
"""


class Link(NamedTuple):
    """A seal's place in its camera's chain."""

    sequence: int
    sha256: str
    previous: str | None


class Ledger:
    """Only a shortcut: if it is lost, the logs are read again and the cameras are asked again."""

    def __init__(self, path: Path) -> None:
        self._additions: Counter[str] = Counter()
        try:
            self._database = _opened(path)
        except sqlite3.DatabaseError as error:
            log.warning("%s is damaged (%s), and is made anew", path, error)
            for suffix in ("", "-wal", "-shm"):
                Path(f"{path}{suffix}").unlink(missing_ok=True)
            self._database = _opened(path)

    def has_event(self, camera: str, event_id: str, phase: str) -> bool:
        return bool(
            self._one("SELECT 1 FROM events WHERE (camera, id, phase) = (?, ?, ?)", camera, event_id, phase)
        )

    def add_event(self, camera: str, event_id: str, phase: str) -> None:
        self._one("INSERT OR IGNORE INTO events VALUES (?, ?, ?)", camera, event_id, phase)
        self._trim(camera)

    def mark(self, camera: str, name: str) -> Any:
        row = self._one("SELECT value FROM marks WHERE (camera, name) = (?, ?)", camera, name)
        return row[0] if row else None

    def set_mark(self, camera: str, name: str, value: object) -> None:
        if value != self.mark(camera, name):
            self._one("INSERT OR REPLACE INTO marks VALUES (?, ?, ?)", camera, name, value)

    def link_up_to(self, camera: str, key: bytes, sequence: int) -> Link | None:
        """The link of this number or, failing that, the nearest before it."""
        row = self._one(
            "SELECT sequence, sha256, previous FROM links WHERE (camera, key) = (?, ?) AND sequence <= ? "
            "ORDER BY sequence DESC",
            *(camera, key, sequence),
        )
        return Link(*row) if row else None

    def add_link(self, camera: str, key: bytes, link: Link) -> None:
        self._one("INSERT OR REPLACE INTO links VALUES (?, ?, ?, ?, ?)", camera, key, *link)
        self._trim(camera)

    def close(self) -> None:
        self._database.close()

    def _trim(self, camera: str) -> None:
        if self._additions[camera] % _TRIM_EVERY == 0:
            for table, order, most in (("events", "id", MAX_EVENTS), ("links", "rowid", MAX_LINKS)):
                last = f"SELECT {order} FROM {table} WHERE camera = ?1 ORDER BY 1 DESC LIMIT 1 OFFSET ?2"
                self._one(f"DELETE FROM {table} WHERE camera = ?1 AND {order} < ({last})", camera, most - 1)
        self._additions[camera] += 1

    def _one(self, query: str, *values: object) -> Any:
        return self._database.execute(query, values).fetchone()


def _opened(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    try:
        database.executescript(_SCHEMA)
        if database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise sqlite3.DatabaseError("it failed its check")
    except sqlite3.Error:
        database.close()
        raise
    return database
