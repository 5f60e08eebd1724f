"""The owner's marks on what is to be kept. Each is a file beside the clips, so it outlasts any index."""

import os
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

import msgspec
from msgspec import Struct

from edge.archive.catalogue import Clip
from edge.archive.span import Span, Subject
from edge.core.errors import InputError
from edge.system.files import write_atomically

KEPT_NAME = "kept"
MAX_MARKS = 1000

_SUFFIX = ".keep"
_ALL_TIME = Span(datetime(1900, 1, 1, tzinfo=UTC), datetime(9000, 1, 1, tzinfo=UTC))


class Mark(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Of an event or of a span. It also holds for clips that are stored later."""

    v: Literal[1]
    time: str  # when it was made
    event: str | None = None
    clips: tuple[str, ...] = ()  # the event's, as a rebuilt index no longer knows whose they are
    start: datetime | None = None
    end: datetime | None = None

    def __post_init__(self) -> None:
        if not (self.event or (self.start and self.start.tzinfo and self.end and self.end.tzinfo)):
            raise ValueError("it names neither an event nor a span")

    @property
    def subject(self) -> Subject:
        return Span(self.start, self.end) if self.start and self.end else str(self.event)

    def covers(self, clip: Clip) -> bool:
        return clip.id in self.clips or clip.shows(self.subject)


def name_of(subject: Subject) -> str:
    if isinstance(subject, Span):
        return "--".join(f"{moment:%Y%m%dT%H%M%S.%f}"[:-3] + "Z" for moment in subject)
    return subject


class Marks:
    """Those of one camera's folder. Other processes may add and remove them at any time."""

    def __init__(self, home: Path) -> None:
        self.fault: str | None = None
        self._folder = home / KEPT_NAME
        self._read: tuple[list[tuple[str, int]], dict[str, Mark]] = [], {}

    def current(self) -> dict[str, Mark]:
        """By name. While one cannot be read, there is no knowing what it keeps, so it keeps everything."""
        files = []
        with suppress(FileNotFoundError), os.scandir(self._folder) as entries:
            files = sorted(
                (entry.name, entry.inode())
                for entry in entries
                if entry.name.endswith(_SUFFIX) and not entry.name.startswith(".")
            )
        if files != self._read[0] or self.fault:
            marks, fault = {}, None
            for name, _ in files:
                try:
                    mark = msgspec.json.decode((self._folder / name).read_bytes(), type=Mark)
                except FileNotFoundError:
                    continue
                except (OSError, ValueError, RecursionError):
                    fault = f"nothing is deleted while {self._folder / name} cannot be read"
                    mark = Mark(v=1, time="", start=_ALL_TIME.start, end=_ALL_TIME.end)
                marks[name.removesuffix(_SUFFIX)] = mark
            self._read, self.fault = (files, marks), fault
        return self._read[1]

    def add(self, subject: Subject, clip_ids: list[str], time: str) -> None:
        if len(self.current().keys() - {name_of(subject)}) >= MAX_MARKS:
            raise InputError(f"{MAX_MARKS} events and spans are kept already; release some")
        if isinstance(subject, Span):
            mark = Mark(v=1, time=time, start=subject.start, end=subject.end)
        else:
            mark = Mark(v=1, time=time, event=subject, clips=tuple(clip_ids))
        self._folder.mkdir(exist_ok=True)
        write_atomically(self._path_of(subject), msgspec.json.encode(mark) + b"\n")
        if os.geteuid() == 0:  # or the service could neither add a mark here, nor perhaps read this one
            owner = self._folder.parent.stat()
            for path in (self._folder, self._path_of(subject)):
                with suppress(OSError):  # not every file system has owners
                    os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)

    def remove(self, subject: Subject) -> None:
        try:
            self._path_of(subject).unlink()
        except FileNotFoundError:
            raise InputError(f"{name_of(subject)} is not marked; name it just as it was kept") from None

    def _path_of(self, subject: Subject) -> Path:
        return self._folder / f"{name_of(subject)}{_SUFFIX}"
