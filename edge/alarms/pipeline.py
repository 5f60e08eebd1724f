"""Frames in, events out. `scan` and the daemon both run this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from edge.alarms.events import EventBook, boxes_of
from edge.alarms.model_file import pack_model, unpack_model
from edge.config.detection import DetectionSettings
from edge.core.values import Bools, Box, Event, Finding, Floats, Frame, Score, TrackedBox
from edge.detectors.activity.detector import ActivityDetector
from edge.detectors.shared.picture import Picture
from edge.detectors.shots.detector import ShotDetector
from edge.detectors.tamper.detector import TamperDetector


def _no_mask() -> Bools:
    return np.zeros((1, 1), bool)


def _tracks_of(findings: list[Finding]) -> tuple[TrackedBox, ...]:
    tracks = (TrackedBox(each.track, each.boxes[0]) for each in findings if each.track is not None)
    return tuple(dict.fromkeys(tracks))


@dataclass(frozen=True)
class Step:
    """What one frame led to."""

    events: tuple[Event, ...]  # the starts and ends that it decided
    scores: Mapping[str, Score]
    boxes: tuple[Box, ...]  # of what alarms now
    active_zones: frozenset[str]  # those with activity in the open event
    ready: bool
    draw_mask: Callable[[], Bools] = field(default=_no_mask, repr=False)
    tracks: tuple[TrackedBox, ...] = ()  # the things that alarm now
    calm: bool = False  # nothing is going on, nor may be about to: frames can be left out

    @cached_property
    def mask(self) -> Bools:
        """The foreground, at no particular size."""
        return self.draw_mask()


class Pipeline:
    """Reads no clock and does no I/O. It is for one thread at a time."""

    def __init__(self, settings: DetectionSettings) -> None:
        self._settings = settings
        self._book = EventBook(settings.gap_s)
        self._activity: ActivityDetector | None = None
        self._shots: ShotDetector | None = None
        self._tamper: TamperDetector | None = None
        self._frame: Frame | None = None
        self._step = Step((), {}, (), frozenset(), ready=False)
        self._saved: dict[str, Floats] = {}
        self._teaching_left_s = 0.0
        self._view_spoiled = self._view_changed = False
        self.model_fits = True  # false once a restored model has had to be dropped

    @property
    def teaching(self) -> bool:
        return self._teaching_left_s > 0

    def process(self, frame: Frame) -> Step:
        before = self._frame
        if before and frame.time_s == before.time_s:
            return replace(self._step, events=())
        events = []
        if before and (frame.time_s < before.time_s or frame.y.shape != before.y.shape):
            events, before = list(self.finish()), None
            self.accept_view()
        self._frame, picture = frame, Picture(frame, before)

        scores: dict[str, Score] = {}
        findings = self._find_tampering(picture, scores) + self._find_shots(picture, scores)
        draw_mask, ready, calm = _no_mask, True, not (self._tamper and self._tamper.suspicious)
        if detector := self._activity_detector(picture):
            activity = detector.process(picture, self.teaching)
            findings, scores = findings + activity.findings, activity.scores | scores
            draw_mask, ready, calm = activity.draw_mask, detector.ready, calm and activity.calm
        self._teaching_left_s -= picture.elapsed_s
        events += self._book.record(findings, frame.time_s)
        self._step = Step(
            tuple(events),
            scores,
            boxes_of(findings),
            self._book.active_zones,
            ready,
            draw_mask,
            tracks=_tracks_of(findings),
            calm=calm and not (self.teaching or self._book.has_open_event),
        )
        return self._step

    def advance(self, time_s: float) -> tuple[Event, ...]:
        """No frame is coming: end what has had no evidence for the gap."""
        return tuple(self._book.expire(time_s))

    def finish(self) -> tuple[Event, ...]:
        """End every open event."""
        last = (
            self._book.announce(self._shots.finish(), self._frame.time_s)
            if self._shots and self._frame
            else []
        )
        self._shots = None
        return (*last, *self._book.end_all())

    def reconfigure(self, settings: DetectionSettings) -> None:
        """The settings apply from the next frame, and what was learned is kept."""
        old, self._settings, self._book.gap_s = self._settings, settings, settings.gap_s
        if (old.detectors, old.scene, old.cut) != (settings.detectors, settings.scene, settings.cut):
            self._shots = None
        if self._activity:
            self._activity.reconfigure(settings)

    def accept_view(self) -> None:
        """Take the next frame's view as the right one, which ends any tampering."""
        self._tamper, self._view_changed = None, True

    def teach(self, seconds: float) -> None:
        """What the next `seconds` of frames show is routine."""
        self._teaching_left_s = seconds

    def export_model(self) -> bytes:
        return pack_model(self._saved | (self._activity.learned() if self._activity else {}))

    def restore_model(self, data: bytes) -> None:
        """Raises InputError if it is damaged. If it proves not to fit the frames, it is dropped."""
        self._saved, self._activity = unpack_model(data), None

    def _wants(self, *detectors: str) -> bool:
        return any(name in self._settings.detectors for name in detectors)

    def _find_tampering(self, picture: Picture, scores: dict[str, Score]) -> list[Finding]:
        if not self._wants("tamper"):
            self._tamper = None
            return []
        self._tamper = self._tamper or TamperDetector(picture)
        finding, scores["tamper"] = self._tamper.process(picture, self._settings.tamper)
        # Whatever the camera sees now is still worth watching, and so is the old view when it returns.
        spoiled = finding is not None and finding.reason != "frozen"
        self._view_changed |= spoiled != self._view_spoiled
        self._view_spoiled = spoiled
        return [finding] if finding else []

    def _find_shots(self, picture: Picture, scores: dict[str, Score]) -> list[Finding]:
        if not self._wants("cut", "scene"):
            return []
        self._shots = self._shots or ShotDetector(self._settings, picture)
        findings, shot_scores = self._shots.process(picture)
        scores |= shot_scores
        return findings

    def _activity_detector(self, picture: Picture) -> ActivityDetector | None:
        """The detector, made or renewed if this picture calls for it."""
        if not self._wants("motion", "codebook"):
            return None
        if self._activity is None or self._activity.shape != picture.luma.shape:
            self._activity = ActivityDetector(self._settings, picture)
        elif self._view_changed:
            self._activity.relearn(picture)
        if self._saved:
            self.model_fits, self._saved = self._activity.restore(self._saved), {}
        self._view_changed = False
        return self._activity
