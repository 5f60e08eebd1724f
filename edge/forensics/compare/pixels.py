"""Compares one frame of a copy with its original, pixel by pixel."""

from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Bools, Floats, Pixels
from edge.forensics.compare.cells import NEIGHBOURS, OUTLINE_SHARE, worst_pair
from edge.forensics.register.fit import exact, likeness, outlines
from edge.forensics.register.framing import Framing
from edge.forensics.register.look import Look, Planes, fit_look
from edge.forensics.robust import robust_fit
from edge.sources.frames import shrink, size_within

# What a block of an honest copy may be off by, in levels, is the sum of these.
_BASE_LEVELS = 4.0
_PER_NOISE = 5.5  # of the usual error where the picture is busiest, which is where encoders err most
_PER_CONTRAST = 0.14
_PER_CORRECTION = 0.15  # of what the look changed: editors bend red, green and blue, not brightness
_BUSIEST_PERCENT, _FLAT_LEVELS = 15, 1.0
_MOST_SLIP_PX = 3

_FITTING_SIDES_PX = (200, 640)
_CLEARLY_LESS = 0.97
_LARGE_PX = 400  # on the shorter side; from there on, blocks are 8 pixels wide and not 4
_MORE_CONTRAST = 1.6
_OTHER_SHADE_LEVELS = 25


class Difference(NamedTuple):
    excess: float  # in tolerances
    altered: Bools  # blocks where what was there is blurred, recoloured or redrawn in its own likeness
    covered: Bools  # blocks where something stands out that was not there


def exactly(framing: Framing, shown: Pixels, original: Pixels) -> Framing:
    """To a fraction of a pixel, from a framing that was fitted to cells. That stays unless it is beaten."""
    fitted = framing
    for side_px in _FITTING_SIDES_PX:
        size = size_within(shown.shape[1], len(shown), side_px)
        source = cv2.GaussianBlur(
            shrink(original, size_within(original.shape[1], len(original), 2 * side_px)), (3, 3), 0
        )
        usable = cv2.erode(framing.inside(size).view(np.uint8), NEIGHBOURS, iterations=3).view(bool)
        render = partial(Framing.in_copy, picture=source, size=size)
        fitted = exact(fitted, render, target := shrink(shown, size), usable, in_view=False)
    wanted = outlines(target)[usable]
    before, after = (1 - likeness(outlines(render(each))[usable], wanted) for each in (framing, fitted))
    return fitted if after < _CLEARLY_LESS * before else framing


class PixelComparer:
    """For frames of one size."""

    def __init__(self, framing: Framing, shape: tuple[int, ...]) -> None:
        self._framing, self._size = framing, (shape[1], shape[0])
        self._block_px = block_px = 8 if min(shape) >= _LARGE_PX else 4
        self._shape = (max(shape[0] // block_px, 1), max(shape[1] // block_px, 1))
        # The outermost pixels are part bar, or were padded by a scaler.
        inside = np.zeros(shape, np.uint8)
        inside[2:-2, 2:-2] = cv2.erode(framing.inside(self._size).view(np.uint8), NEIGHBOURS, iterations=2)[
            2:-2, 2:-2
        ]
        left, top, width, height = cv2.boundingRect(inside)
        self._blocks = np.s_[
            -(-top // block_px) : (top + height) // block_px,
            -(-left // block_px) : (left + width) // block_px,
        ]

    def of_copy(self, planes: Planes) -> Planes:
        half = (self._size[0] // 2, self._size[1] // 2)
        sizes = (self._size, half, half)
        return self._softened(*(shrink(plane, size) for plane, size in zip(planes, sizes, strict=True)))

    def of_original(self, planes: Planes) -> Planes:
        half = (self._size[0] // 2, self._size[1] // 2)
        sizes = (self._size, half, half)
        return self._softened(
            *(self._framing.in_copy(plane, size) for plane, size in zip(planes, sizes, strict=True))
        )

    def difference(self, shown: Planes, original: Planes, look: Look | None = None) -> Difference:
        look = look or look_of(shown, original)
        expected = look.applied_to(*original)
        errors = [cv2.subtract(a, b, dtype=cv2.CV_32F) for a, b in zip(shown, expected, strict=True)]
        contrast = self._spread(expected[0])
        colour_contrast = np.hypot(self._spread(expected[1]), self._spread(expected[2]))
        corrections = [
            self._size_of(cv2.subtract(a, b, dtype=cv2.CV_32F))
            for a, b in zip(expected, original, strict=True)
        ]
        correction = np.linalg.norm(corrections, axis=0)
        luma = _excess(self._size_of(errors[0]), contrast, correction)
        colour = _excess(np.hypot(*map(self._size_of, errors[1:])), colour_contrast, correction)
        excess = np.maximum(luma, colour)
        altered, covered = np.zeros((2, *self._shape), bool)
        if (worst := worst_pair(excess)) > 1:
            outline = cv2.morphologyEx((excess > OUTLINE_SHARE).view(np.uint8), cv2.MORPH_CLOSE, NEIGHBOURS)
            count, labels = cv2.connectedComponents(outline)
            shown_contrast, shifts = (
                self._spread(shown[0].astype(np.float32)),
                [self._means(each) for each in errors],
            )
            for label in np.flatnonzero(np.bincount(labels[excess > 1], minlength=count) >= 2):
                here = labels == label
                if colour[here].max() <= 1 and self._has_slipped(
                    here, errors[0], expected[0], luma[here].max()
                ):
                    continue
                stands_out = (
                    np.linalg.norm(shown_contrast[here]) > _MORE_CONTRAST * np.linalg.norm(contrast[here])
                    or np.linalg.norm([shift[here].mean() for shift in shifts]) > _OTHER_SHADE_LEVELS
                )
                (covered if stands_out else altered)[self._blocks][here] = True
        return Difference(worst if (altered | covered).any() else min(worst, 1), altered, covered)

    def _has_slipped(self, blocks: Bools, error: Floats, expected: Floats, excess: float) -> bool:
        """Whether the error only runs along the edges there, as if they lay a little to one side."""
        here = blocks.repeat(self._block_px, axis=0).repeat(self._block_px, axis=1)
        slopes = np.column_stack([slope[here] for slope in np.gradient(expected)])
        slip_px = np.linalg.lstsq(slopes, error[here], rcond=None)[0]
        left = np.linalg.norm(error[here] - slopes @ slip_px) / np.linalg.norm(error[here])
        return bool(np.hypot(*slip_px) < _MOST_SLIP_PX and left * excess < 1)

    def _softened(self, y: Pixels, u: Pixels, v: Pixels) -> Planes:
        """Without the grain, which no two encoders keep alike."""

        def soft(plane: Pixels, block_px: int) -> Pixels:
            rows, columns = (slice(part.start * block_px, part.stop * block_px) for part in self._blocks)
            return cv2.GaussianBlur(plane[rows, columns], (5, 5), 1)

        return soft(y, self._block_px), soft(u, self._block_px // 2), soft(v, self._block_px // 2)

    def _means(self, plane: Floats) -> Floats:
        rows = self._blocks[0].stop - self._blocks[0].start
        while len(plane) > rows:
            plane = cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        return plane

    def _size_of(self, error: Floats) -> Floats:
        return np.sqrt(self._means(error * error))

    def _spread(self, plane: Floats) -> Floats:
        """The standard deviation around each block."""
        mean, square = (cv2.blur(self._means(each), (3, 3)) for each in (plane, plane * plane))
        return np.sqrt(np.maximum(square - mean * mean, 0))


def blended(shown: Planes, before: Planes, original: Planes, after: Planes) -> Planes:
    """The mix of three frames most like the copy's. Some converters blend, and a pair may be a frame off."""
    middle = original[0][::2, ::2].astype(np.float32)
    terms = np.stack([(each[0][::2, ::2] - middle).ravel() for each in (before, after)], axis=1)
    motion = np.abs(terms).sum(axis=1)
    moving = motion >= np.percentile(motion[::7], 99)
    terms = np.column_stack((terms[moving], middle.ravel()[moving], np.ones(moving.sum())))
    early, late, gain, _ = robust_fit(terms, shown[0][::2, ::2].ravel()[moving].astype(float))
    early, late = np.clip(np.array([early, late]) / max(gain, 0.1), 0, 1)
    y, u, v = (
        cv2.addWeighted(
            cv2.addWeighted(a, early, c, late, 0, dtype=cv2.CV_32F),
            1,
            b,
            1 - early - late,
            0,
            dtype=cv2.CV_8U,
        )
        for a, b, c in zip(before, original, after, strict=True)
    )
    return y, u, v


def look_of(shown: Planes, original: Planes) -> Look:
    (y, u, v), (shown_y, shown_u, shown_v) = original, shown
    return fit_look((y[None], u[None], v[None]), (shown_y[None], shown_u[None], shown_v[None]), step=1)


def _excess(error: Floats, contrast: Floats, correction: Floats) -> Floats:
    # By night most blocks may be plain black, and say nothing of the noise.
    busy = np.percentile(contrast[contrast >= min(_FLAT_LEVELS, contrast.max())], 100 - _BUSIEST_PERCENT)
    noise = np.median(error[contrast >= busy])
    return error / (
        _BASE_LEVELS + _PER_NOISE * noise + _PER_CONTRAST * contrast + _PER_CORRECTION * correction
    )
