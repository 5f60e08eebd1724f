"""Changes of scene, by generalised likelihood ratios (Lelescu and Schonfeld, 2003).

The tests run on a DC image from which motion has been taken out. They are quick to alarm, so an alarm only
starts a search of the last seconds, for the window across which the picture was most likely replaced.
"""

import math

import numpy as np

from edge.config.methods import SceneSettings
from edge.core.values import Finding, Floats, Score
from edge.detectors.shared.picture import Picture
from edge.detectors.shots.evidence import log_odds
from edge.detectors.shots.habit import Habit
from edge.detectors.shots.innovation import discontinuity
from edge.detectors.shots.moments import FLANK_S, WINDOWS_S, Moment, Moments, Window
from edge.stats.sequential_glr import SequentialGlr, covariance_score
from edge.stats.subspace import Subspace

_LEAST_SIGMA, _MOST_SIGMA = 0.7, 2.0  # grey levels
_LEAST_LOG_ODDS = 1.5  # many windows are tried, so even odds are too few
_SETTLE_S = 0.5  # the best window stands once none has beaten it for this long
_CUT_SHARE = 0.8  # of the whole change, in one step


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
    def __init__(self, settings: SceneSettings, picture: Picture, habit: Habit) -> None:
        self._settings = settings
        self._moments, self._habit, self._shot = Moments(picture), habit, ShotModel(settings)
        self._search_until_s = -math.inf
        self._best: Window | None = None
        self._best_log_odds = _LEAST_LOG_ODDS

    def process(self, picture: Picture, innovation: Floats) -> tuple[list[Finding], Score]:
        now = self._moments.add(picture, innovation)
        score = Score(self._shot.test(now.steadied.ravel()), 1.0)
        if score.value >= score.threshold:
            self._shot, self._search_until_s = ShotModel(self._settings), now.shown_s + WINDOWS_S[-1]
        self._search(now, FLANK_S)
        is_settled = self._best and now.shown_s - self._best.after.shown_s >= _SETTLE_S
        self._habit.learn(self._moments.recent[0])
        return self._habit.review(self._take_best() if is_settled else None, now), score

    def end_shot(self, cut: Finding) -> list[Finding]:
        """Somebody else has found a cut. Returns the boundaries that stand by now."""
        if self._best and self._best.after.time_s >= cut.start_s:
            self._best = None
        earlier = self._habit.review(self._take_best(), self._moments.recent[-1])
        self._moments.forget_before(cut.start_s)
        return earlier + self._habit.review_cut(cut, self._moments.recent[-1])

    def finish(self) -> list[Finding]:
        """The video ends, perhaps in the middle of a change."""
        now = self._moments.recent[-1]
        self._search(now, flank_s=0)
        return self._habit.review(self._take_best(), now) + self._habit.give_up()

    def _search(self, now: Moment, flank_s: float) -> None:
        if now.shown_s > self._search_until_s:
            return
        windows = self._moments.windows(self._settings.least_change, flank_s)
        if windows and not self._habit.shows_in_part(now):  # which spares most of the work under clouds
            for window in windows:
                if (odds := log_odds(window)) > self._best_log_odds:
                    self._best, self._best_log_odds = window, odds

    def _take_best(self) -> Finding | None:
        window, self._best, self._best_log_odds = self._best, None, _LEAST_LOG_ODDS
        if window is None:
            return None
        first, *moments = window.moments
        self._moments.forget_before(moments[-1].time_s)
        sharpest = max(moments, key=lambda moment: moment.step)
        if sharpest.step > _CUT_SHARE * discontinuity(moments[-1].steadied - first.steadied):
            return Finding("scene", "cut", sharpest.time_s)
        begins = next(moment for moment in moments if moment.step >= sharpest.step / 2)
        return Finding("scene", "transition", begins.time_s)
