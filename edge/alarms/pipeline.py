"""Frames in, events out. `scan` and the daemon both run this."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import cv2
import numpy as np

from edge.config.detection import DetectionSettings
from edge.errors import InputError
from edge.values import Bools, Box, Event, Floats, Frame, Score


@dataclass(frozen=True)
class Step:
    """What one frame led to."""

    events: tuple[Event, ...]
    scores: Mapping[str, Score]
    mask: Bools
    boxes: tuple[Box, ...]
    active_zones: frozenset[str]
    ready: bool


class Pipeline:
    def __init__(self, settings: DetectionSettings) -> None:
        self._settings = settings
        self._background: Floats | None = None
        self._open: Event | None = None
        self._count = 0
        self._now_s = self._teach_until_s = 0.0

    @property
    def teaching(self) -> bool:
        return self._now_s < self._teach_until_s

    def process(self, frame: Frame) -> Step:
        self._now_s = now_s = frame.time_s
        luma = np.log(cv2.blur(frame.y, (3, 3)).astype(np.float32) + 16)
        if self._background is None or self._background.shape != luma.shape:
            self._background = luma
        change = luma - self._background
        self._background += 0.05 * change
        mask = np.abs(change - cv2.blur(change, (31, 31))) > 0.25
        events = self.advance(now_s)
        boxes: tuple[Box, ...] = ()
        if mask.mean() > 0.005 and not self.teaching:
            left, top, width, height = cv2.boundingRect(mask.astype(np.uint8))
            rows, columns = mask.shape
            boxes = (Box(left / columns, top / rows, (left + width) / columns, (top + height) / rows),)
            if self._open is None:
                self._count += 1
                self._open = Event(
                    self._count, "activity", "start", now_s, now_s, now_s, ("motion",), (), boxes
                )
                events += (self._open,)
            self._open = replace(self._open, end_s=now_s)
        return Step(events, {"motion": Score(float(mask.mean()), 0.005)}, mask, boxes, frozenset(), True)

    def advance(self, time_s: float) -> tuple[Event, ...]:
        return self.finish() if self._open and time_s - self._open.end_s >= self._settings.gap_s else ()

    def finish(self) -> tuple[Event, ...]:
        event, self._open = self._open, None
        return (replace(event, phase="end"),) if event else ()

    def reconfigure(self, settings: DetectionSettings) -> None:
        self._settings = settings

    def accept_view(self) -> None:
        self._background = None

    def teach(self, seconds: float) -> None:
        self._teach_until_s = self._now_s + seconds

    def export_model(self) -> bytes:
        return b"model"

    def restore_model(self, data: bytes) -> None:
        if data != b"model":
            raise InputError("the saved model is damaged")
