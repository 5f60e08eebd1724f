"""Cuts a video into overlapping windows of measured blocks, so that memory does not grow with it."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from edge.config.forensics import ForensicsSettings
from edge.core.values import Pixels
from edge.forensics.edits import Span
from edge.forensics.passive.blocks import Blocks, measure
from edge.sources.frames import Sampler, shrink

_SQUAREST = 0.86  # rows of blocks for each column
_LEAST_BLOCK_PX, _TEXTURE_PX = 3, 4  # a block's side: at least, and at most where its texture is kept
_LEAST_PICTURES, _WINDOW_PICTURES = 20, 160
_OVERLAP_PICTURES = 30  # so that a trail across a border is whole in one window


class Window(NamedTuple):
    frames: list[int]
    times_s: list[float]
    pictures: list[Pixels]
    blocks: Blocks  # in half precision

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
        self._before: Pixels | None = None
        self._measured: deque[tuple[int, float, Pixels, np.ndarray]] = deque(maxlen=_WINDOW_PICTURES)
        self._fresh = 0

    def wants(self, time_s: float) -> bool:
        return self._sampler.wants(time_s)

    def add(self, frame: int, time_s: float, y: Pixels, u: Pixels, v: Pixels) -> Window | None:
        """Gives a window when one is full."""
        before, self._before = self._before, y
        if before is None:
            return None
        # A share of the longer side, or more where a squarish picture would have too many blocks to keep.
        share = self._settings.block_size
        side = max(
            round(share * max(y.shape)), math.ceil(share * math.sqrt(y.size / _SQUAREST)), _LEAST_BLOCK_PX
        )
        blocks = measure(y, u, v, before, side, self._settings.pyramid_levels)
        (rows, columns), kept = blocks.y.shape, min(side, _TEXTURE_PX)
        picture = shrink(y[: rows * side, : columns * side], (columns * kept, rows * kept))
        self._measured.append((frame, time_s, picture, np.array(blocks, np.float16)))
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
        return Window(frames, times_s, pictures, Blocks(*np.stack(blocks, axis=1)))
