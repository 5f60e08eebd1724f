"""Decides which of the pipeline's events are announced, and gets each its clips, labels and pictures."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from edge.alarms.pipeline import Step
from edge.archive.ids import Ids
from edge.core.values import Event, Frame
from edge.daemon.event_publisher import Announced, EventPublisher
from edge.daemon.states import States
from edge.recording.recorder import Recorder

if TYPE_CHECKING:
    from edge.labels.labeller import Labeller
    from edge.labels.recogniser import Sighting

log = logging.getLogger(__name__)

ALARM_KINDS = ("activity", "tamper")
SECOND_LOOK_S = 1.0  # the first picture often shows only an elbow at the edge


class EventDispatcher:
    """Not thread-safe: the analyser makes every call."""

    def __init__(
        self,
        recorder: Recorder,
        labeller: "Labeller | None",
        publisher: EventPublisher,
        states: States,
        ids: Ids,
    ) -> None:
        self.armed = True
        self._recorder, self._labeller, self._publisher = recorder, labeller, publisher
        self._states, self._ids = states, ids
        self._announced: dict[int, Announced] = {}
        self._withheld: Event | None = None  # activity that goes on while disarmed
        self._last_activity: Announced | None = None  # kept after its end, as a label may still come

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
                self._publisher.take_picture(activity, frame)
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
            is_watching = self.armed and (frame or self._open("activity"))
            self._states.set_labels(self._labeller.in_view if is_watching else frozenset())
        self._publisher.date_anew()

    def set_armed(self, armed: bool) -> None:
        self.armed = armed
        if not armed and (activity := self._open("activity")):
            self._end(activity.event)
            self._withheld = activity.event
        self._states.set_armed(armed)

    def _start(self, event: Event, frame: Frame | None) -> None:
        announced = self._announced[event.number] = Announced(self._ids.new(), event)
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
            self._publisher.take_picture(announced, frame)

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
        if not (self.armed and (activity := self._last_activity) and activity.id == event_id):
            return
        if sighting.is_best_look:
            activity.second_look_s = None
            self._publisher.take_picture(activity, sighting.frame)
        if sighting.label not in activity.labels:
            self._publisher.add_label(activity, sighting.label, sighting.box, sighting.frame.time_s)

    def _post(self, announced: Announced, serial: str, phase: str, time_s: float) -> None:
        event = announced.event
        self._publisher.post(announced, serial, phase, time_s)
        self._states.set_alarms(bool(self._open("activity")), bool(self._open("tamper")))
        if event.kind in ALARM_KINDS or phase == "start":
            details = ", ".join(filter(None, (event.reason, *event.zones, announced.id)))
            log.info("%s %s (%s)", event.kind, "began" if phase == "start" else "ended", details)

    def _open(self, kind: str) -> Announced | None:
        return next(
            (announced for announced in self._announced.values() if announced.event.kind == kind), None
        )
