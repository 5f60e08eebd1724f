"""A connected region that runs through a stack of block pictures, and how it travels."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Bools, Floats, Ints
from edge.forensics.passive.tubes import tubes_in, widened

_MOST_TUBES = 8  # the largest; the rest are specks
_LEAST_TUBE_BLOCKS = 60
_STRIDES = (12, 18, 27, 40, 60, 90, 135)  # lengths, in pictures, over which a tube may run straight
_LEAST_WOBBLE = 0.01  # of the frame; about a block


class Tube(NamedTuple):
    pictures: slice
    mask: Bools  # for those pictures only

    @property
    def areas(self) -> Ints:
        return self.mask.sum(axis=(1, 2))

    def without_tails(self) -> "Tube":
        """Less the pictures at either end in which it is a mere speck."""
        areas = self.areas
        first, last = np.flatnonzero(areas >= self.typical(areas) / 12)[[0, -1]]
        return Tube(
            slice(self.pictures.start + first, self.pictures.start + last + 1), self.mask[first : last + 1]
        )

    def values(self, volume: Floats) -> Floats:
        return volume[self.pictures][self.mask]

    def totals(self, pictures: Floats, margin: int = 0) -> Floats:
        """For each of the tube's pictures: its sum over the tube and this many blocks around."""
        return pictures.sum(axis=(1, 2), where=widened(self.mask, margin))

    def typical(self, series: Floats) -> float:
        """The median of one value for each picture, weighted by the tube's area."""
        order = np.argsort(series)
        weights = self.areas[order].cumsum()
        return float(series[order[np.searchsorted(weights, weights[-1] / 2)]])


class Travel(NamedTuple):
    distance: float  # as a share of the frame
    steadiness: float  # distance over wobble, and more for lasting longer


def blurred(volume: Floats, sigma: float) -> Floats:
    result = np.empty_like(volume)
    for picture, out in zip(volume, result, strict=True):
        out[:] = cv2.GaussianBlur(picture, (0, 0), sigma)
    return result


def steadied(volume: Floats) -> Floats:
    """Each picture averaged with its two neighbours."""
    return cv2.blur(volume.reshape(len(volume), -1), (1, 3)).reshape(volume.shape)


def large_tubes_in(masks: Bools) -> Iterator[Tube]:
    tubes = (Tube(*tube) for tube in tubes_in(masks, masks, _MOST_TUBES))
    return (tube for tube in tubes if tube.mask.sum() >= _LEAST_TUBE_BLOCKS)


def travel_of(tube: Tube) -> Travel:
    """The tube's steadiest straight run. Leaves flicker in place; walkers go somewhere."""
    areas, (_, rows, columns) = tube.areas, tube.mask.shape
    moments = np.stack(
        (tube.mask.sum(axis=1) @ np.arange(columns), tube.mask.sum(axis=2) @ np.arange(rows)), 1
    )
    centres = moments / np.maximum(areas, 1)[:, None] / max(rows, columns)
    best = Travel(0, 0)
    for length in _STRIDES:
        for start in range(0, max(len(areas) - length * 3 // 4, 1), length // 5):
            seen = start + np.flatnonzero(areas[start : start + length])
            if len(seen) < 0.7 * length:
                continue
            weights = areas[seen] / areas[seen].sum()
            time, place = seen - weights @ seen, centres[seen] - weights @ centres[seen]
            velocity = (weights * time) @ place / (weights @ time**2)
            wobble = np.sqrt(weights @ ((place - np.outer(time, velocity)) ** 2).sum(axis=1))
            distance = float(np.linalg.norm(velocity) * np.sqrt(12 * weights @ time**2))
            steadiness = distance / (wobble + _LEAST_WOBBLE) * np.sqrt(len(seen) / 15)
            best = max(best, Travel(distance, float(steadiness)), key=lambda travel: travel.steadiness)
    return best
