"""The views on which takes are staged: what each real clip shows while nobody is there."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from edge.core.values import Pixels
from edge.demo.scene import hallway
from edge.detectors.shared.picture import working_size
from edge.forensics.edits import runs_of
from tools.labelled_clips import LabelledClip
from tools.simulator.chance import Chance

UNLABELLED, QUIET, VISIT = range(3)
_RATE_HZ = 15  # more would only fill the memory
_LEAST_QUIET_S, _MOST_REAL_S = 2.0, 50.0


@dataclass(frozen=True)
class Stage:
    camera: str
    rate_hz: float
    pictures: list[Pixels]  # BGR, at the detectors' working size
    labels: np.ndarray  # one for each picture

    @classmethod
    def of(cls, clip: LabelledClip) -> "Stage":
        step = max(round(clip.rate_hz / _RATE_HZ), 1)
        pictures = [
            cv2.resize(frame.picture(), working_size(frame), interpolation=cv2.INTER_AREA)
            for frame in clip.frames()
            if frame.index % step == 0 and frame.index < (clip.tamper_frame or np.inf)
        ]
        labels = np.full(len(pictures) * step, UNLABELLED)
        for label, spans in ((QUIET, clip.quiet), (VISIT, clip.visits)):
            for first, last in spans:
                labels[first : last + 1] = label
        return cls(clip.camera, clip.rate_hz / step, pictures, labels[::step])

    @classmethod
    def drawn(cls, seed: int) -> "Stage":
        return cls("drawn", _RATE_HZ, [hallway(160, 120, seed).clip(0, 255).astype(np.uint8)], np.zeros(1))

    def empty(self, chance: Chance) -> Iterator[Pixels]:
        """A quiet span, back and forth for ever. A clip that has none gives its median picture."""
        if spans := self._quiet_spans():
            loop = [self.pictures[number] for number in chance.pick(*spans)]
            loop = loop[:: chance.pick(1, 1, 1, 2)]  # in a stronger wind
        else:
            loop = [np.median(self.pictures[:: len(self.pictures) // 30 + 1], axis=0).astype(np.uint8)]
        while True:
            yield from loop + loop[-2:0:-1]

    def whole(self, chance: Chance) -> list[int]:
        """The numbers of the pictures up to a real visit and through it, after a wait in any quiet span."""
        arrival = chance.pick(*np.flatnonzero(np.diff(self.labels == VISIT, prepend=False))[::2])
        first, wait = 0, []
        if earlier := [span for span in self._quiet_spans() if span[-1] < arrival]:
            span = list(earlier[-1])
            turns = 1 + int(chance.uniform(0, 25) * self.rate_hz / len(span))
            first, wait = span[0], (span[:-1] + span[:0:-1]) * turns
        return wait + list(range(first, min(len(self.labels), arrival + int(_MOST_REAL_S * self.rate_hz))))

    def _quiet_spans(self) -> list[range]:
        return [span for span in runs_of(self.labels == QUIET) if len(span) >= _LEAST_QUIET_S * self.rate_hz]
