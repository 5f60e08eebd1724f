"""Gives the pipeline's events their ids, times, clips, labels and pictures, and tells the world."""

import logging
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import msgspec
from msgspec import UNSET, UnsetType

from edge.alarms.pipeline import Step
from edge.config.labels import Label, in_order
from edge.config.settings import Settings
from edge.core.clock import Clock
from edge.core.values import Event, Frame
from edge.daemon.event_writer import EventWriter
from edge.daemon.states import States
from edge.mqtt.payloads import EventPayload, LabelPayload
from edge.mqtt.snapshot import SNAPSHOT_SIDE_PX, THUMBNAIL_SIDE_PX, jpeg_of
from edge.recording.history import Message
from edge.recording.ids import Ids
from edge.recording.outbox import MAX_WAITING, Outbox
from edge.recording.recorder import Recorder

if TYPE_CHECKING:
    from edge.labels.labeller import Labeller
    from edge.labels.recogniser import Sighting

log = logging.getLogger(__name__)

ALARM_KINDS = ("activity", "tamper")
SECOND_LOOK_S = 1.0  # the first picture often shows only an elbow at the edge


@dataclass
class _Announced:
    id: str
    event: Event
    clips: list[str]
    second_look_s: float | None = None
    labels: tuple[Label, ...] = ()
    message: Message | None = None  # its latest


class EventDispatcher:
    """Not thread-safe: the analyser makes every call."""

    def __init__(
        self,
        settings: Settings,
        recorder: Recorder,
        outbox: Outbox,
        states: States,
        event_writer: EventWriter,
        labeller: "Labeller | None",
        ids: Ids,
        clock: Clock,
    ) -> None:
        self.armed = True
        self._settings, self._recorder, self._outbox, self._states = settings, recorder, outbox, states
        self._event_writer, self._labeller, self._ids, self._clock = event_writer, labeller, ids, clock
        self._announced: dict[int, _Announced] = {}
        self._withheld: Event | None = None  # activity that goes on while disarmed
        self._last_activity: _Announced | None = None  # kept after its end, as a label may still come
        self._undated: deque[tuple[Message, float]] = deque(maxlen=MAX_WAITING)

    def take_step(self, step: Step, frame: Frame) -> None:
        self.take_events(step.events, frame)
        if step.boxes and self._withheld and self.armed:  # arming raises nothing, but movement after it does
            event, self._withheld = self._withheld, None
            zones = tuple(sorted(step.active_zones))
            self._start(
                replace(event, start_s=frame.time_s, raised_s=frame.time_s, boxes=step.boxes, zones=zones),
                frame,
            )
        activity = self._open("activity")
        self._states.set_zones_active(step.active_zones if activity else frozenset())
        if activity and step.boxes:
            activity.event = replace(activity.event, end_s=frame.time_s)
            if activity.second_look_s is not None and frame.time_s >= activity.second_look_s:
                activity.second_look_s = None
                self._take_picture(activity.id, frame)
        if self._labeller:
            self._labeller.offer(frame, step.tracks, activity.id if activity else None)

    def take_events(self, events: Iterable[Event], frame: Frame | None = None) -> None:
        if self._labeller:
            for event_id, sighting in self._labeller.sightings():
                self._take_sighting(event_id, sighting)
        for event in events:
            if event.phase == "end":
                self._end(event)
            elif self.armed or event.kind == "tamper":  # as on an alarm panel, tampering always counts
                self._start(event, frame)
            elif event.kind == "activity":
                self._withheld = event
        if self._labeller:
            self._states.set_labels(self._labeller.in_view if self._open("activity") else frozenset())
        while self._undated and self._clock.is_set():  # monotonic time says when these really were
            message, time_s = self._undated.popleft()
            self._amend(message, time=self._clock.label(time_s))

    def set_armed(self, armed: bool) -> None:
        self.armed = armed
        if not armed and (activity := self._open("activity")):
            self._end(activity.event)
            self._withheld = activity.event
        self._states.set_armed(armed)

    def _start(self, event: Event, frame: Frame | None) -> None:
        announced = self._announced[event.number] = _Announced(self._ids.new(), event, [])
        if event.kind == "activity":
            self._last_activity = announced
        is_filmed = self.armed and event.kind in ALARM_KINDS
        if is_filmed:
            announced.clips = self._recorder.begin(announced.id, event.start_s, event.raised_s)
            announced.second_look_s = event.raised_s + SECOND_LOOK_S
            if event.kind == "tamper":  # the act is worth a clip; days of a covered lens are not
                self._recorder.end(announced.id, event.raised_s)
        self._post(announced, announced.id, "start", event.start_s)
        if is_filmed and frame:
            self._take_picture(announced.id, frame)

    def _end(self, event: Event) -> None:
        if self._withheld and self._withheld.number == event.number:
            self._withheld = None
        if announced := self._announced.pop(event.number, None):
            start_s = announced.event.start_s
            announced.event = replace(event, start_s=start_s, end_s=max(event.end_s, start_s))
            if event.kind == "activity":
                announced.clips = self._recorder.end(announced.id, announced.event.end_s)
                self._states.set_zones_active(frozenset())
            self._post(announced, self._ids.new(), "end", announced.event.end_s)

    def _take_sighting(self, event_id: str, sighting: "Sighting") -> None:
        activity, label = self._last_activity, sighting.label
        if not (self.armed and activity and activity.message and activity.id == event_id):
            return
        if sighting.is_best_look:
            activity.second_look_s = None
            self._take_picture(event_id, sighting.frame)
        if label not in activity.labels:
            activity.labels = in_order({*activity.labels, label})
            self._amend(
                activity.message, labels=activity.labels
            )  # for the page, and for an end after a crash
            payload = LabelPayload(
                id=event_id,
                camera=self._settings.name,
                label=label,
                time=self._clock.label(sighting.frame.time_s),
                box=sighting.box.rounded(),
                link=self._link_to(activity),
            )
            self._states.announce_label(payload)
            log.info("%s seen (%s)", label, event_id)

    def _post(self, announced: _Announced, serial: str, phase: str, time_s: float) -> None:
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
            labels=announced.labels if self._labeller else UNSET,
            link=self._link_to(announced),
        )
        message = Message(serial, announced.id, event.kind, phase, msgspec.json.encode(payload))
        announced.message = message
        self._outbox.post(message)
        self._states.set_alarms(bool(self._open("activity")), bool(self._open("tamper")))
        if not self._clock.is_set():
            self._undated.append((message, time_s))
        if event.kind in ALARM_KINDS or phase == "start":
            details = ", ".join(filter(None, (event.reason, *event.zones, announced.id)))
            log.info("%s %s (%s)", event.kind, "began" if phase == "start" else "ended", details)

    def _amend(self, message: Message, **changes: object) -> None:
        payload = msgspec.json.decode(message.payload, type=EventPayload)
        self._outbox.amend(message, msgspec.json.encode(msgspec.structs.replace(payload, **changes)))

    def _link_to(self, announced: _Announced) -> str | UnsetType:
        return (self._settings.web.link_to(announced.id) if announced.clips else None) or UNSET

    def _take_picture(self, event_id: str, frame: Frame) -> None:
        picture = frame.picture()
        snapshot = jpeg_of(picture, SNAPSHOT_SIDE_PX)
        self._states.set_snapshot(snapshot)
        self._event_writer.keep_pictures(event_id, snapshot, jpeg_of(picture, THUMBNAIL_SIDE_PX))

    def _open(self, kind: str) -> _Announced | None:
        return next(
            (announced for announced in self._announced.values() if announced.event.kind == kind), None
        )
