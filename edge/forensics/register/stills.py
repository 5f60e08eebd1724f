"""A few small pictures from all over a video, and the bars that they show."""

import numpy as np

from edge.core.values import Box, Floats, Pixels
from edge.forensics.register.framing import WHOLE
from edge.sources.frames import frame_from_decoded
from edge.sources.video_file import Decoded

_MOST_STILLS = 32
_FLAT_LEVELS, _RIPPLE_LEVELS = 5, 45
_MARGIN_PX = 2  # next to a bar, the picture is part bar
_LEAST_CONTENT = 0.2  # of each side


class Stills:
    """Evenly spaced, however long the video turns out to be."""

    def __init__(self) -> None:
        self.pictures: list[Pixels] = []
        self._stride = 1

    def add(self, decoded: Decoded, rotation_degrees: int) -> None:
        if decoded.number % self._stride:
            return
        picture = frame_from_decoded(decoded.frame, decoded.number, decoded.time_s, rotation_degrees).y
        if not self.pictures or picture.shape == self.pictures[0].shape:
            self.pictures.append(picture)
        if len(self.pictures) == _MOST_STILLS:
            self.pictures, self._stride = self.pictures[::2], 2 * self._stride

    def content(self, usual: Floats) -> Box:
        """The picture without the flat, unchanging bars at its sides. `usual` is the median still."""
        stack = np.stack(self.pictures)
        (top, bottom), (left, right) = (
            _between_bars(usual, stack),
            _between_bars(usual.T, stack.swapaxes(1, 2)),
        )
        return Box(left, top, right, bottom) if min(right - left, bottom - top) > _LEAST_CONTENT else WHOLE


def _between_bars(usual: Floats, stack: Pixels) -> tuple[float, float]:
    """From top to bottom. An encoder leaves ripples in a bar, so it need be flat only mostly."""

    def bar(order: slice) -> float:
        level = np.median(usual[order][0])
        is_flat = np.percentile(np.abs(usual - level), 90, axis=1) <= _FLAT_LEVELS
        is_still = (
            np.maximum(stack.max(axis=(0, 2)) - level, level - stack.min(axis=(0, 2))) <= _RIPPLE_LEVELS
        )
        rows = int(np.argmin((is_flat & is_still)[order]))
        return (rows + _MARGIN_PX) / len(usual) if rows > 1 else 0.0

    return bar(slice(None)), 1 - bar(slice(None, None, -1))
