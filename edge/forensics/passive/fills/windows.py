"""Cuts a video into overlapping windows of measured blocks, so that memory does not grow with it."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from edge.config.forensics import ForensicsSettings
from edge.core.values import Pixels
from edge.forensics.edits import Span
from edge.forensics.passive.fills.blocks import Blocks, Grid, measure
from edge.sources.frames import Sampler, planes_of, shrink, upright
from edge.sources.video_file import Decoded

_SQUAREST = 0.75  # rows of blocks for each column
# A picture with larger blocks is halved: noise survives that, and time is quartered.
_LEAST_BLOCK_PX, _MOST_BLOCK_PX = 3, 8.5
_LEAST_PICTURES, _WINDOW_PICTURES = 20, 96  # the pictures are most of the memory
_OVERLAP_PICTURES = 16  # so that a trail across a border is whole in one window


class Window(NamedTuple):
    frames: list[int]
    times_s: list[float]
    pictures: list[Pixels]  # luma, a whole number of pixels to each block
    blocks: Blocks

    @property
    def span(self) -> Span:
        return Span(self.times_s[0], self.times_s[-1])

    @property
    def rate_hz(self) -> float:
        return (len(self.frames) - 1) / self.span.length_s


class Windows:
    def __init__(self, settings: ForensicsSettings) -> None:
        self._settings = settings
        self._sampler = Sampler(settings.rate_hz)
        self._layout: _Layout | None = None  # the first frame's, should a later one differ
        self._before: Pixels | None = None
        self._measured: deque[tuple[int, float, Pixels, Blocks]] = deque(maxlen=_WINDOW_PICTURES)
        self._fresh = 0

    def add(self, decoded: Decoded, rotation_degrees: int) -> Window | None:
        """Gives a window when one is full."""
        if not self._sampler.wants(decoded.time_s):
            return None
        y, u, v = (upright(plane, rotation_degrees) for plane in planes_of(decoded.frame)[:3])
        layout = self._layout = self._layout or _Layout.of(y.shape[1], len(y), self._settings.block_size)
        y, u, v = layout.fitted(y, 1), layout.fitted(u, 2), layout.fitted(v, 2)
        before, self._before = self._before, y
        if before is None:
            return None
        blocks = measure(y, u, v, before, layout.grid, self._settings.pyramid_levels)
        self._measured.append((decoded.number, decoded.time_s, y, blocks))
        self._fresh += 1
        is_full = (
            len(self._measured) == _WINDOW_PICTURES and self._fresh >= _WINDOW_PICTURES - _OVERLAP_PICTURES
        )
        return self.latest() if is_full else None

    def latest(self) -> Window | None:
        """The window that ends here, unless it is too short or has been given."""
        if not self._fresh or len(self._measured) < _LEAST_PICTURES:
            return None
        self._fresh = 0
        frames, times_s, pictures, blocks = map(list, zip(*self._measured, strict=True))
        return Window(frames, times_s, pictures, Blocks(*map(np.stack, zip(*blocks, strict=True))))


class _Layout(NamedTuple):
    size: tuple[int, int]  # to which a picture is shrunk
    grid: Grid
    block_px: int

    @classmethod
    def of(cls, width: int, height: int, block_size: float) -> "_Layout":
        # A share of the longer side, or more where a squarish picture would have too many blocks to keep.
        side_px = block_size * max(width, height, math.sqrt(width * height / _SQUAREST))
        while side_px > _MOST_BLOCK_PX:
            width, height, side_px = max(width // 2, 1), max(height // 2, 1), side_px / 2
        block_px = max(round(side_px), _LEAST_BLOCK_PX)
        return cls((width, height), (max(width // block_px, 1), max(height // block_px, 1)), block_px)

    def fitted(self, plane: Pixels, coarseness: int) -> Pixels:
        """Without the pixels that fill no block."""
        columns, rows = (math.ceil(count * self.block_px / coarseness) for count in self.grid)
        width, height = (math.ceil(side / coarseness) for side in self.size)
        return np.ascontiguousarray(shrink(plane, (width, height))[:rows, :columns])
