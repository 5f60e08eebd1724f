"""A Laplace CUSUM in every block (Avgerinakis, Briassouli and Kompatsiaris, 2010)."""

import cv2
import numpy as np

from edge.config.methods import MotionSettings
from edge.core.values import Bools, Floats, Ints
from edge.detectors.shared.picture import BLOCK_PX, block_means
from edge.stats.cusum import RunningThreshold, cusum_step
from edge.stats.forgetting import forgetting_rate
from edge.stats.kurtosis import excess_kurtosis
from edge.stats.laplace import Laplace, laplace_from_moments, laplace_log_ratio

# The input is in units of each pixel's noise; no fit may claim to be much surer than that.
_LEAST_SCALE = 1.0
_MOST_SURPRISE = 12  # more proves nothing more, and its fourth power would linger
_KURTOSIS_MEMORY_S = 0.15
_LEAST_THRESHOLD = 1.0
# What passes through a block teaches its baseline no more than a change of this size would.
_MOST_LEARNED = 3.0
_MOST_MOMENTS = np.array([[_MOST_LEARNED], [_MOST_LEARNED**2]], np.float32)


class MotionDetector:
    def __init__(self, settings: MotionSettings, shape: tuple[int, ...]) -> None:
        self._settings = settings
        self._grid = (shape[0] // BLOCK_PX, shape[1] // BLOCK_PX)
        blocks = self._grid[0] * self._grid[1]
        self._before = np.zeros((2, blocks), np.float32)  # mean, and mean square
        self._after = np.zeros((2, blocks), np.float32)
        self._fourth_power = np.zeros(blocks, np.float32)
        self._total = np.zeros(blocks, np.float32)
        self._threshold = RunningThreshold(blocks)

    def measure(self, surprise: Floats, elapsed_s: float, occupied: Bools) -> Floats:
        """Each block's sum over its threshold. The `occupied` blocks keep their baseline as it is."""
        settings = self._settings
        surprise = cv2.threshold(surprise, _MOST_SURPRISE, 0, cv2.THRESH_TRUNC)[1]
        square = surprise * surprise
        moments = np.array([block_means(surprise).ravel(), block_means(square).ravel()])
        after_rate = forgetting_rate(elapsed_s, settings.after_s) if settings.after_s else 1
        self._after += after_rate * (moments - self._after)

        log_ratio = np.zeros_like(self._total)
        active = self._activity_area(square, elapsed_s)
        if active.size:
            log_ratio[active] = self._log_ratio(surprise, active)
        threshold = np.maximum(self._threshold.level(settings.deviations), _LEAST_THRESHOLD)
        total = cusum_step(self._total, log_ratio, settings.drift)
        # No more than the threshold is carried over, so that the sum falls as soon as the block is clear.
        self._total = np.minimum(total, threshold)

        rate = ~occupied.ravel() * np.float32(forgetting_rate(elapsed_s, settings.before_s))
        self._before += rate * (np.minimum(moments, _MOST_MOMENTS) - self._before)
        self._threshold.learn(np.minimum(self._total, _MOST_LEARNED), rate)
        return (total / threshold).reshape(self._grid)

    def reset(self) -> None:
        """Forget the evidence so far, which a change of light explains (section 4.2)."""
        self._total[:] = 0

    def _activity_area(self, square: Floats, elapsed_s: float) -> Ints:
        rate = forgetting_rate(elapsed_s, _KURTOSIS_MEMORY_S)
        self._fourth_power += rate * (block_means(square * square).ravel() - self._fourth_power)
        # Against the variance before: against its own, a person who stands still would look like noise.
        kurtosis = excess_kurtosis(self._fourth_power, np.maximum(self._before[1], 2 * _LEAST_SCALE**2))
        return np.flatnonzero(kurtosis > self._settings.least_kurtosis)

    def _log_ratio(self, surprise: Floats, blocks: Ints) -> Floats:
        """The mean evidence of a pixel in each of these blocks."""
        rows, columns = np.divmod(blocks, self._grid[1])
        pixels = surprise.reshape(self._grid[0], BLOCK_PX, self._grid[1], BLOCK_PX)[rows, :, columns]
        before, after = (_fit(moments.take(blocks, axis=1)) for moments in (self._before, self._after))
        return (
            laplace_log_ratio(pixels.reshape(blocks.size, -1).T.copy(), before, after).sum(axis=0)
            / BLOCK_PX**2
        )


def _fit(moments: Floats) -> Laplace:
    return laplace_from_moments(moments[0], moments[1], _LEAST_SCALE)
