"""The place of the camera's view in a copy's picture, and the moves between the two."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import cv2
import numpy as np

from edge.core.values import Bools, Box, Floats, Ints, Pixels
from edge.seal.grid import COLUMNS, GRID_SHAPE, ROWS, planes_of_grid

WHOLE = Box(0, 0, 1, 1)
_FINE = 4  # a cell's mean is taken over this many points each way
_UNMOVED_CELLS = 0.25
_CELL_SLACK = 0.12  # of a cell: this much may be missing from one that is compared


@dataclass(frozen=True, eq=False)
class Framing:
    to_copy: Floats  # a 3x3 homography from fractions of the view to fractions of the copy
    content: Box = WHOLE  # the copy without its bars

    @classmethod
    def plain(cls) -> Self:
        return cls(np.eye(3))

    def is_like(self, other: "Framing") -> bool:
        """Whether the two place the view alike, but for what the comparison's own filter absorbs."""
        shifts = moved(np.linalg.inv(other.to_copy) @ self.to_copy, corners(self.shown)) - corners(self.shown)
        return bool((np.abs(shifts) * [COLUMNS, ROWS]).max() < _UNMOVED_CELLS)

    @property
    def shown(self) -> Box:
        """The part of the view that the copy has, in fractions of the view."""
        return _clipped(_inscribed(moved(np.linalg.inv(self.to_copy), corners(self.content))), WHOLE)

    @property
    def place(self) -> Box:
        """Where that part lies, in fractions of the copy."""
        return _clipped(_inscribed(moved(self.to_copy, corners(WHOLE))), self.content)

    @cached_property
    def cells(self) -> tuple[slice, slice]:
        """The rows and columns of a seal's grid that the copy has whole."""
        return _whole_cells(self.shown, ROWS, COLUMNS)

    @cached_property
    def visible(self) -> Bools:
        mask = np.zeros((ROWS, COLUMNS), bool)
        mask[self.cells] = True
        return mask

    @cached_property
    def window(self) -> Ints:
        """For each cell of a grid, the one to read in its place.

        What the copy lacks is filled with a reflection of what it has. Done to the seal too, that lets every
        later step work on whole grids.
        """
        window = np.arange(GRID_SHAPE[0] * GRID_SHAPE[1]).reshape(GRID_SHAPE)
        for plane in planes_of_grid(window):
            kept = _whole_cells(self.shown, *plane.shape)
            margins = [(part.start, side - part.stop) for part, side in zip(kept, plane.shape, strict=True)]
            plane[:] = np.pad(plane[kept], margins, "symmetric")
        return window

    def in_view(self, picture: np.ndarray, size: tuple[int, int], fineness: int = _FINE) -> np.ndarray:
        """Means of a picture of the copy, over the view divided into `size` parts."""
        return _resampled(picture, self.to_copy, size, fineness)

    def in_copy(self, picture: np.ndarray, size: tuple[int, int]) -> np.ndarray:
        """A picture of the view, placed as the copy has it."""
        return _resampled(picture, np.linalg.inv(self.to_copy), size, 1)

    def inside(self, size: tuple[int, int]) -> Bools:
        """The pixels of a copy of this size that show the view."""
        mask = np.zeros(size[::-1], bool)
        mask[_whole_cells(self.place, *mask.shape)] = True
        return mask

    def mask_in_copy(self, mask: Bools) -> Bools:
        if self.is_like(self.plain()):
            return mask
        size = (2 * COLUMNS, 2 * ROWS)
        return (self.in_copy(mask * np.uint8(255), size) > 100) & self.inside(size)


def onto(box: Box) -> Floats:
    """The map from the unit square to a box."""
    return np.array([[box.right - box.left, 0, box.left], [0, box.bottom - box.top, box.top], [0, 0, 1.0]])


def corners(box: Box) -> Floats:
    return np.array(
        [[box.left, box.top], [box.right, box.top], [box.right, box.bottom], [box.left, box.bottom]]
    )


def moved(matrix: Floats, points: Floats) -> Floats:
    return cv2.perspectiveTransform(points[None].astype(float), matrix)[0]


def _inscribed(points: Floats) -> Box:
    (left, top), (right, bottom) = np.sort(points, axis=0)[1:3].tolist()
    return Box(left, top, right, bottom)


def _clipped(box: Box, bounds: Box) -> Box:
    return Box(*np.clip(box, bounds[:2] * 2, bounds[2:] * 2).tolist())


def _whole_cells(box: Box, rows: int, columns: int) -> tuple[slice, slice]:
    def whole(start: float, end: float, count: int) -> slice:
        first = min(int(np.ceil(start * count - _CELL_SLACK)), count - 1)
        return slice(first, max(int(end * count + _CELL_SLACK), first + 1))

    return whole(box.top, box.bottom, rows), whole(box.left, box.right, columns)


def _resampled(picture: np.ndarray, to_picture: Floats, size: tuple[int, int], fineness: int) -> Pixels:
    width, height = size[0] * fineness, size[1] * fineness
    # The picture is first shrunk to about as many points as are taken from it, so that none is skipped.
    needed = np.hypot(*(np.linalg.inv(to_picture)[:2, :2] * [[width], [height]]))
    while (np.array(picture.shape[1::-1]) >= 2 * needed).all():  # halving is by far the quickest way
        even = picture[: len(picture) // 2 * 2, : picture.shape[1] // 2 * 2]
        to_picture = np.diag([*np.divide(picture.shape, even.shape)[1::-1], 1]) @ to_picture
        picture = cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    if ((have := np.array(picture.shape[1::-1])) > (2 if fineness > 1 else 1.2) * needed).any():
        smaller = np.minimum(have, np.ceil(needed)).astype(int).tolist()
        picture = cv2.resize(picture, smaller, interpolation=cv2.INTER_AREA)
    matrix = _to_pixels(*picture.shape[1::-1]) @ to_picture @ np.linalg.inv(_to_pixels(width, height))
    flags = cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR
    result = cv2.warpPerspective(
        picture, matrix, (width, height), flags=flags, borderMode=cv2.BORDER_REPLICATE
    )
    return result if fineness == 1 else cv2.resize(result, size, interpolation=cv2.INTER_AREA)


def _to_pixels(width: int, height: int) -> Floats:
    return np.array([[width, 0, -0.5], [0, height, -0.5], [0, 0, 1]])
