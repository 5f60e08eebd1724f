"""The commands `keep` and `release`, and the list of what is kept. Camera and hub answer them alike."""

from pathlib import Path
from typing import Any

import msgspec

from edge.archive.keeping import Marks, name_of
from edge.archive.places import Place
from edge.archive.search import keep
from edge.archive.span import Span, Subject
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.mqtt.payloads import Command


def keep_or_release(command: Command, places: list[Place], home: Path, clock: Clock) -> dict[str, Any]:
    subject = _subject_of(command)
    if command.action == "release":
        Marks(home).remove(subject)
        return {"name": name_of(subject)}
    found = keep(subject, places, home, clock.label(clock.now_s()))
    return {"name": name_of(subject), "stored": len(found.stored), "left_out": len(found.left_out)}


def kept_after(home: Path, name: str | None, count: int) -> list[bytes]:
    """As JSON, in the order of their names."""
    marks = sorted(item for item in Marks(home).current().items() if item[0] > (name or ""))[:count]
    fields = ("time", "event", "start", "end")
    return [
        msgspec.json.encode({"name": name} | {field: getattr(mark, field) for field in fields})
        for name, mark in marks
    ]


def _subject_of(command: Command) -> Subject:
    if command.event and not command.time:
        return command.event
    if command.time and command.duration_s and not command.event:
        return Span.lasting(command.time, command.duration_s)
    raise InputError(f"`{command.action}` needs either an `event`, or a `time` and a `duration_s`")
