"""Tells the world of an event: its messages, labels and pictures, to the broker and to the index."""

import logging
from collections import deque
from dataclasses import dataclass, field

import msgspec
from msgspec import UNSET, UnsetType

from edge.config.labels import Label, in_order
from edge.config.settings import Settings
from edge.core.clock import Clock
from edge.core.values import Box, Event, Frame
from edge.daemon.event_writer import EventWriter
from edge.daemon.states import States
from edge.mqtt.payloads import EventPayload, LabelPayload
from edge.mqtt.snapshot import SNAPSHOT_SIDE_PX, THUMBNAIL_SIDE_PX, jpeg_of
from edge.recording.history import Message
from edge.recording.outbox import MAX_WAITING, Outbox

log = logging.getLogger(__name__)


@dataclass
class Announced:
    """An event, with all that the daemon has given it so far."""

    id: str
    event: Event
    clips: list[str] = field(default_factory=list)
    labels: tuple[Label, ...] = ()
    second_look_s: float | None = None
    message: Message | None = None  # its latest


class EventPublisher:
    """Nothing here waits for the disk or the network."""

    def __init__(
        self, settings: Settings, outbox: Outbox, states: States, event_writer: EventWriter, clock: Clock
    ) -> None:
        self._settings, self._outbox, self._states = settings, outbox, states
        self._event_writer, self._clock = event_writer, clock
        self._undated: deque[tuple[Message, float]] = deque(maxlen=MAX_WAITING)

    def post(self, announced: Announced, serial: str, phase: str, time_s: float) -> None:
        event = announced.event
        payload = EventPayload(
            id=announced.id,
            serial=serial,
            camera=self._settings.name,
            kind=event.kind,
            phase=phase,
            time=self._clock.label(time_s),
            duration_s=round(time_s - event.start_s, 3),
            detectors=event.detectors,
            zones=event.zones,
            boxes=tuple(box.rounded() for box in event.boxes),
            clips=tuple(announced.clips),
            reason=event.reason,
            labels=announced.labels if self._settings.labels.model else UNSET,
            link=self._link_to(announced),
        )
        announced.message = Message(serial, announced.id, event.kind, phase, msgspec.json.encode(payload))
        self._outbox.post(announced.message)
        if not self._clock.is_set():
            self._undated.append((announced.message, time_s))

    def add_label(self, announced: Announced, label: Label, box: Box, time_s: float) -> None:
        announced.labels = in_order({*announced.labels, label})
        if announced.message:  # the page shows it, and after a crash the end is made from it
            self._amend(announced.message, labels=announced.labels)
        payload = LabelPayload(
            id=announced.id,
            camera=self._settings.name,
            label=label,
            time=self._clock.label(time_s),
            box=box.rounded(),
            link=self._link_to(announced),
        )
        self._states.announce_label(payload)
        log.info("%s seen (%s)", label, announced.id)

    def take_picture(self, announced: Announced, frame: Frame) -> None:
        picture = frame.picture()
        snapshot = jpeg_of(picture, SNAPSHOT_SIDE_PX)
        self._states.set_snapshot(snapshot)
        self._event_writer.keep_pictures(announced.id, snapshot, jpeg_of(picture, THUMBNAIL_SIDE_PX))

    def date_anew(self) -> None:
        """Once the clock has been set, monotonic time says when the messages before that were really made."""
        while self._undated and self._clock.is_set():
            message, time_s = self._undated.popleft()
            self._amend(message, time=self._clock.label(time_s))

    def _amend(self, message: Message, **changes: object) -> None:
        payload = msgspec.json.decode(message.payload, type=EventPayload)
        self._outbox.amend(message, msgspec.json.encode(msgspec.structs.replace(payload, **changes)))

    def _link_to(self, announced: Announced) -> str | UnsetType:
        return (self._settings.web.link_to(announced.id) if announced.clips else None) or UNSET
