"""The random shapes and timings that every part of a take draws on."""

import math
from collections.abc import Callable

import cv2
import numpy as np

from edge.core.values import Floats

Size = tuple[int, int]  # width and height
Effect = Callable[[Floats, float], Floats]  # changes a BGR picture, given the time
Signal = Callable[[float], float]

LONGEST_TAKE_S = 400


class Chance(np.random.Generator):
    def __init__(self, *seeds: int) -> None:
        super().__init__(np.random.PCG64(seeds))

    def odds(self, probability: float) -> bool:
        return self.random() < probability

    def pick(self, *options):
        return options[self.integers(len(options))]

    def between(self, least: float, most: float) -> float:
        """Evenly on a log scale."""
        return math.exp(self.uniform(math.log(least), math.log(most)))

    def wander(self, step_s: float) -> Signal:
        """Drifts between 0 and 1."""
        levels = self.random(int(LONGEST_TAKE_S / step_s) + 2)
        times_s = np.arange(len(levels)) * step_s
        return lambda time_s: float(np.interp(time_s, times_s, levels))

    def switch(self, every_s: float, fade_s: float) -> Signal:
        """Goes between 0 and 1 at random times."""
        times_s = np.cumsum(fade_s + 0.5 + self.exponential(every_s, int(3 * LONGEST_TAKE_S / every_s)))
        levels = (np.arange(2 * len(times_s)) + 1) // 2 % 2 ^ self.integers(2)
        corners_s = np.column_stack([times_s, times_s + fade_s]).ravel()
        return lambda time_s: float(np.interp(time_s, corners_s, levels))

    def blotches(self, size: Size, cells: float) -> Floats:
        """Smooth noise of deviation about 1, with so many blotches across."""
        coarse = self.standard_normal((max(round(cells * size[1] / size[0]), 2), round(cells)), np.float32)
        return cv2.resize(coarse, size, interpolation=cv2.INTER_CUBIC)

    def shadows(self, size: Size) -> Floats:
        """The hard shadows of one light: 1 where it reaches."""
        pattern = self.blotches(size, self.between(3, 20)) + self.uniform(-0.3, 1.2)
        return np.clip(0.5 + self.between(1, 12) * pattern, 0, 1)

    def tint(self, most: float) -> Floats:
        """From cold to warm, as a factor of blue, green and red."""
        return np.float32(1 + self.uniform(-0.5, 1) * most * np.array([-1, 0, 1]))


def spot(size: Size, x: float, y: float, across: float, down: float) -> Floats:
    """A Gaussian, placed in fractions of the frame."""
    columns, rows = (np.linspace(0, 1, side, dtype=np.float32) for side in size)
    return np.float32(np.outer(np.exp(-(((rows - y) / down) ** 2)), np.exp(-(((columns - x) / across) ** 2))))


def coloured(plane: Floats, colour=(1, 1, 1)) -> Floats:
    return cv2.merge([np.float32(plane * share) for share in colour])


def blended(picture: Floats, other: Floats, cover: Floats) -> Floats:
    return cv2.blendLinear(picture, other, 1 - cover, cover)
