"""Optical flow, computed only where something has changed."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Bools, Floats, Pixels

_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.03)
_WINDOW_PX = 7
_REACH_PX = 10
# Light changes a patch where it is. Only motion makes it match much better somewhere else.
_MOST_ERROR_LEFT = 0.6


class Flow(NamedTuple):
    move: Floats  # the median of the points that moved
    agreeing: float  # the share of all points that made about that move


def follow_points(
    before: Pixels,
    after: Pixels,
    points: Floats,
    guess: Floats | tuple[float, float],
    window_px: int,
    levels: int,
) -> tuple[Floats, Floats]:
    """Each point's move by Lucas and Kanade, and the mean difference left in its window."""
    found, status, error = cv2.calcOpticalFlowPyrLK(
        before,
        after,
        points,
        points + np.asarray(guess, np.float32),
        winSize=(window_px, window_px),
        maxLevel=levels,
        criteria=_STOP,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    return found - points, np.where(status.ravel() > 0, error.ravel(), np.inf)


def shared_move(before: Pixels, after: Pixels, points: Floats, guess: Floats) -> Flow:
    """The move that these points of `before` made together."""
    # Flow builds pyramids of whatever it is given, so it is given only what the points can reach.
    left, top, width, height = cv2.boundingRect(points)
    reach = _REACH_PX + int(math.hypot(*guess))
    corner = max(left - reach, 0), max(top - reach, 0)
    window = slice(corner[1], top + height + reach), slice(corner[0], left + width + reach)
    before, after, points = before[window], after[window], points - np.array(corner, np.float32)

    moves, error = follow_points(before, after, points, guess, _WINDOW_PX, levels=1)
    columns, rows = points.astype(np.intp).T
    error_in_place = cv2.blur(cv2.absdiff(before, after), (_WINDOW_PX, _WINDOW_PX))[rows, columns]
    moving: Bools = error < _MOST_ERROR_LEFT * error_in_place - 0.5
    moves = moves[moving]
    if not len(moves):
        return Flow(np.zeros(2), 0.0)
    move = np.sort(moves, axis=0)[len(moves) // 2]
    agreeing = np.hypot(*(moves - move).T) < 1 + math.hypot(*move) / 3
    return Flow(move, int(np.count_nonzero(agreeing)) / len(points))
