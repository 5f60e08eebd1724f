"""Edgewatch's detectors and the baselines, behind one interface for `evaluate.py`."""

from importlib.util import find_spec

import cv2
import numpy as np

from edge.alarms.events import EventBook
from edge.alarms.pipeline import Pipeline
from edge.config.detection import DetectionSettings
from edge.core.values import Bools, Event, Finding, Frame
from edge.detectors.activity.detector import WARM_UP_S
from edge.sources.frames import Sampler

GAP_S = 1.0


class Contender:
    """Is shown every frame of one clip."""

    def __init__(self) -> None:
        self._book = EventBook(GAP_S)
        self._events: list[Event] = []

    def see(self, frame: Frame) -> None:
        raise NotImplementedError

    def mask(self) -> Bools:
        raise NotImplementedError

    def events(self) -> list[Event]:
        """Call once, at the end."""
        ended = [event for event in (*self._events, *self._finish()) if event.phase == "end"]
        return sorted(ended, key=lambda event: event.raised_s)

    def _finish(self) -> list[Event]:
        return self._book.end_all()

    def _report(self, findings: list[Finding], time_s: float) -> None:
        self._events += self._book.record(findings, time_s)


class Edgewatch(Contender):
    def __init__(self, settings: DetectionSettings, every_frame: bool = False) -> None:
        super().__init__()
        self._pipeline = Pipeline(settings)
        self._sampler = Sampler(None if every_frame else settings.rate_hz)

    def see(self, frame: Frame) -> None:
        if self._sampler.wants(frame.time_s):
            self._step = self._pipeline.process(frame)
            self._events += self._step.events

    def mask(self) -> Bools:
        return self._step.mask

    def _finish(self) -> list[Event]:
        return list(self._pipeline.finish())


class Mog2(Contender):
    """OpenCV's defaults on every frame at full size, less shadows and specks. A large enough blob alarms."""

    def __init__(self, least_share: float) -> None:
        super().__init__()
        self._subtractor, self._least_share = cv2.createBackgroundSubtractorMOG2(), least_share

    def see(self, frame: Frame) -> None:
        foreground = (self._subtractor.apply(frame.picture()) == 255).view(np.uint8)
        self._mask = cv2.medianBlur(foreground, 5)
        areas = cv2.connectedComponentsWithStats(self._mask)[2][1:, cv2.CC_STAT_AREA]
        alarms = frame.time_s >= WARM_UP_S and areas.max(initial=0) >= self._least_share * foreground.size
        self._report([Finding("MOG2", "activity", frame.time_s)] if alarms else [], frame.time_s)

    def mask(self) -> Bools:
        return self._mask > 0


class Histogram(Contender):
    """Lelescu and Schonfeld's baseline (eq. 27), on every third frame as theirs was on I and P pictures."""

    BINS, THRESHOLD, STRIDE = 51, 3.5, 3

    def __init__(self) -> None:
        super().__init__()
        self._counts: np.ndarray | None = None
        self._difference, self._time_s = np.inf, 0.0

    def see(self, frame: Frame) -> None:
        if frame.index % self.STRIDE:
            return
        dc_images = (
            cv2.resize(plane, None, fx=1 / 8, fy=1 / 8, interpolation=cv2.INTER_AREA)
            for plane in (frame.y, frame.u, frame.v)
        )
        counts = np.array([np.histogram(plane, self.BINS, (0, 255))[0] for plane in dc_images])
        if self._counts is not None:
            difference = np.abs(counts - self._counts).sum() ** 2 / (255 / self.BINS)
            if difference > self.THRESHOLD * self._difference:
                # The cut is in one of the three frames since the last; the middle one is within one of it.
                self._report(
                    [Finding("histogram", "cut", (self._time_s + 2 * frame.time_s) / 3)], frame.time_s
                )
            self._difference = difference
        self._counts, self._time_s = counts, frame.time_s


class PySceneDetect(Contender):
    """Its adaptive detector, which is its default, with its default parameters."""

    installed = find_spec("scenedetect") is not None

    def __init__(self, rate_hz: float) -> None:
        from scenedetect import AdaptiveDetector, FrameTimecode

        super().__init__()
        self._detector, self._origin = AdaptiveDetector(), FrameTimecode(0, float(rate_hz))

    def see(self, frame: Frame) -> None:
        cuts = self._detector.process_frame(self._origin + frame.index, frame.picture())
        self._report([Finding("PySceneDetect", "cut", cut.seconds) for cut in cuts], frame.time_s)
