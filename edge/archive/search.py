"""The one search, by event or by span. What it cannot offer, it names."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from edge.archive.catalogue import Clip
from edge.archive.folders import CLIP_SUFFIXES, ClipPaths, names_beside, visible
from edge.archive.index import StoreError
from edge.archive.keeping import Marks
from edge.archive.logs import (
    ARRIVALS_NAME,
    EVENTS_NAME,
    Arrival,
    Deletion,
    EventLine,
    deletions_in,
    lines_in,
)
from edge.archive.places import Place
from edge.archive.span import Span, Subject
from edge.core.errors import InputError
from edge.core.names import is_safe
from edge.seal.format import BrokenSeal, read_claim

_MISSING = "it is not in the store, and no deletion is recorded"
_NOT_YET = "it is not stored yet, or was lost"
_MOST_NEEDLES = 10  # each costs a pass over the log
_MOST_NAMES_WITHOUT_LOG = 2000  # beside a catalogue, so few seals are read sooner than a year's log


class Stored(NamedTuple):
    clip: Clip
    folder: Path

    @property
    def video(self) -> Path:
        return ClipPaths(self.folder).video(self.clip.id)

    @property
    def seal(self) -> Path:
        return ClipPaths(self.folder).seal(self.clip.id)

    @property
    def report(self) -> Path:
        return ClipPaths(self.folder).report(self.clip.id)


@dataclass
class Found:
    subject: Subject
    stored: list[Stored] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)  # each clip that belongs here, or may, and why
    homes: list[Path] = field(default_factory=list)  # the cameras' folders that know of it
    phases: set[str] = field(default_factory=set)  # of the event's messages


def search(subject: Subject, places: Iterable[Place]) -> Found:
    """Only the seals that no catalogue or log lists are read."""
    found = Found(subject)
    for place in places:
        try:
            knows_it = _search(place, found)
        except StoreError:
            if not place.names:
                raise
            knows_it = _search(place._replace(catalogue=None), found)  # it is only a shortcut
        if knows_it and place.home not in found.homes:
            found.homes.append(place.home)
    if isinstance(subject, str):  # an event is one camera's, so a clip that is in two folders was copied
        found.stored = list({stored.clip.id: stored for stored in found.stored}.values())
    for stored in found.stored:  # deleted from one folder, and put aside in another
        found.left_out.pop(stored.clip.id, None)
    return found


def keep(subject: Subject, places: list[Place], home: Path, time: str) -> Found:
    """Mark it in this camera's folder. Returns what that holds of it now."""
    places = [place for place in places if place.home == home]
    before = search(subject, places)
    if isinstance(subject, str) and not before.homes:
        raise InputError(f"there is no event {subject}")
    Marks(home).add(subject, [*(stored.clip.id for stored in before.stored), *before.left_out], time)
    return search(subject, places)  # again, as retention may have been quicker


def vanished(place: Place) -> list[Clip]:
    """What the folder's catalogue or log lists, and that left no file and no record of its deletion."""
    paths, present = ClipPaths(place.path), _ids_among(place.names)
    arrivals = lines_in(place.path / ARRIVALS_NAME, Arrival)
    absent = {arrival.id: _clip_of(arrival) for arrival in arrivals if arrival.id not in present}
    if place.catalogue:
        with suppress(StoreError):
            absent |= {clip.id: clip for clip in place.catalogue.own(place.catalogue.ids() - present)}
    # In this order, as clips may be coming and going meanwhile.
    absent = {clip_id: clip for clip_id, clip in absent.items() if not paths.seal(clip_id).exists()}
    for deletion in deletions_in(place.path):
        absent.pop(deletion.id, None)
    return list(absent.values())


def _search(place: Place, found: Found) -> bool:
    """Whether the place knows of the subject."""
    subject, paths = found.subject, ClipPaths(place.path)
    clips = {clip.id: clip for clip in _listed(place, subject) if clip.shows(subject)}
    causes, messages = dict.fromkeys(clips, _MISSING), _messages(place, subject)
    causes = {clip_id: _NOT_YET for message in messages for clip_id in message.clips} | causes
    for deletion in deletions_in(place.path, *_needles(subject)):
        if _clip_of(deletion).shows(subject):
            causes[deletion.id] = _deleted(deletion)
    for clip_id, cause in sorted(causes.items()):
        if not paths.video(clip_id).exists():
            if cause == _NOT_YET:  # earlier releases' records name no events
                cause = next(map(_deleted, deletions_in(place.path, f'"{clip_id}"')), cause)
            found.left_out[clip_id] = cause
        elif (clip := clips.get(clip_id) or _sealed(paths, clip_id)) and clip.start_time:
            found.stored.append(Stored(clip, place.path))
        else:
            found.left_out[clip_id] = "its seal is broken or missing, so its time is unknown"
    found.phases.update(message.phase for message in messages)
    return bool(messages or causes)


def _listed(place: Place, subject: Subject) -> Iterator[Clip]:
    """Candidates. Of two with one id, the later is better informed."""
    for arrival in lines_in(place.path / ARRIVALS_NAME, Arrival, *_needles(subject)):
        yield _clip_of(arrival)
    if place.catalogue:
        yield from place.catalogue.about(subject)
    if isinstance(subject, Span):  # a seal names no events
        yield from filter(None, (_sealed(ClipPaths(place.path), clip_id) for clip_id in _unlisted(place)))


def _ids_among(names: Iterable[str]) -> set[str]:
    return {name.rpartition(".")[0] for name in visible(names) if name.endswith(CLIP_SUFFIXES)}


def _unlisted(place: Place) -> set[str]:
    names = place.names
    if names and place.catalogue:
        names = names_beside(names, place.catalogue.id_list())
    if not place.catalogue or len(names) > _MOST_NAMES_WITHOUT_LOG:
        arrivals = lines_in(place.path / ARRIVALS_NAME, Arrival)
        names = names_beside(names, [arrival.id for arrival in arrivals if arrival.start_time.endswith("Z")])
    return _ids_among(names)


def _sealed(paths: ClipPaths, clip_id: str) -> Clip | None:
    """None if it is no recording: `edgewatch seal` dates a video by when it was sealed."""
    try:
        claim = read_claim(paths.seal(clip_id))
    except FileNotFoundError:
        return Clip(clip_id) if is_safe(clip_id) else None
    except (BrokenSeal, OSError):
        return Clip(clip_id)
    return Clip.claimed(claim, id=clip_id) if claim.sequence else None


def _messages(place: Place, subject: Subject) -> list[EventLine]:
    """An event's clips name it, and it names them, but neither more than fit into a message."""
    if isinstance(subject, Span):
        return []
    messages = list(lines_in(place.path / EVENTS_NAME, EventLine, *_needles(subject)))
    messages += place.catalogue.messages_of(subject) if place.catalogue else []
    if place.path == place.home and (mark := Marks(place.home).current().get(subject)):
        messages.append(EventLine(subject, clips=tuple(filter(is_safe, mark.clips))))
    return [message for message in messages if message.id == subject]


def _needles(subject: Subject) -> list[str]:
    """Each line of a log that concerns the subject has one of these: its id, or one of its days."""
    if isinstance(subject, str):
        return [f'"{subject}"']
    first, last = (date.fromisoformat(time[:10]) for time in subject.start_times())
    days = range((last - first).days + 1)
    return [f'"{first + timedelta(day)}T' for day in days] if len(days) <= _MOST_NEEDLES else []


def _clip_of(line: Arrival | Deletion) -> Clip:
    return Clip(
        line.id, "", line.sequence or 0, line.start_time or "", line.duration_s or 0, events=line.events
    )


def _deleted(deletion: Deletion) -> str:
    return f"it was deleted on {deletion.time[:10]}, to keep to {deletion.limit}"
