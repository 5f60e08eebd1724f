"""Aloraini's spatiotemporal filter, and what is measured in each block of a picture."""

from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Floats, Pixels


class Blocks(NamedTuple):
    """Each has the shape (rows, columns) for one picture, and (pictures, rows, columns) for many."""

    mean: Floats  # of the filtered picture: the paper's first feature
    variance: Floats  # and its second
    y: Floats
    u: Floats
    v: Floats
    detail: Floats  # the mean size of the finest band of the pyramid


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


def measure(y: Pixels, u: Pixels, v: Pixels, before: Pixels, block_px: int, levels: int) -> Blocks:
    rows, columns = (max(side // block_px, 1) for side in y.shape)

    def block_means(plane: Floats) -> Floats:
        whole = plane[: rows * block_px, : columns * block_px]
        return cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA)

    filtered, levels_y = spatiotemporal_filter(y, before, levels), y.astype(np.float32)
    mean = block_means(filtered)
    return Blocks(
        mean=mean,
        variance=(block_means(filtered * filtered) - mean * mean).clip(0, 255**2),
        y=block_means(levels_y),
        u=cv2.resize(u, (columns, rows), interpolation=cv2.INTER_AREA).astype(np.float32),
        v=cv2.resize(v, (columns, rows), interpolation=cv2.INTER_AREA).astype(np.float32),
        detail=block_means(np.abs(levels_y - cv2.GaussianBlur(levels_y, (5, 5), 0))),
    )
