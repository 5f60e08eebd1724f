"""Changes of scene, by generalised likelihood ratios (Lelescu and Schonfeld, 2003).

The tests run on a DC image from which motion has been taken out. They are quick to alarm, so an alarm is
followed until the change dies down, and is reported only if the picture has been replaced by then.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from edge.config.methods import SceneSettings
from edge.core.values import Finding, Floats, Pixels, Score
from edge.detectors.shared.picture import Picture
from edge.detectors.shared.view import same_view
from edge.detectors.shots.innovation import discontinuity
from edge.stats.sequential_glr import SequentialGlr, covariance_score
from edge.stats.subspace import Subspace

_LEAST_SIGMA, _MOST_SIGMA = 0.7, 2.0  # grey levels
_LONGEST_CHANGE_S = 2.5
_MOST_MOMENTS = 150
_SPEED_WINDOW_S = 0.19
_LEAST_SPEED = 35  # grey levels a second; anything slower is drift
_FLANK_SHARE = 0.55  # of its peak speed, at which a change begins and ends
_LEAST_BREADTH = 0.3  # the typical block's share of the mean change; an object changes only a few
_LEAST_PAUSE_S = 0.1  # changes closer than this are one, such as a fade out and in
_CUT_SHARE = 0.8


class _Moment(NamedTuple):
    time_s: float
    steadied: Floats
    luma: Pixels
    step: float
    speed: float


class ShotModel:
    """Learns the opening of a shot, then tests the pictures that follow against it."""

    def __init__(self, settings: SceneSettings) -> None:
        self._settings = settings
        self._opening: list[Floats] = []
        self._subspace: Subspace | None = None

    def test(self, dc_vector: Floats) -> float:
        """The greater of the two statistics, each over its threshold."""
        settings = self._settings
        if self._subspace is None:
            self._learn(dc_vector)
            return 0.0
        whitened, ratios = self._subspace.whiten(dc_vector), [0.0]
        if settings.mean_threshold:
            ratios.append(self._mean_test.add(whitened) / settings.mean_threshold)
        if settings.covariance_threshold:
            score = covariance_score(whitened, self._subspace.variances)
            ratios.append(self._covariance_test.add(score) / settings.covariance_threshold)
        return max(ratios)

    def _learn(self, dc_vector: Floats) -> None:
        settings = self._settings
        self._opening.append(dc_vector)
        if len(self._opening) == settings.skipped_frames + settings.training_frames:
            samples = np.array(self._opening[settings.skipped_frames :])
            self._subspace = Subspace(samples, _LEAST_SIGMA, _MOST_SIGMA)
            dimensions = self._subspace.variances.size
            self._mean_test = SequentialGlr(dimensions, settings.longest_frames)
            self._covariance_test = SequentialGlr(dimensions**2, settings.longest_frames)


class SceneDetector:
    def __init__(self, settings: SceneSettings, picture: Picture) -> None:
        self._settings = settings
        self._reported_until_s = -np.inf
        self.restart(picture)

    def restart(self, picture: Picture) -> None:
        """A new shot begins here."""
        first = _Moment(picture.time_s, picture.dc_image, picture.luma_blocks, 0.0, 0.0)
        self._moments = deque([first], maxlen=_MOST_MOMENTS)
        self._shot, self._alarmed = ShotModel(self._settings), False

    def process(self, picture: Picture, innovation: Floats) -> tuple[Finding | None, Score]:
        now = self._record(picture, innovation)
        score = Score(self._shot.test(now.steadied.ravel()), 1.0)
        self._alarmed |= score.value >= score.threshold
        if not self._alarmed:
            return None, score
        peak_speed = max(moment.speed for moment in self._moments)
        if peak_speed < _LEAST_SPEED and now.speed < _LEAST_SPEED / 2:
            self._shot, self._alarmed = ShotModel(self._settings), False
        elif now.speed < _FLANK_SHARE * peak_speed:
            finding = self.finish()
            self.restart(picture)
            return finding, score
        return None, score

    def finish(self) -> Finding | None:
        """The change that is under way, if it has replaced the picture by now."""
        change = self._change() if self._alarmed else []
        if len(change) < 2 or not self._replaces(change):
            return None
        continues = change[0].time_s - self._reported_until_s < _LEAST_PAUSE_S
        self._reported_until_s = change[-1].time_s
        if continues:
            return None
        sharpest = max(change[1:], key=lambda moment: moment.step)
        if sharpest.step > _CUT_SHARE * discontinuity(change[-1].steadied - change[0].steadied):
            return Finding("scene", "cut", sharpest.time_s)
        first = next(moment for moment in change[1:] if moment.step > sharpest.step / 4)
        return Finding("scene", "transition", first.time_s)

    def _record(self, picture: Picture, innovation: Floats) -> _Moment:
        moments, now_s = self._moments, picture.time_s
        steadied = moments[-1].steadied + innovation
        earlier = next((m for m in reversed(moments) if now_s - m.time_s >= _SPEED_WINDOW_S), moments[0])
        speed = discontinuity(steadied - earlier.steadied) / max(now_s - earlier.time_s, _SPEED_WINDOW_S)
        moments.append(_Moment(now_s, steadied, picture.luma_blocks, discontinuity(innovation), speed))
        while len(moments) > 2 and now_s - moments[0].time_s > _LONGEST_CHANGE_S:
            moments.popleft()
        return moments[-1]

    def _change(self) -> list[_Moment]:
        """The moments from just before the fastest stretch until now."""
        moments = list(self._moments)
        peak = max(moments, key=lambda moment: moment.speed)
        calm = [m.time_s for m in moments if m.time_s < peak.time_s and m.speed < _FLANK_SHARE * peak.speed]
        start_s = calm[-1] - _SPEED_WINDOW_S / 2 if calm else moments[0].time_s
        return (
            [moment for moment in moments if moment.time_s >= start_s] if peak.speed >= _LEAST_SPEED else []
        )

    def _replaces(self, change: list[_Moment]) -> bool:
        first, last = change[0], change[-1]
        blocks = np.abs(last.steadied - first.steadied).sum(axis=0)
        # A dissolve goes straight from one picture to the next; a busy shot wanders.
        straightness = blocks.mean() / max(sum(moment.step for moment in change[1:]), 1e-6)
        return bool(
            blocks.mean() * straightness >= self._settings.least_change
            and np.median(blocks) >= _LEAST_BREADTH * blocks.mean()
            and not same_view(first.luma, last.luma)
        )
