"""Tells what has stood there all along, such as a parked car behind a cat, from what has come."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Box, Floats, Frame, Pixels

_AGE_S = 2.0  # and up to twice that
_SAME_CORRELATION = 0.7
_BLACK_LEVEL, _PLAIN_CONTRAST = 8, 0.1


class Scenery(NamedTuple):
    """The luma of one frame, and of an earlier one."""

    now: Pixels
    before: Pixels

    def includes(self, box: Box) -> bool:
        """Whether any half of the box looks as it did. The other half may be hidden by what passes."""
        return _is_half_alike(self._within(box))

    def includes_figure(self, box: Box) -> bool:
        """The same by its pattern. A far figure's box is mostly background, whose shades stay the same."""
        both = self._within(box)
        return bool(both.size) and _is_half_alike(np.array([_pattern(levels) for levels in both]))

    def is_unchanged(self, box: Box) -> bool:
        """Whether all of the box has the pattern that it had, even if a shadow now lies across it."""
        both = self._within(box)
        return bool(both.size) and _correlation(*map(_pattern, both)) > _SAME_CORRELATION

    def _within(self, box: Box) -> Floats:
        height, width = self.now.shape
        rows = slice(int(box.top * height), math.ceil(box.bottom * height))
        columns = slice(int(box.left * width), math.ceil(box.right * width))
        if self.before.shape != self.now.shape:
            return np.zeros((2, 0, 0))
        return np.stack([self.now[rows, columns], self.before[rows, columns]]).astype(float)


class Past:
    """Keeps a small frame from a few seconds ago. It copies nothing."""

    def __init__(self) -> None:
        self._older = self._newer = np.zeros((0, 0), np.uint8)
        self._newer_s = -math.inf

    def scenery_of(self, frame: Frame) -> Scenery:
        if frame.y.shape != self._newer.shape:
            self._newer, self._newer_s = frame.y, -math.inf
        if abs(frame.time_s - self._newer_s) >= _AGE_S:
            self._older, self._newer, self._newer_s = self._newer, frame.y, frame.time_s
        return Scenery(frame.y, self._older)


def _is_half_alike(both: Floats) -> bool:
    halves = (*np.array_split(both, 2, axis=1), *np.array_split(both, 2, axis=2))
    return any(_correlation(*half) > _SAME_CORRELATION for half in halves if half.size)


def _pattern(levels: Floats) -> Floats:
    """Each pixel against those around it, and bounded, so that a shadow's edge counts for no more."""
    logs = np.log(levels + _BLACK_LEVEL)
    return np.tanh((logs - cv2.blur(logs, (5, 5))) / _PLAIN_CONTRAST)


def _correlation(one: Floats, other: Floats) -> float:
    """Unmoved by a light that has come on."""
    one, other = one - one.mean(), other - other.mean()
    return float((one * other).sum() / math.sqrt((one**2).sum() * (other**2).sum() + 1))
