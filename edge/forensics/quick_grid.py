"""The grid of a decoded frame. A check needs one of every frame, so large frames take a short cut."""

from functools import cache

import cv2
import numpy as np

from edge.core.values import Pixels
from edge.forensics.register.framing import Framing
from edge.seal.grid import GRID_SHAPE, grid_of, grid_of_planes, planes_of_grid
from edge.sources.frames import frame_from_decoded, planes_of, small_planes, upright
from edge.sources.video_file import Decoded

# At least seven rows for each cell bring its mean within about a level.
_LUMA_ROWS, _CHROMA_ROWS = 360, 180


def quick_grid(decoded: Decoded, rotation_degrees: int) -> Pixels:
    number, time_s, frame = decoded
    if min(frame.width, frame.height) < 2 * _LUMA_ROWS:
        return grid_of(frame_from_decoded(frame, number, time_s, rotation_degrees))
    y, u, v, full_range = planes_of(frame)
    planes = _thinned(y, _LUMA_ROWS), *(_narrowed(_thinned(plane, _CHROMA_ROWS)) for plane in (u, v))
    return _full_range(grid_of_planes(*(upright(plane, rotation_degrees) for plane in planes)), full_range)


def reframed_grid(decoded: Decoded, rotation_degrees: int, framing: Framing) -> Pixels:
    """The grid of the camera's view, wherever that lies in this frame."""
    *planes, full_range = planes_of(decoded.frame)
    grid = np.empty(GRID_SHAPE, np.uint8)
    for part, plane in zip(planes_of_grid(grid), planes, strict=True):
        part[:] = framing.in_view(upright(plane, rotation_degrees), (part.shape[1], part.shape[0]))
    return _full_range(grid, full_range)


def _full_range(grid: Pixels, full_range: bool) -> Pixels:
    parts = planes_of_grid(grid)
    for part, stretched in zip(parts, small_planes(*parts, full_range), strict=True):
        part[:] = stretched
    return grid


def _thinned(plane: Pixels, least_rows: int) -> Pixels:
    """Some of the rows, halved both ways. Most of the cost is in fetching them from memory."""
    stride = _stride(len(plane), least_rows)
    return cv2.resize(plane[(stride - 1) // 2 :: stride], None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


def _narrowed(plane: Pixels) -> Pixels:
    """The grid samples colour coarsely, and would otherwise pass over most of these columns."""
    return cv2.resize(plane, None, fx=0.5, fy=1)


@cache
def _stride(rows: int, least_rows: int) -> int:
    """Only one that divides the rows evenly keeps the cells in their places."""
    return max((stride for stride in range(1, rows // least_rows + 1) if rows % (2 * stride) == 0), default=1)
