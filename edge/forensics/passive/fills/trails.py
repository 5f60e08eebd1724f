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
_CALM_LOG_ODDS, _MARKED_LOG_ODDS = -2.5, -1
_UNFILLED_SHARE = 0.6  # of a picture, at least


class Trail(NamedTuple):
    pictures: slice
    masks: Bools
    strength: float


def trails_in(log_odds: Floats, lost_edges: Floats, rate_hz: float) -> Iterator[Trail]:
    excess = _steadied(log_odds) - _MARKED_LOG_ODDS
    for pictures, masks in tubes_in(excess > 0, excess, _MOST_TRAILS):
        peak = (excess[pictures] * masks).max(axis=(1, 2)).mean()
        # What misleads the network mostly stays in one place: a lamp, deep shade, a frozen patch.
        share_moving = 1 - masks.mean(axis=0).max()  # of its time, away from the block that it covers longest
        # Its pictures share their faults, so twice as many do not prove twice as much.
        root_s = math.sqrt(len(masks) / rate_hz)
        # A smear hides the view, but so does a faint figure. Only a fill passes and leaves the view whole.
        wholeness = math.exp(-lost_edges[pictures][masks].mean())
        yield Trail(pictures, masks, float(peak * math.sqrt(share_moving * root_s * wholeness)))


def _steadied(log_odds: Floats) -> Floats:
    """A mark needs others near it just before and after, and counts only beyond what is usual."""
    odds = smoothed(log_odds.clip(_LEAST_LOG_ODDS, _MOST_LOG_ODDS), 1, 3)
    nearby = np.pad(widened(odds, _FASTEST_BLOCKS), ((1, 1), (0, 0), (0, 0)), mode="edge")
    odds = np.minimum(odds, (nearby[:-2] + odds + nearby[2:]) / 3)
    odds -= np.maximum(np.median(odds[::3], axis=0) - _CALM_LOG_ODDS, 0)  # in its place
    # And in its picture, most of which an encoder may freeze at once.
    usual = np.quantile(odds[:, ::2, ::2], _UNFILLED_SHARE, axis=(1, 2), keepdims=True)
    return odds - np.maximum(usual - _CALM_LOG_ODDS, 0, dtype=np.float32)
