"""How each block, in each picture, departs from what is usual for it."""

from functools import cached_property

import cv2
import numpy as np

from edge.forensics.passive.blocks import Blocks
from edge.forensics.passive.volumes import blurred, widened
from edge.values import Bools, Floats

# Added before a logarithm is taken, so that what rounding alone can do counts for little.
NOISE_FLOOR = 0.05
DETAIL_FLOOR = 0.4
_BLACK_FLOOR = 10

# What the eye would notice: this many levels, and more where the block is restless anyway.
_VISIBLE_BRIGHTNESS = 8
_VISIBLE_COLOUR = 4
_VISIBLE_PER_UNREST = 6

_CLASSES = 4


class Departures:
    """Whatever happens to the whole picture at once, such as a change of light or a keyframe, is taken out."""

    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks
        light = np.log(blocks.y + _BLACK_FLOOR)
        usual_light = np.median(light, axis=0)
        light -= usual_light
        self.brightness = blurred(_less_overall(light) * np.exp(usual_light), 1)  # in levels
        # Both of these are 1 where a departure becomes plain to see.
        self.contrast = _in_visible_units(self.brightness, _VISIBLE_BRIGHTNESS)
        self.tint = np.maximum(
            *(
                np.abs(
                    _in_visible_units(blurred(_less_overall(plane - plane.mean(axis=0)), 1), _VISIBLE_COLOUR)
                )
                for plane in (blocks.u, blocks.v)
            )
        )
        self.visible: Bools = (np.abs(self.contrast) > 1) | (self.tint > 1)
        self._empty = ~widened(self.visible, 2)
        # These two are logarithms of ratios.
        self.noise, self.usual_noise = self._log_departure(blocks.variance + NOISE_FLOOR)
        self.detail, self._usual_detail = self._log_departure(blocks.detail + DETAIL_FLOOR)

    @cached_property
    def lost_detail(self) -> Floats:
        return self._usual_detail - DETAIL_FLOOR - self._blocks.detail

    @cached_property
    def new_detail(self) -> Floats:
        """Edges that the view has nowhere near this block: the outline of something real."""
        unrest = np.minimum(2 * np.median(np.abs(self.detail[::3]), axis=0), 0.6)
        most = cv2.dilate(1.1 * self._usual_detail * np.exp(unrest), np.ones((3, 3), np.uint8))
        return np.maximum(self._blocks.detail + DETAIL_FLOOR - most, 0)

    def _log_departure(self, volume: Floats) -> tuple[Floats, Floats]:
        volume = np.log(volume)
        usual = _median_where(volume, self._empty)
        volume -= usual
        # An encoder treats busy and calm blocks differently, so each is measured against its own kind.
        by_block = volume.reshape(len(volume), -1)
        for members in np.array_split(np.argsort(usual, axis=None), _CLASSES):
            if len(members):
                by_block[:, members] -= np.median(by_block[:, members[::3]], axis=1, keepdims=True)
        return volume, np.exp(usual)


def _less_overall(volume: Floats) -> Floats:
    return volume - np.median(volume[:, ::2, ::2], axis=(1, 2), keepdims=True)


def _in_visible_units(volume: Floats, least_levels: float) -> Floats:
    centred = volume - np.median(volume[::2], axis=0)
    unrest = np.percentile(np.abs(centred[::2]), 35, axis=0).astype(np.float32)
    return centred / (least_levels + _VISIBLE_PER_UNREST * cv2.GaussianBlur(unrest, (0, 0), 1.5))


def _median_where(volume: Floats, chosen: Bools) -> Floats:
    """Over the chosen pictures of each block, or over all where too few are."""
    chosen = chosen | (chosen.sum(axis=0) <= len(volume) // 6)
    ordered = np.sort(np.where(chosen, volume, np.float32(np.inf)), axis=0)
    return np.take_along_axis(ordered, chosen.sum(axis=0, keepdims=True) // 2, axis=0)[0]
