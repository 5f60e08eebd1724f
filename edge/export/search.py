"""Finds an incident's clips in a camera's folder or a hub's. It only reads, so both may go on running."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from msgspec import Struct

from edge.core.errors import InputError
from edge.hub.event_log import EVENTS_NAME
from edge.hub.intake import CLIPS_NAME
from edge.mqtt.payloads import Id, decode
from edge.recording.index import INDEX_NAME
from edge.recording.span import Span
from edge.seal.folder import seals_in
from edge.seal.format import read_claim


class _Line(Struct):
    """Of an event or of a clip. Each names the other kind, but no more than fit into a message."""

    id: Id
    clips: tuple[Id, ...] = ()
    events: tuple[Id, ...] = ()


def videos_during(span: Span, folder: Path) -> list[Path]:
    """By the seals' own word, as a hub's logs may have been rotated."""
    videos, homes = [], set()
    for seal in seals_in(folder):
        with suppress(InputError, FileNotFoundError):  # `audit` lists such seals; here they have no time
            claim = read_claim(seal)
            if claim.sequence and span.overlaps(Span.lasting(claim.start_time, claim.duration_s)):
                videos.append(seal.with_suffix(".mp4"))
                homes.add(seal.parent.parent if seal.parent.name == claim.chain else seal.parent)
    if len(homes) > 1:
        raise InputError(f"{folder} has clips from then in {len(homes)} folders; name one camera's folder")
    return videos


def videos_of_event(event_id: str, folder: Path, state: Path) -> list[Path]:
    """Also those that it names and that are gone."""
    for place in (folder, *sorted(path for path in folder.iterdir() if path.is_dir())):
        if lines := [*_logged(place / EVENTS_NAME, event_id), *_logged(place / CLIPS_NAME, event_id)]:
            return _videos_named(lines, event_id, place)
    for index in (folder / INDEX_NAME, folder.parent / INDEX_NAME, state / INDEX_NAME):
        if index.exists() and (lines := _indexed(index, event_id)):
            return _videos_named(lines, event_id, folder / "clips" if index.parent == folder else folder)
    raise InputError(f"{folder} has no event {event_id}; --from and --to export by time")


def _videos_named(lines: list[_Line], event_id: str, folder: Path) -> list[Path]:
    named = {clip_id for line in lines if line.id == event_id for clip_id in line.clips}
    naming = {line.id for line in lines if event_id in line.events}
    return [folder / f"{clip_id}.mp4" for clip_id in sorted(named | naming)]


def _logged(log: Path, event_id: str) -> Iterator[_Line]:
    with suppress(FileNotFoundError), log.open("rb") as file:
        for text in file:
            if f'"{event_id}"'.encode() in text:
                with suppress(InputError):
                    line = decode(text, _Line)
                    if event_id in (line.id, *line.events):
                        yield line


def _indexed(index: Path, event_id: str) -> list[_Line]:
    # With no daemon there is no write-ahead log, and SQLite would make one, which we may not be allowed to.
    mode = "mode=ro" if Path(f"{index}-wal").exists() else "immutable=1"
    try:
        with closing(sqlite3.connect(f"{index.absolute().as_uri()}?{mode}", uri=True)) as database:
            messages = database.execute("SELECT payload FROM messages WHERE event_id = ?", [event_id])
            clips = database.execute("SELECT id, events FROM clips WHERE instr(events, ?)", [event_id])
            lines = [
                _Line(clip_id, events=(event_id,)) for clip_id, events in clips if event_id in events.split()
            ]
            return lines + [decode(payload, _Line) for (payload,) in messages]
    except sqlite3.Error as error:
        raise InputError(f"{index} cannot be read ({error}); --from and --to export without it") from None
