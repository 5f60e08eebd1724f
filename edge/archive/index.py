"""The SQLite file with the catalogue. It is opened again after a fault, and replaced if damaged."""

import os
import sqlite3
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

from edge.archive.ids import Ids
from edge.core.clock import Clock
from edge.core.problems import LOSS_SHOWN_S, Problems

INDEX_NAME = "index.sqlite"
ALL_DAY_INDEX_NAME = "all-day.sqlite"  # the same tables, with only clips and notes in use
HUB_INDEX_NAME = "catalogue.sqlite"  # likewise
VERSION = 1  # `user_version`, which rises only if earlier releases must keep out
CATALOGUE_VERSION = 2

_FIRST_COLUMNS = (
    "id, serial, sequence, start_time, duration_s, size_bytes, sha256, events, delivery, age_mark_s"
)
_DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class StoreError(Exception):
    """The disk cannot be used just now. The message says why."""


class Tables(ABC):
    @abstractmethod
    def transaction(self) -> AbstractContextManager[sqlite3.Connection]: ...

    def rows(self, query: str, *values: object) -> list[Any]:
        with self.transaction() as database:
            return database.execute(query, values).fetchall()

    def note(self, name: str) -> Any:
        return next((value for (value,) in self.rows("SELECT value FROM notes WHERE name = ?", name)), None)


class Reading(Tables):
    """An index of any release, opened by a command. It is left just as it is."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            # With no daemon there is no write-ahead log. SQLite would make one, and we may not be allowed to.
            mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
            path.stat()
            self._database = sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True)
        except (sqlite3.Error, OSError) as error:
            raise StoreError(f"{path} cannot be read ({error})") from error
        if not self.note("catalogue_version"):
            added = "'' AS folder, NULL AS run, 'stored' AS standing, 0 AS is_kept"
            self.rows(f"CREATE TEMP VIEW clips AS SELECT *, {added} FROM main.clips")

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            yield self._database
        except sqlite3.Error as error:
            raise StoreError(f"{self._path} cannot be read ({error})") from error

    def close(self) -> None:
        self._database.close()


class Index(Tables):
    def __init__(
        self, state: Path, ids: Ids, clock: Clock, problems: Problems, name: str = INDEX_NAME
    ) -> None:
        self.generation = 0  # rises whenever the file is opened, since it may then be another file
        self._path = state / name
        # A hub's holds nothing that its folders do not, and may be too large to check at each start.
        self._is_precious = name != HUB_INDEX_NAME
        self._device = state.stat().st_dev
        self._ids, self._clock, self._problems = ids, clock, problems
        self._database: sqlite3.Connection | None = None
        self._inode = 0
        self._odometer_offset_s = -clock.now_s()
        self._lock = threading.RLock()

    @property
    def odometer_s(self) -> float:
        """Running time over all runs. Ages are measured with it, because no setting of the clock moves it."""
        with self._lock:
            if not self.generation:  # until the file has been opened, earlier runs are not counted
                self.note("odometer_s")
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
                # On a full disk it could not be opened again, and retention has to read it.
                if _code_of(error) != sqlite3.SQLITE_FULL:
                    self.close()
                if _is_damage(error):
                    with suppress(OSError):
                        self._set_aside()
                raise StoreError(self._cause_of(error)) from error

    def set_notes(self, **notes: object) -> None:
        with self.transaction() as database:
            for name, value in notes.items():
                set_note(database, name, value)

    def save_odometer(self) -> None:
        self.set_notes(odometer_s=self.odometer_s)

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
        sync, cache_kb = ("FULL", 256) if self._is_precious else ("NORMAL", 2048)
        database.executescript(
            f"PRAGMA journal_mode = WAL; PRAGMA synchronous = {sync}; PRAGMA cache_size = -{cache_kb}"
        )
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version == 0:
            tables = _script("schema.sql") + _new_catalogue()
            database.executescript(f"BEGIN; {tables} PRAGMA user_version = {VERSION}; COMMIT;")
        elif version > VERSION:
            self.close()
            raise StoreError(f"the index has version {version}, from a later release; upgrade Edgewatch")
        elif self._is_precious and not self.generation and not _is_sound(database):
            raise _Damaged("it failed its check")
        if not database.execute("SELECT 1 FROM notes WHERE name = 'catalogue_version'").fetchone():
            database.executescript(
                f"BEGIN; ALTER TABLE clips RENAME TO first; {_new_catalogue()}"
                f"INSERT INTO clips ({_FIRST_COLUMNS}) SELECT {_FIRST_COLUMNS} FROM first;"
                "DROP TABLE first; COMMIT;"
            )
        self._inode = self._path.stat().st_ino
        for (reading_s,) in database.execute("SELECT value FROM notes WHERE name = 'odometer_s'"):
            self._odometer_offset_s = max(self._odometer_offset_s, reading_s - self._clock.now_s())
        for (serial,) in database.execute(
            "SELECT max(serial) FROM messages UNION SELECT max(serial) FROM clips"
        ):
            self._ids.follow(serial or "")
        self.generation += 1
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


def _is_sound(database: sqlite3.Connection) -> bool:
    return database.execute("PRAGMA quick_check(1)").fetchone() == ("ok",)


def _script(name: str) -> str:
    return Path(__file__).with_name(name).read_text()


def _new_catalogue() -> str:
    return f"{_script('catalogue.sql')} INSERT INTO notes VALUES ('catalogue_version', {CATALOGUE_VERSION});"


def _is_damage(error: Exception) -> bool:
    return _code_of(error) in _DAMAGE_CODES


def _code_of(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def set_note(database: sqlite3.Connection, name: str, value: object) -> None:
    database.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (name, value))
