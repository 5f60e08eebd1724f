"""Measures how far the camera has shaken from where the background was learned."""

import math

import cv2
import numpy as np

from edge.core.values import Floats, Pixels
from edge.detectors.activity.flow import follow_points
from edge.detectors.shared.picture import median

Shift = tuple[float, float]  # right and down, in pixels
NO_SHIFT = (0.0, 0.0)

_TILES = 5  # one landmark in each of 5x5 tiles, so that no single object holds most of them
_LANDMARKS = 16
_NOISE = 4
_MARGIN_PX = 6
_WINDOW_PX = 11
_AGREEMENT_PX = 0.6
_LEAST_SHIFT_PX = 0.12  # warping by less would only blur


class Landmarks:
    """The best corners of a background."""

    def __init__(self, equalised: Pixels) -> None:
        inner = slice(_MARGIN_PX, -_MARGIN_PX)
        strength = cv2.cornerMinEigenVal(equalised, 5)[inner, inner]
        height, width = (side // _TILES for side in strength.shape)
        corners = []
        for top in range(0, height * _TILES, height):
            for left in range(0, width * _TILES, width):
                _, best, _, (x, y) = cv2.minMaxLoc(strength[top : top + height, left : left + width])
                corners.append((best, left + x + _MARGIN_PX, top + y + _MARGIN_PX))
        self._points = np.array(sorted(corners)[-_LANDMARKS:], np.float32)[:, 1:].copy()
        columns, rows = self._points.astype(np.intp).T
        contrast = cv2.blur(np.abs(equalised - np.float32(128)), (_WINDOW_PX, _WINDOW_PX))[rows, columns]
        self._most_error = contrast + _NOISE  # worse than this is no match: ripples, say, that drift together

    def shift_between(self, background: Pixels, picture: Pixels) -> Shift | None:
        """How far one equalised picture lies from the other; None if the landmarks disagree."""
        moves, errors = follow_points(background, picture, self._points, NO_SHIFT, _WINDOW_PX, levels=2)
        shift = median(moves[:, 0]), median(moves[:, 1])
        length = math.hypot(*shift)
        agreeing = np.hypot(*(moves - shift).T) < _AGREEMENT_PX + length / 4
        if np.count_nonzero(agreeing & (errors < self._most_error)) < _LANDMARKS / 2:
            return None
        return shift if length >= _LEAST_SHIFT_PX else NO_SHIFT


def shifted_back(plane: Floats, shift: Shift) -> Floats:
    if shift == NO_SHIFT:
        return plane
    height, width = plane.shape
    centre = ((width - 1) / 2 + shift[0], (height - 1) / 2 + shift[1])
    return cv2.getRectSubPix(plane, (width, height), centre)


def clear_margins(plane: Floats, shift: Shift) -> None:
    """Zero what `shifted_back` had to invent."""
    x, y = (int(math.copysign(abs(part) + 0.7, part)) for part in shift)
    plane[:, slice(-x, None) if x > 0 else slice(-x)] = 0
    plane[slice(-y, None) if y > 0 else slice(-y)] = 0
