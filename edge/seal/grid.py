"""The grid of block means that a seal keeps of each analysed frame."""

import cv2
import numpy as np

from edge.core.values import Frame, Pixels

# The same for every shape of picture, so that a copy of any size can be laid over it.
COLUMNS, ROWS = 64, 48
GRID_SHAPE = (ROWS + ROWS // 2, COLUMNS)  # Y on top; below it U and V side by side, at half the resolution


def grid_of(frame: Frame) -> Pixels:
    return grid_of_planes(frame.y, frame.u, frame.v)


def grid_of_planes(luma: Pixels, blue: Pixels, red: Pixels) -> Pixels:
    grid = np.empty(GRID_SHAPE, np.uint8)
    y, u, v = planes_of_grid(grid)
    # Resampling and halving comes within a level or so of INTER_AREA's means, at a fraction of its cost.
    y[:] = _halved(_halved(cv2.resize(luma, (4 * COLUMNS, 4 * ROWS))))
    u[:] = _halved(cv2.resize(blue, (COLUMNS, ROWS)))
    v[:] = _halved(cv2.resize(red, (COLUMNS, ROWS)))
    return grid


def planes_of_grid(grid: Pixels) -> tuple[Pixels, Pixels, Pixels]:
    """Views of Y, U and V, in one grid or in a stack of them."""
    return grid[..., :ROWS, :], grid[..., ROWS:, : COLUMNS // 2], grid[..., ROWS:, COLUMNS // 2 :]


def _halved(plane: Pixels) -> Pixels:
    return cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
