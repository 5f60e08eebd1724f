"""Whether a region crosses the picture step by step. Subtitles jump, and a progress bar only grows."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from edge.forensics.edits import Spot

_PROBES = 100
_LEAST_TRAVEL = 0.05  # of the frame, by two opposite edges together
_LEAST_PASSING_SHARE = 0.3
_LEAST_ADVANCES = 5
_LEAST_NEW_GROUND = 0.02


def travels(path: Sequence[Spot]) -> bool:
    if min(_advances(path), _advances(reversed(path))) < min(_LEAST_ADVANCES, len(path) - 1):
        return False
    spots = path[:: len(path) // _PROBES + 1]
    # A thing may pass through a patch that differs all the while.
    lasting = np.mean([spot.mask for spot in spots], axis=0) > 0.5
    passing = [
        spot.with_mask(mask)
        for spot in spots
        if (mask := spot.mask & ~lasting).sum() >= max(_LEAST_PASSING_SHARE * spot.mask.sum(), 4)
    ]
    return _shifts(spots) or _shifts(passing)


def _advances(spots: Iterable[Spot]) -> int:
    """How often the region reaches ground where it has not been."""
    reached = itertools.accumulate((int.from_bytes(spot.bits) for spot in spots), int.__or__)
    areas = np.fromiter(map(int.bit_count, reached), int)
    return int((np.diff(areas) > _LEAST_NEW_GROUND * areas[:-1]).sum())


def _shifts(spots: Sequence[Spot]) -> bool:
    boxes = np.reshape([spot.box for spot in spots], (-1, 4))
    shifts = boxes[:, None] - boxes
    return bool(np.minimum(shifts[..., :2], shifts[..., 2:]).max(initial=0) > _LEAST_TRAVEL)
