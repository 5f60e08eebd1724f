"""Cuts, by a rank test with a constant false-alarm ratio (Liu, Lo, Zhang and Feng, 2004)."""

from collections import deque
from typing import NamedTuple

import numpy as np

from edge.config.methods import CutSettings
from edge.core.values import Finding, Floats, Pixels, Score
from edge.detectors.shared.picture import Picture
from edge.detectors.shots.innovation import discontinuity
from edge.detectors.shots.likeness import same_view
from edge.stats.rank import least_rank_for, level_to_beat

_MOST_STEPS = 2  # in interlaced or converted video, one picture at a cut is a mixture of both shots


class _Rise(NamedTuple):
    time_s: float
    luma_before: Pixels
    steps: tuple[float, ...]


class CutDetector:
    """Reports a cut one picture late, when it is plain that no flash or dissolve was beginning."""

    def __init__(self, settings: CutSettings, picture: Picture) -> None:
        self._settings = settings
        self._references = np.zeros(settings.references, np.float32)  # a ring
        self._stored = 0
        self._guarded: deque[float] = deque()
        self._luma, self._step = picture.luma_blocks, 0.0
        self._rise: _Rise | None = None

    def process(self, picture: Picture, innovation: Floats) -> tuple[Finding | None, Score]:
        step, peak = discontinuity(innovation), self._settings.least_peak
        rise, self._rise, cut = self._rise, None, None
        if rise and min(rise.steps) >= peak * step:
            cut = None if same_view(rise.luma_before, self._luma) else Finding("cut", "cut", rise.time_s)
        elif rise and len(rise.steps) < _MOST_STEPS and step > self._threshold():
            self._rise = rise._replace(steps=(*rise.steps, step))
        if not (cut or self._rise):
            self._remember(self._step)
        score = Score(step, self._threshold())
        if not self._rise and step > score.threshold and step >= peak * self._step:
            self._rise = _Rise(picture.time_s, self._luma, (step,))
        self._luma, self._step = picture.luma_blocks, step
        return cut, score

    def _remember(self, step: float) -> None:
        self._guarded.append(step)
        if len(self._guarded) > self._settings.guard_frames:
            self._references[self._stored % self._references.size] = self._guarded.popleft()
            self._stored += 1

    def _threshold(self) -> float:
        references = self._references[: max(self._stored, 1)]
        least_rank = least_rank_for(references.size, self._settings.false_alarm_ratio)
        return level_to_beat(references, least_rank) + self._settings.margin
