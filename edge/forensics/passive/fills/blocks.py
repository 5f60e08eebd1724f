"""Aloraini's spatiotemporal filter, and what is measured in each block of a picture."""

from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Floats, Pixels

Grid = tuple[int, int]  # columns and rows of blocks


class Blocks(NamedTuple):
    """Each has the shape (rows, columns) for one picture, and (pictures, rows, columns) for many."""

    mean: Floats  # of the filtered picture: the paper's first feature
    variance: Floats  # and its second
    y: Floats
    u: Floats
    v: Floats


def spatiotemporal_filter(picture: Pixels, before: Pixels, levels: int) -> Floats:
    """A Laplacian pyramid, a temporal high-pass on each band, and the bands summed again (section IV-A).

    Every step is linear, so the difference can be taken first. The bands of a pyramid then sum to the
    picture less its coarsest level, and only that level has to be made.
    """
    change = cv2.subtract(picture, before, dtype=cv2.CV_32F)
    coarse, sizes = change, []
    for _ in range(levels):
        sizes.append(coarse.shape[::-1])
        coarse = cv2.pyrDown(coarse)
    for size in reversed(sizes):
        coarse = cv2.pyrUp(coarse, dstsize=size)
    return change - coarse


def measure(y: Pixels, u: Pixels, v: Pixels, before: Pixels, grid: Grid, levels: int) -> Blocks:
    filtered = spatiotemporal_filter(y, before, levels)
    mean = block_means(filtered, grid)
    variance = (block_means(filtered * filtered, grid) - mean * mean).clip(0, 255**2)
    return Blocks(mean, variance, *(block_means(plane, grid) for plane in (y, u, v)))


def block_means(plane: Floats | Pixels, grid: Grid) -> Floats:
    """Bytes are summed exactly, as their rounded mean would lose faint noise."""
    side = len(plane) // grid[1]
    if plane.dtype != np.uint8 or plane.shape != (grid[1] * side, grid[0] * side):
        return cv2.resize(plane.astype(np.float32, copy=False), grid, interpolation=cv2.INTER_AREA)
    sums = cv2.integral(plane)[::side, ::side]
    return (sums[1:, 1:] - sums[1:, :-1] - sums[:-1, 1:] + sums[:-1, :-1]).astype(np.float32) / side**2
