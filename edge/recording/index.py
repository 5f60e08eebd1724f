"""The SQLite file under the store. It opens itself again after a fault, and replaces itself if damaged."""

import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from edge.core.clock import Clock
from edge.core.problems import LOSS_SHOWN_S, Problems
from edge.recording.ids import Ids

INDEX_NAME = "index.sqlite"
ALL_DAY_INDEX_NAME = "all-day.sqlite"  # the same tables, with only clips and notes in use
VERSION = 1

_DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class StoreError(Exception):
    """The disk cannot be used just now. The message says why."""


class Index:
    def __init__(
        self, state: Path, ids: Ids, clock: Clock, problems: Problems, name: str = INDEX_NAME
    ) -> None:
        self.generation = 0  # rises whenever the file is opened, since it may then be another file
        self._path = state / name
        self._device = state.stat().st_dev
        self._ids, self._clock, self._problems = ids, clock, problems
        self._database: sqlite3.Connection | None = None
        self._inode = 0
        self._odometer_offset_s = -clock.now_s()
        self._lock = threading.RLock()

    @property
    def odometer_s(self) -> float:
        """Running time over all runs. Ages are measured with it, because no setting of the clock moves it."""
        return self._clock.now_s() + self._odometer_offset_s

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock:
            try:
                with (database := self._opened()):
                    changes = database.total_changes
                    yield database
                    if database.total_changes != changes:
                        set_note(database, "odometer_s", self.odometer_s)
            except (sqlite3.Error, OSError) as error:
                self.close()
                if _is_damage(error):
                    with suppress(OSError):
                        self._set_aside()
                raise StoreError(self._cause_of(error)) from error

    def rows(self, query: str, *values: object) -> list[Any]:
        with self.transaction() as database:
            return database.execute(query, values).fetchall()

    def note(self, name: str) -> Any:
        return next((value for (value,) in self.rows("SELECT value FROM notes WHERE name = ?", name)), None)

    def save_odometer(self) -> None:
        with self.transaction() as database:
            set_note(database, "odometer_s", self.odometer_s)

    def close(self) -> None:
        with self._lock, suppress(sqlite3.Error):
            database, self._database = self._database, None
            if database:
                database.close()

    def _opened(self) -> sqlite3.Connection:
        if not self._path.parent.is_dir() or self._path.parent.stat().st_dev != self._device:
            self.close()
            raise StoreError(f"the state folder {self._path.parent} is gone; is its disk mounted?")
        if self._database and not (self._path.exists() and self._path.stat().st_ino == self._inode):
            self.close()  # SQLite would go on writing to the deleted file
        if self._database:
            return self._database
        try:
            return self._open()
        except sqlite3.Error as error:
            self.close()
            if not _is_damage(error):
                raise
            self._set_aside()
            return self._open()

    def _open(self) -> sqlite3.Connection:
        database = self._database = sqlite3.connect(self._path, timeout=2, check_same_thread=False)
        database.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -256"
        )
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version == 0:
            tables = Path(__file__).with_name("schema.sql").read_text()
            database.executescript(f"BEGIN; {tables} PRAGMA user_version = {VERSION}; COMMIT;")
        elif version > VERSION:
            self.close()
            raise StoreError(f"the index has version {version}, from a later release; upgrade Edgewatch")
        elif not self.generation and database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise _Damaged("it failed its check")
        self._inode = self._path.stat().st_ino
        self.generation += 1
        for (reading_s,) in database.execute("SELECT value FROM notes WHERE name = 'odometer_s'"):
            self._odometer_offset_s = max(self._odometer_offset_s, reading_s - self._clock.now_s())
        for (serial,) in database.execute(
            "SELECT max(serial) FROM messages UNION SELECT max(serial) FROM clips"
        ):
            self._ids.follow(serial or "")
        return database

    def _cause_of(self, error: Exception) -> str:
        """SQLite says "unable to open" or "I/O error", whatever the trouble with the disk."""
        with suppress(OSError):
            disk = os.statvfs(self._path.parent)
            if disk.f_flag & os.ST_RDONLY:
                return "the disk is read-only"
            if disk.f_bavail == 0:
                return "the disk is full"
        return f"the index cannot be used: {getattr(error, 'strerror', error)}"

    def _set_aside(self) -> None:
        damaged = self._path.with_suffix(".damaged")
        for suffix in ("-wal", "-shm", ""):
            with suppress(FileNotFoundError):
                Path(f"{self._path}{suffix}").replace(f"{damaged}{suffix}")
        cause = f"was damaged, and is kept as {damaged.name}; the clips are listed again from their seals"
        self._problems.report("index", cause, LOSS_SHOWN_S)


class _Damaged(sqlite3.DatabaseError):
    sqlite_errorcode = sqlite3.SQLITE_CORRUPT


def _is_damage(error: Exception) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE_CODES


def set_note(database: sqlite3.Connection, name: str, value: object) -> None:
    database.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (name, value))
