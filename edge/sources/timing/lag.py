"""Measures how much later a sub-stream shows what its main stream shows.

Their stamps share no origin, and a camera may delay either, so only the pictures can tell. What changed
between two of the main stream's keyframes is correlated with what changed in the sub-stream over the same
time, at each lag. Taking changes cancels any lasting difference of tone or detail between the streams.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge.core.values import Floats, Pixels

LONGEST_LAG_S = 8.0
THUMBNAIL_SIZE = (40, 30)
NOISE_LEVELS = 4

_LAGS_S = np.linspace(-LONGEST_LAG_S, LONGEST_LAG_S, 321)
_LEAST_CORRELATION = 0.7
_PEAK_SHARE = 0.9  # of its height
_WIDEST_PEAK_S = 1.5


class Thumbnail(NamedTuple):
    time_s: float
    luma: Pixels


def lag_between(earlier: Thumbnail, later: Thumbnail, sub_stream: Sequence[Thumbnail]) -> float | None:
    """None unless one lag stands out, as none can in a still scene, or before the sub-stream gets there."""
    times_s = np.array([thumbnail.time_s for thumbnail in sub_stream])
    lags_s = _LAGS_S[(earlier.time_s + _LAGS_S >= times_s[0]) & (later.time_s + _LAGS_S <= times_s[-1])]
    if not len(lags_s):
        return None

    def shown_at(time_s: float) -> Pixels:
        nearest = np.searchsorted((times_s[1:] + times_s[:-1]) / 2, time_s + lags_s)
        return np.stack([sub_stream[index].luma for index in nearest])

    change = _changes(earlier.luma[None], later.luma[None])[0]
    changes = _changes(shown_at(earlier.time_s), shown_at(later.time_s))
    correlations = (
        changes @ change / (np.linalg.norm(changes, axis=1) * np.linalg.norm(change) + NOISE_LEVELS**2)
    )
    best = correlations.max()
    peak_s = lags_s[correlations >= _PEAK_SHARE * best]
    if (
        best < _LEAST_CORRELATION
        or np.ptp(peak_s) > _WIDEST_PEAK_S
        or {peak_s[0], peak_s[-1]} & {lags_s[0], lags_s[-1]}
    ):
        return None
    return float(lags_s[correlations == best].mean())


def _changes(before: Pixels, after: Pixels) -> Floats:
    """For each pair of pictures a row, less noise and any change of the whole picture's brightness."""
    changes = (after.astype(np.float32) - before).reshape(len(after), -1)
    changes -= changes.mean(axis=1, keepdims=True)
    return changes - changes.clip(-NOISE_LEVELS, NOISE_LEVELS)
