"""Finds the speed at which a copy plays, from where a few of its liveliest moments lie in the seal."""

import numpy as np

from edge.core.values import Floats, Pixels
from edge.forensics.grids import Grids
from edge.forensics.sealed.alignment import TICK_S, motion_between, shrink_for

_SLOWEST, _FASTEST = 1 / 8, 32

_MOMENTS = 64
_LAG_S = 0.3  # of the camera's time, over which movement is measured
_ROUGH_SPEEDS = (0.25, 0.5, 1, 2, 4, 8)  # movement looks much the same at speeds this close
_BLOCK_TICKS = 2048
_NEAR_MISS = 0.05  # a match that falls this short of a moment's best counts for a third
_LEAST_MATCH = 0.6
_LEAST_SCORE = 3.0  # about as many moments that lie on the line
_SHARE_FOR_NORMAL = 0.85  # of the best score: normal speed is the likelier
_LINES = 100
_ROUNDING_S = 0.06
_ROUND_SPEEDS = (2, 4, 3, 8, 16, 5, 6, 10, 1.5, 1.25, 1.75, 2.5, 1.1, 1.2, 0.5, 0.25, 0.75)


class Moments:
    """What moves at some moments of a copy. They lie thickest where it is liveliest."""

    def __init__(self, copy: Grids, changes: Floats, count: int = _MOMENTS) -> None:
        liveliness = np.cumsum(np.append(0, np.clip(changes - 1, 0.1, 10) ** 2))
        frames = np.searchsorted(liveliness, (np.arange(count) + 0.5) / count * liveliness[-1])
        self.times_s: Floats = copy.times_s[np.unique(frames)]
        self.shrink = shrink_for(copy.duration_s)
        lags_s = np.unique([max(_LAG_S / speed, copy.interval_s) for speed in _ROUGH_SPEEDS])
        before, after = (
            copy.sketches((self.times_s + side * lags_s[:, None]).ravel(), self.shrink)
            for side in (-0.5, 0.5)
        )
        self._motions = motion_between(before, after)

    def matches(self, sketches: Pixels, times_s: Floats, backwards: bool = False) -> Floats:
        """For each moment and each of a seal's sketches: how alike their movement is, up to 1."""
        before = np.searchsorted(times_s, times_s - _LAG_S * 0.4, "right").clip(1) - 1
        after = np.searchsorted(times_s, times_s + _LAG_S * 0.4).clip(max=len(times_s) - 1)
        if backwards:
            before, after = after, before
        result = np.empty((len(self.times_s), len(sketches)), np.float32)
        for first in range(0, len(sketches), _BLOCK_TICKS):
            block = slice(first, first + _BLOCK_TICKS)
            products = self._motions @ motion_between(sketches[before[block]], sketches[after[block]]).T
            result[:, block] = products.reshape(-1, len(result), products.shape[1]).max(axis=0)
        return result


def speed_of(moments: Moments, seal: Grids, round_speeds: list[float]) -> float:
    """1 unless another explains the copy clearly better. It is negative if the copy runs backwards."""
    ticks_s = np.arange(seal.times_s[0], seal.times_s[-1] + TICK_S / 2, TICK_S)
    sketches = seal.sketches(ticks_s, moments.shrink)
    lines = _Lines(moments.times_s, ticks_s, moments.matches(sketches, ticks_s))
    normal = lines.score(1.0)
    if normal >= _SHARE_FOR_NORMAL * lines.most:
        return 1.0
    score, speed = lines.best(sign=1)
    if score < lines.most / 2:
        reverse = _Lines(moments.times_s, ticks_s, moments.matches(sketches, ticks_s, backwards=True))
        if (found := reverse.best(sign=-1))[0] > max(2 * score, reverse.most / 2, 3 * _LEAST_SCORE):
            return found[1]
    if score < _LEAST_SCORE or normal >= _SHARE_FOR_NORMAL * score:
        return 1.0
    speed, length_s = lines.exact(speed)
    candidates = (1.0, *_ROUND_SPEEDS, *round_speeds)
    return next((each for each in candidates if abs(each - speed) * length_s / 2 < _ROUNDING_S), speed)


class _Lines:
    """At one speed, the moments lie on a line through the seal's time; after a cut, on a parallel one."""

    def __init__(self, times_s: Floats, ticks_s: Floats, matches: Floats) -> None:
        best = matches.max(axis=1)
        placed = best >= _LEAST_MATCH
        self._times_s, self._ticks_s, best = times_s[placed], ticks_s, best[placed, None]
        self._places_s = ticks_s[matches[placed].argmax(axis=1)]
        self._worth = np.pad(np.exp((matches[placed] - best) / _NEAR_MISS) * best**2, ((0, 0), (1, 1)))
        self.most = float((best**2).sum())

    def score(self, speed: float) -> float:
        """Of the best two lines at this speed."""
        if not self.most:
            return 0.0
        worth = self._worth_on(speed, self._places_s - speed * self._times_s)
        first = worth[worth.sum(axis=1).argmax()]
        return float(np.maximum(first, 0.9 * worth).sum(axis=1).max())

    def best(self, sign: int) -> tuple[float, float]:
        """The highest score, and its speed."""
        early, late = np.triu_indices(len(self._times_s), 1)
        speeds = (self._places_s[late] - self._places_s[early]) / (self._times_s[late] - self._times_s[early])
        possible = (sign * speeds >= _SLOWEST) & (sign * speeds <= _FASTEST)
        speeds, early = speeds[possible], early[possible]
        singly = self._worth_on(speeds[:, None], self._places_s[early] - speeds * self._times_s[early]).sum(
            axis=1
        )
        return max(
            ((self.score(speed), float(speed)) for speed in speeds[np.argsort(-singly)[:_LINES]]),
            default=(0, 1),
        )

    def exact(self, speed: float) -> tuple[float, float]:
        """By least squares over the moments on the best line. Also gives how far apart those lie."""
        offsets_s = self._places_s - speed * self._times_s
        offset_s = offsets_s[self._worth_on(speed, offsets_s).sum(axis=1).argmax()]
        near = np.abs(offsets_s - offset_s) < 1.6 * TICK_S
        if near.sum() < _LEAST_SCORE:
            return speed, 0.0
        return float(np.polyfit(self._times_s[near], self._places_s[near], 1)[0]), float(
            np.ptp(self._times_s[near])
        )

    def _worth_on(self, speed: float | Floats, offsets_s: Floats) -> Floats:
        ticks = (offsets_s[:, None] + speed * self._times_s - self._ticks_s[0]) / TICK_S
        return self._worth[
            np.arange(len(self._times_s)), (ticks + 1.5).clip(0, len(self._ticks_s) + 1).astype(int)
        ]
