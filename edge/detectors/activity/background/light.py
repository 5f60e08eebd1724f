"""The light that falls on a view, as a smooth field of gain and tint."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Bools, Floats
from edge.detectors.shared.picture import BLACK_OFFSET, halved, median, resized

WHITE = 255 + BLACK_OFFSET
CLIPPED = WHITE - 15  # by then, one colour has usually reached its limit
EXPOSURE_RATIO = 1.4  # by which a passing car can change the exposure
_WINDOW = 5  # in 8x8 blocks: wider than a walker, narrower than the pool of a lamp
# The nearest known blocks decide, however far away they are.
_FILL_KERNEL = np.exp(-np.abs(np.arange(-19, 20, dtype=np.float32)))


class Planes(NamedTuple):
    """A picture in which light is a factor: black is BLACK_OFFSET, and no colour is zero."""

    luma: Floats
    chroma: Floats  # U and V, half as wide and high

    def dc_image(self) -> Floats:
        return np.array([halved(self.luma, 3), *(halved(plane, 2) for plane in self.chroma)])


class Light:
    def __init__(self, field: Floats) -> None:
        """The field holds log gain, and the tints of U and V, for each 8x8 block."""
        self._field = field
        self.log_gain = np.ascontiguousarray(field[..., 0])
        self.gain = np.exp(self.log_gain)

    @classmethod
    def between(cls, background: Floats, seen: Floats, clear: Bools) -> "Light":
        """The light that turns one DC image into the other, judged by the blocks that nothing hides."""
        ratio = seen[0] / background[0]
        field = cv2.merge([np.log(ratio), *(seen[1:] - ratio * background[1:])])
        if 0 < np.count_nonzero(clear) < clear.size:
            field = _filled(field, clear)
        return cls(cv2.medianBlur(field, _WINDOW))

    def cast_on(self, planes: Planes) -> Planes:
        luma = planes.luma * resized(self.gain, like=planes.luma)
        chroma = planes.chroma * resized(self.gain, like=planes.chroma)
        for plane in (0, 1):
            chroma[plane] += resized(self._field[..., 1 + plane], like=chroma)
        return Planes(cv2.threshold(luma, WHITE, WHITE, cv2.THRESH_TRUNC)[1], chroma)

    def part(self, overall_share: float, local_share: float) -> "Light":
        """Some of this light: one share of its overall gain, and another of the rest."""
        field = self._field * np.float32(local_share)
        field[..., 0] += (overall_share - local_share) * median(self.log_gain)
        return Light(field)


def unlikeness(seen: Floats, known: Floats) -> float:
    """The mean log ratio of two pictures' brightness, beyond what the exposure explains."""
    log_ratio, most = np.log(seen / known), math.log(EXPOSURE_RATIO)
    return float(np.abs(log_ratio - min(max(median(log_ratio), -most), most)).mean())


def _filled(field: Floats, known: Bools) -> Floats:
    """The field with its unknown blocks taken from their known neighbours."""
    weight = cv2.merge([known.astype(np.float32)] * 3)
    known_field = field * weight
    nearby, support = (
        cv2.sepFilter2D(each, -1, _FILL_KERNEL, _FILL_KERNEL) for each in (known_field, weight)
    )
    return np.where(weight > 0, field, nearby / support)
