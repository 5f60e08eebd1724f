"""Small pictures of a video, and the movement between two of its moments."""

import itertools
from collections.abc import Iterable

import cv2
import numpy as np

from edge.core.values import Floats, Ints, Pixels
from edge.forensics.grids import Grids
from edge.seal.grid import COLUMNS, ROWS

LAG_S = 0.3  # movement is measured over this long, or longer

_SIZE = (COLUMNS // 2, ROWS // 2)
_MOST_SKETCHES = 20_000  # a longer video is thinned
_BLOCK = 512
_PER_NOISE = 1.5
_FAINT_LEVELS = 5.0  # movement that adds up to this, beyond the noise, counts for half
_ROUGH_SPEEDS = (0.3, 1, 3, 10)  # movement looks much the same at speeds this close


class Sketches:
    def __init__(self, grids: Iterable[tuple[float, Pixels]], count: int) -> None:
        """From `count` grids, each with its time."""
        stride = count // _MOST_SKETCHES + 1
        self.times_s: Floats = np.empty(len(range(0, count, stride)))
        self._rows = np.empty((len(self.times_s), _SIZE[0] * _SIZE[1]), np.uint8)
        for number, (time_s, grid) in enumerate(itertools.islice(grids, 0, None, stride)):
            self.times_s[number] = time_s
            self._rows[number] = cv2.resize(grid[:ROWS], _SIZE, interpolation=cv2.INTER_AREA).ravel()
        self.interval_s = float(np.median(np.diff(self.times_s))) if len(self.times_s) > 1 else 0.0

    @classmethod
    def of(cls, grids: Grids, numbers: Ints | None = None) -> "Sketches":
        numbers = np.arange(len(grids)) if numbers is None else numbers
        return cls(((grids.times_s[number], grids[int(number)]) for number in numbers), len(numbers))

    def at(self, times_s: Floats) -> Floats:
        """A row for each time, blended from the two pictures around it."""
        places = np.interp(times_s, self.times_s, np.arange(len(self.times_s)))
        before, share = places.astype(int), (places % 1).astype(np.float32)[:, None]
        rows = self._rows[before].astype(np.float32)
        return rows + share * (self._rows[np.minimum(before + 1, len(self._rows) - 1)] - rows)

    def looks(self, times_s: Floats) -> Floats:
        """Unit vectors, whose product says how alike two pictures are, whatever their brightness."""
        rows = self.at(times_s)
        rows -= rows.mean(axis=1, keepdims=True)
        return rows / np.sqrt(dots(rows, rows) + 1)[:, None]

    def movements(self, from_s: Floats, to_s: Floats) -> Floats:
        """Vectors of length 1 where something clearly moved, and 0 where only noise did.

        The root lets a dim figure count beside a bright one, which may be the one that was erased.
        """
        change = self.at(to_s) - self.at(from_s)
        change -= np.median(change[:, ::13], axis=1, keepdims=True)  # any flicker is like any other
        # Most cells change by noise alone, and by more of it at a keyframe.
        noise_levels = 1 + _PER_NOISE * np.abs(change[:, ::5]).clip(max=2).mean(axis=1, keepdims=True)
        beyond = np.maximum(np.abs(change) - noise_levels, 0)
        return np.copysign(np.sqrt(beyond / (beyond.sum(axis=1, keepdims=True) + _FAINT_LEVELS)), change)

    def probes(self, times_s: Floats, lag_s: float) -> Floats:
        """The movement around each time, once for each speed at which this video may play."""
        halves_s = {max(lag_s / speed, self.interval_s) / 2 for speed in _ROUGH_SPEEDS}
        return np.stack([self.movements(times_s - half_s, times_s + half_s) for half_s in sorted(halves_s)])

    def matches(self, probes: Floats, lag_s: float) -> Floats:
        """How alike each probe is to the movement around each sketch, up to 1. Backwards is negative."""
        half_s, best = max(lag_s, self.interval_s) / 2, []
        for some in blocks(len(self.times_s)):
            alike = probes @ self.movements(self.times_s[some] - half_s, self.times_s[some] + half_s).T
            most, least = alike.max(axis=0), alike.min(axis=0)
            best.append(np.where(most > -least, most, least))
        return np.hstack(best)

    def likeness_to(self, looks: Floats) -> Floats:
        """Of each of these looks to each sketch."""
        return np.hstack([looks @ self.looks(self.times_s[some]).T for some in blocks(len(self.times_s))])


def dots(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,ij->i", a, b)


def blocks(length: int) -> list[slice]:
    """To work through in turn, so that memory does not grow with a video."""
    return [slice(first, first + _BLOCK) for first in range(0, length, _BLOCK)]
