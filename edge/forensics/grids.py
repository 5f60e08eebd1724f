"""The grids of a seal or of a video, kept on disk so that memory does not grow with the clip."""

import copy
import itertools
import os
import tempfile
from collections.abc import Iterable
from typing import Self

import cv2
import numpy as np

from edge.core.values import Floats, Ints, Pixels
from edge.forensics.edits import Span
from edge.seal.grid import GRID_SHAPE
from edge.seal.samples import Sample

_GRID_BYTES = GRID_SHAPE[0] * GRID_SHAPE[1]
_USUAL_INTERVAL_S = 0.1
_BLOCK_GRIDS = 512


class Grids:
    """Timed grids, read by number."""

    def __init__(self, samples: Iterable[Sample]) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115  (closed on leaving this object's `with`)
        times_s, steps = [], []
        try:
            for time_s, step, grid in samples:
                self._file.write(grid.tobytes())
                times_s.append(time_s)
                steps.append(step)
            self._file.flush()
        except BaseException:
            self._file.close()
            raise
        self.times_s: Floats = np.array(times_s, float)
        self.steps: Ints = np.array(steps, int)
        self.interval_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else _USUAL_INTERVAL_S
        self.first = 0  # the number, in the whole video, of this object's first grid
        self._window: Ints | None = None

    def part(self, numbers: range) -> Self:
        """Some of these grids, with the times that they have here. It is open while this object is."""
        part, chosen = copy.copy(self), slice(numbers.start, numbers.stop)
        part.times_s, part.steps, part.first = (
            self.times_s[chosen],
            self.steps[chosen],
            self.first + numbers.start,
        )
        return part

    def through(self, window: Ints) -> Self:
        """These grids with their cells rearranged: see `Framing.window`."""
        seen = copy.copy(self)
        seen._window = None if (np.diff(window.ravel()) == 1).all() else window
        return seen

    @property
    def end_s(self) -> float:
        return float(self.times_s[-1]) + self.interval_s

    @property
    def duration_s(self) -> float:
        return self.end_s - float(self.times_s[0])

    @property
    def rate_hz(self) -> float:
        return len(self) / self.duration_s

    def span_of(self, numbers: range) -> Span:
        return Span(float(self.times_s[numbers[0]]), float(self.times_s[numbers[-1]]) + self.interval_s)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    def __len__(self) -> int:
        return len(self.times_s)

    def __getitem__(self, number: int) -> Pixels:
        return self.between(number, number + 1)[0]

    def between(self, start: int, stop: int) -> Pixels:
        """A stack of grids. The range may reach past either end."""
        start, stop = max(start, 0), min(stop, len(self))
        data = os.pread(self._file.fileno(), (stop - start) * _GRID_BYTES, (self.first + start) * _GRID_BYTES)
        rows = np.frombuffer(data, np.uint8).reshape(-1, _GRID_BYTES)
        return rows.reshape(-1, *GRID_SHAPE) if self._window is None else rows.take(self._window, axis=1)

    def spread(self, count: int) -> Pixels:
        """A stack of at most this many, from the first to the last."""
        return np.stack([self[number] for number in evenly(len(self), count)])

    def changes(self) -> Floats:
        """From each grid to the next: the largest change of any cell, in levels."""
        blocks = (
            self.between(first, first + _BLOCK_GRIDS + 1) for first in range(0, len(self), _BLOCK_GRIDS)
        )
        pairs = itertools.chain.from_iterable(map(itertools.pairwise, blocks))
        return np.array([cv2.norm(before, after, cv2.NORM_INF) for before, after in pairs], np.float32)

    def nearest(self, times_s: Floats) -> Ints:
        return np.searchsorted((self.times_s[1:] + self.times_s[:-1]) / 2, times_s)


def evenly(length: int, count: int) -> Ints:
    """At most `count` of the numbers below `length`, with the first and the last."""
    return np.unique(np.linspace(0, length - 1, min(count, length)).astype(int))
