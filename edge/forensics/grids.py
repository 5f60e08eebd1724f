"""The grids of a seal or of a video, kept on disk so that memory does not grow with the clip."""

import os
import tempfile
from collections.abc import Iterable
from typing import Self

import cv2
import numpy as np

from edge.core.values import Floats, Ints, Pixels
from edge.seal.grid import COLUMNS, GRID_SHAPE, ROWS
from edge.seal.samples import Sample

_GRID_BYTES = GRID_SHAPE[0] * GRID_SHAPE[1]
_USUAL_INTERVAL_S = 0.1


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

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1]) + self.interval_s

    @property
    def rate_hz(self) -> float:
        return len(self) / self.duration_s

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def __len__(self) -> int:
        return len(self.times_s)

    def __getitem__(self, number: int) -> Pixels:
        return self.between(number, number + 1)[0]

    def between(self, start: int, stop: int) -> Pixels:
        """A stack of grids. The range may reach past either end."""
        start, stop = max(start, 0), min(stop, len(self))
        data = os.pread(self._file.fileno(), (stop - start) * _GRID_BYTES, start * _GRID_BYTES)
        return np.frombuffer(data, np.uint8).reshape(-1, *GRID_SHAPE)

    def nearest(self, times_s: Floats) -> Ints:
        return np.searchsorted((self.times_s[1:] + self.times_s[:-1]) / 2, times_s)

    def sketches(self, times_s: Floats, shrink: int) -> Pixels:
        """The brightness at each time, a row for each, smaller by `shrink` and blended between grids."""
        size = (COLUMNS // shrink, ROWS // shrink)
        rows = np.empty((len(times_s), size[0] * size[1]), np.uint8)
        for row, place in zip(rows, np.interp(times_s, self.times_s, np.arange(len(self))), strict=True):
            pair, share = self.between(int(place), int(place) + 2)[:, :ROWS], place % 1
            blend = cv2.addWeighted(pair[0], 1 - share, pair[-1], share, 0)
            row[:] = cv2.resize(blend, size, interpolation=cv2.INTER_AREA).ravel()
        return rows
