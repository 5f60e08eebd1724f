"""Cuts, by a rank test with a constant false-alarm ratio (Liu, Lo, Zhang and Feng, 2004)."""

from collections import deque

import numpy as np

from edge.config.methods import CutSettings
from edge.core.values import Finding, Floats, Score
from edge.detectors.shared.picture import Picture
from edge.detectors.shared.view import same_view
from edge.detectors.shots.innovation import discontinuity
from edge.stats.rank import least_rank_for, level_to_beat


class CutDetector:
    """Reports a cut one picture late, when it is plain that no flash or dissolve was beginning."""

    def __init__(self, settings: CutSettings, picture: Picture) -> None:
        self._settings = settings
        self._references = np.zeros(settings.references, np.float32)  # a ring
        self._stored = 0
        self._guarded: deque[float] = deque()
        self._luma, self._step = picture.luma_blocks, 0.0
        self._candidate: Finding | None = None

    def process(self, picture: Picture, innovation: Floats) -> tuple[Finding | None, Score]:
        step, peak = discontinuity(innovation), self._settings.least_peak
        cut = self._candidate if self._step >= peak * step else None
        if not cut:
            self._remember(self._step)
        score = Score(step, self._threshold())
        rises = step > score.threshold and step >= peak * self._step
        replaced = rises and not same_view(self._luma, picture.luma_blocks)
        self._candidate = Finding("cut", "cut", picture.time_s) if replaced else None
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
