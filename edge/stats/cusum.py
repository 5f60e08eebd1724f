"""Page's cumulative sum, for many streams at once (Avgerinakis et al., eq. 4 and 5)."""

import numpy as np

from edge.core.values import Floats


def cusum_step(total: Floats, log_ratio: Floats, drift: float) -> Floats:
    """The sum after one more frame (eq. 4)."""
    # A model fitted to the very samples that it scores always wins a little. The drift takes that back.
    return np.maximum(total + log_ratio - drift, 0)


class RunningThreshold:
    """The mean of each stream's past sums, plus so many of their deviations (eq. 5)."""

    def __init__(self, streams: int) -> None:
        self._mean = np.zeros(streams, np.float32)
        self._mean_square = np.zeros(streams, np.float32)

    def level(self, deviations: float) -> Floats:
        variance = np.maximum(self._mean_square - self._mean * self._mean, 0)
        return self._mean + deviations * np.sqrt(variance)

    def learn(self, total: Floats, rate: Floats | float) -> None:
        self._mean += rate * (total - self._mean)
        self._mean_square += rate * (total * total - self._mean_square)
