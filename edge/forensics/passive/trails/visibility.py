"""What the eye would notice in each block of each picture, and how its noise and detail depart."""

import cv2
import numpy as np

from edge.core.values import Bools, Floats
from edge.forensics.passive.blocks import Blocks
from edge.forensics.passive.trails.volumes import blurred
from edge.forensics.passive.tubes import widened

# Added before a logarithm is taken, so that what rounding alone can do counts for little.
_NOISE_FLOOR = 0.05
_DETAIL_FLOOR = 0.4
_BLACK_FLOOR = 10

# What the eye would notice: this many levels, and more where the block is restless anyway.
_VISIBLE_BRIGHTNESS = 8
_VISIBLE_COLOUR = 4
_VISIBLE_PER_UNREST = 6

_SHADED_LEVELS = 2  # too faint to notice, but enough to make a block restless
_CLASSES = 4


class Visibility:
    """Whatever happens to the whole picture at once, such as a keyframe or a change of light, is taken out.

    Volumes that are only looked up are kept in half precision: they are most of a check's memory.
    """

    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks
        # Both of these are 1 where a departure becomes plain to see.
        self.contrast, self.shaded = _contrast_and_shade(blocks.y)
        self.tint = np.maximum(_tint(blocks.u), _tint(blocks.v))
        self.visible: Bools = (np.abs(self.contrast) > 1) | (self.tint > 1)
        self._empty = ~widened(self.visible, 2)
        # These two are logarithms of ratios.
        self.noise, _ = self._log_departure(blocks.variance, _NOISE_FLOOR)
        self.detail, self._usual_detail = self._log_departure(blocks.detail, _DETAIL_FLOOR)

    def lost_detail(self, pictures: slice) -> Floats:
        return self._usual_detail - _DETAIL_FLOOR - self._blocks.detail[pictures]

    def new_detail(self, pictures: slice) -> Floats:
        """Edges that the view has nowhere near this block: the outline of something real."""
        unrest = np.minimum(2 * np.median(np.abs(self.detail[::3]), axis=0), 0.6)
        most = cv2.dilate(1.1 * self._usual_detail * np.exp(unrest), np.ones((3, 3), np.uint8))
        return np.maximum(self._blocks.detail[pictures] - (most - _DETAIL_FLOOR), 0)

    def _log_departure(self, volume: Floats, floor: float) -> tuple[Floats, Floats]:
        volume = np.log(volume.astype(np.float32) + floor)
        usual = _median_where(volume, self._empty)
        volume -= usual
        # An encoder treats busy and calm blocks differently, so each is measured against its own kind.
        by_block = volume.reshape(len(volume), -1)
        for members in np.array_split(np.argsort(usual, axis=None), _CLASSES):
            if len(members):
                by_block[:, members] -= np.median(by_block[:, members[::3]], axis=1, keepdims=True)
        return volume, np.exp(usual)


def _contrast_and_shade(y: Floats) -> tuple[Floats, Bools]:
    light = np.log(y.astype(np.float32) + _BLACK_FLOOR)
    usual = np.median(light[::2], axis=0)
    light = blurred(_less_usual(light, usual) * np.exp(usual), 1)  # in levels again
    shaded = np.abs(light) > _SHADED_LEVELS
    return _in_visible_units(light, _VISIBLE_BRIGHTNESS), shaded


def _tint(plane: Floats) -> Floats:
    plane = plane.astype(np.float32)
    return np.abs(_in_visible_units(blurred(_less_usual(plane, plane.mean(axis=0)), 1), _VISIBLE_COLOUR))


def _less_usual(volume: Floats, usual: Floats) -> Floats:
    """In place: less each block's usual value, and then less each picture's."""
    volume -= usual
    volume -= np.median(volume[:, ::2, ::2], axis=(1, 2), keepdims=True)
    return volume


def _in_visible_units(volume: Floats, least_levels: float) -> Floats:
    volume -= np.median(volume[::2], axis=0)
    unrest = np.percentile(np.abs(volume[::2]), 35, axis=0).astype(np.float32)
    volume /= least_levels + _VISIBLE_PER_UNREST * cv2.GaussianBlur(unrest, (0, 0), 1.5)
    return volume.astype(np.float16)


def _median_where(volume: Floats, chosen: Bools) -> Floats:
    """Over the chosen pictures of each block, or over all where too few are."""
    chosen = chosen | (chosen.sum(axis=0) <= len(volume) // 6)
    ordered = np.where(chosen, volume, np.float32(np.inf))
    ordered.sort(axis=0)
    return np.take_along_axis(ordered, chosen.sum(axis=0, keepdims=True) // 2, axis=0)[0]
