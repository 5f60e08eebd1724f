"""The grid of a decoded frame. A check needs one of every frame, so large frames take a short cut."""

import cv2

from edge.seal.grid import COLUMNS, ROWS, grid_of, grid_of_planes, planes_of_grid
from edge.sources.frames import frame_from_decoded, planes_of, shrink, small_planes, upright
from edge.sources.video_file import Decoded
from edge.values import Pixels

_ROWS_READ = 360  # at least seven for each cell, which brings its mean within about a level


def quick_grid(decoded: Decoded, rotation_degrees: int) -> Pixels:
    number, time_s, frame = decoded
    stride = frame.height // _ROWS_READ
    if stride < 2 or frame.width < 2 * _ROWS_READ:
        return grid_of(frame_from_decoded(frame, number, time_s, rotation_degrees))
    y, u, v, full_range = planes_of(frame)
    y = cv2.resize(y[(stride - 1) // 2 :: stride], None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    u, v = (shrink(cv2.resize(plane, (2 * COLUMNS, 2 * ROWS)), (COLUMNS, ROWS)) for plane in (u, v))
    grid = grid_of_planes(*(upright(plane, rotation_degrees) for plane in (y, u, v)))
    parts = planes_of_grid(grid)
    for part, stretched in zip(parts, small_planes(*parts, full_range), strict=True):
        part[:] = stretched
    return grid
