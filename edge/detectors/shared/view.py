"""What a view looks like whatever the light, and how much of it another still shows."""

import math
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Bools, Floats, Pixels
from edge.detectors.shared.picture import BLACK_OFFSET, block_means, median

_SEARCH_BLOCKS = 10
_SHIFT_GAIN = 0.05  # a shift is believed if it finds this much more of the pattern
_WINDOW = (7, 7)
_MATCHING_CORRELATION = 0.5
_FAINTEST_PATTERN = 0.015  # in log brightness
_DETAIL_PX = (3, 9, 27)
_TILES = (8, 6)
_ROUNDING_ENERGY = 1 / 12


class View(NamedTuple):
    blocks: Floats  # the brightness of each block, above BLACK_OFFSET
    pattern: Floats  # the log brightness of each block, less that around it
    detail: Floats  # the energy in each tile of fine, medium and coarse detail

    @classmethod
    def of(cls, luma: Pixels, working_shape: tuple[int, ...]) -> "View":
        """It takes the whole frame, as the working picture is too small to show a slight blur."""
        blocks = block_means(cv2.resize(luma, working_shape[::-1]).astype(np.float32)) + BLACK_OFFSET
        scales = [luma, *(cv2.blur(luma, (side, side)) for side in _DETAIL_PX)]
        detail = np.array([_energy(finer, coarser).ravel() for finer, coarser in pairwise(scales)])
        return cls(blocks, pattern_of(blocks), detail)

    @property
    def contrast(self) -> float:
        return float(np.abs(self.pattern).mean())

    @property
    def brightness(self) -> float:
        return float(self.blocks.mean()) - BLACK_OFFSET


class Likeness(NamedTuple):
    kept: float  # the share of the reference's pattern that is still there
    offset: float  # how far it has shifted, as a share of the longer side
    sharpness: float  # 1: as sharp as the reference


def likeness(reference: View, view: View) -> Likeness:
    kept, offset = share_kept(reference.pattern, view.pattern), 0.0
    if kept < 1 - _SHIFT_GAIN:
        x, y = likeliest_shift(reference.pattern, view.pattern)
        kept_if_shifted = share_kept(reference.pattern, np.roll(view.pattern, (-y, -x), axis=(0, 1)))
        if kept_if_shifted > kept + _SHIFT_GAIN:
            kept, offset = kept_if_shifted, math.hypot(x, y) / max(view.pattern.shape)
    return Likeness(kept, offset, _sharpness(reference, view))


def pattern_of(blocks: Floats) -> Floats:
    log = np.log(blocks)
    return log - cv2.blur(log, (5, 5))


def likeliest_shift(reference: Floats, pattern: Floats) -> tuple[int, int]:
    # Stripes fit as well anywhere along them, so they are taken out.
    spots = reference - reference.mean(axis=0) - reference.mean(axis=1, keepdims=True)
    x, y = cv2.minMaxLoc(cv2.matchTemplate(np.pad(pattern, _SEARCH_BLOCKS), spots, cv2.TM_CCORR))[3]
    return x - _SEARCH_BLOCKS, y - _SEARCH_BLOCKS


def share_kept(reference: Floats, pattern: Floats) -> float:
    matches, patterned = same_pattern(reference, pattern)
    return float(matches[patterned].mean()) if patterned.any() else 1.0


def same_pattern(reference: Floats, pattern: Floats) -> tuple[Bools, Bools]:
    """The blocks that still show the reference's pattern, and those in which it has one."""
    product, reference_power, power = (
        cv2.blur(a * b, _WINDOW)
        for a, b in ((reference, pattern), (reference, reference), (pattern, pattern))
    )
    matches = product > _MATCHING_CORRELATION * np.sqrt(np.abs(reference_power * power)) + 1e-7
    patterned = reference_power > _FAINTEST_PATTERN**2
    return matches & patterned, patterned


def _sharpness(reference: View, view: View) -> float:
    """Judged tile by tile where there is most to see, so that neither a lamp nor a visitor sways it."""
    tiles = np.argsort(reference.detail[1])[-reference.detail.shape[1] // 3 :]
    fine, medium, coarse = view.detail[:, tiles] / reference.detail[:, tiles]
    # A heavy blur leaves only noise in the fine detail, so it shows one step down.
    return min(median(fine / medium), median(medium / coarse)) ** 0.5


def _energy(plane: Pixels, smoothed: Pixels) -> Floats:
    difference = cv2.absdiff(plane, smoothed)
    energy = cv2.multiply(difference, difference, dtype=cv2.CV_32F)
    return cv2.resize(energy, _TILES, interpolation=cv2.INTER_AREA) + _ROUNDING_ENERGY
