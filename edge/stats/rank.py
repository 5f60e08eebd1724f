"""The rank test with a constant false-alarm ratio (Liu, Lo, Zhang and Feng, section 2)."""

import math

import numpy as np

from edge.core.values import Floats


def level_to_beat(references: Floats, least_rank: int) -> float:
    """A value above this beats `least_rank` of the references (eq. 3). A margin adds to it (eq. 14)."""
    return float(np.partition(references, least_rank - 1)[least_rank - 1])


def false_alarm_ratio(references: int, least_rank: int) -> float:
    """The share of regular values that reach this rank, whatever their distribution (eq. 6)."""
    return (references + 1 - least_rank) / (references + 1)


def least_rank_for(references: int, ratio: float) -> int:
    """The lowest rank with at most this false-alarm ratio (eq. 7), or the highest that there is."""
    return min(max(math.ceil((references + 1) * (1 - ratio) - 1e-9), 1), references)
