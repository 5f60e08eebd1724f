"""Joins the blocks that the network marks into trails, and says how much each trail proves."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edge.core.values import Bools, Floats
from edge.forensics.passive.tubes import smoothed, tubes_in, widened

_MOST_TRAILS = 5  # in a window
_LEAST_LOG_ODDS, _MOST_LOG_ODDS = -6, 12
_FASTEST_BLOCKS = 3  # by which a fill's edge may be left behind from one picture to the next
_CALM_LOG_ODDS = -1.5


class Trail(NamedTuple):
    pictures: slice
    masks: Bools
    strength: float


def trails_in(log_odds: Floats, rate_hz: float) -> Iterator[Trail]:
    """What misleads the network mostly stays in one place: a lamp, deep shade, a frozen patch."""
    odds = smoothed(log_odds.clip(_LEAST_LOG_ODDS, _MOST_LOG_ODDS), 1, 3)
    # A mark needs others near it just before and after, and counts only beyond what is usual in its place.
    nearby = np.pad(widened(odds, _FASTEST_BLOCKS), ((1, 1), (0, 0), (0, 0)), mode="edge")
    odds = np.minimum(odds, (nearby[:-2] + odds + nearby[2:]) / 3)
    odds -= np.maximum(np.median(odds[::3], axis=0) - _CALM_LOG_ODDS, 0)
    for pictures, masks in tubes_in(odds > 0, odds, _MOST_TRAILS):
        peaks = (odds[pictures] * masks).max(axis=(1, 2))
        share_moving = 1 - masks.mean(axis=0).max()  # of its time, away from the block that it covers longest
        # Its pictures share their faults, so twice as many do not prove twice as much.
        yield Trail(pictures, masks, float(peaks.mean() * share_moving * math.sqrt(len(masks) / rate_hz)))
