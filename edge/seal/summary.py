"""A clip in under 2 kB, so that an archive can be searched by its seals' headers. It is never evidence."""

import cv2
import numpy as np

from edge.core.values import Floats, Pixels
from edge.seal.grid import COLUMNS, ROWS

SKETCH_SIZE = (COLUMNS // 4, ROWS // 4)
PARTS = SKETCH_SIZE[0] * SKETCH_SIZE[1]
LAG_S = 0.5  # over which a movement is measured
STILL_LEVELS = 1.0  # a part that changes by less shows only noise
LONGEST_S = 65  # a longer clip's movements would lie so far apart that a short copy could miss them all

_MOST_MOVEMENTS = 16
_LARGEST = 7  # of a movement's numbers, which have four bits


def sketch_of(grid: Pixels) -> Floats:
    """The brightness in 16x12 parts, as one row."""
    return cv2.resize(grid[:ROWS].astype(np.float32), SKETCH_SIZE, interpolation=cv2.INTER_AREA).ravel()


def summary_of(times_s: list[float], sketches: list[Floats]) -> bytes:
    """The usual view, and then the strongest movement of each stretch of the time in which there is any."""
    stack, times = np.stack(sketches), np.array(times_s)
    later = np.searchsorted(times, times + 0.9 * LAG_S)
    changes = stack[later[later < len(stack)]] - stack[later < len(stack)]
    peaks = np.abs(changes).max(axis=1)
    moving = np.flatnonzero(peaks >= STILL_LEVELS)
    # Cut by strength, so that noise cannot crowd out a short visit, nor one flash of light all the rest.
    weights = np.cumsum(peaks[moving].clip(max=4 * STILL_LEVELS))
    stretches = np.ceil(weights / weights.max(initial=1) * _MOST_MOVEMENTS).clip(max=_MOST_MOVEMENTS)
    chosen = [max(moving[stretches == each], key=peaks.__getitem__) for each in np.unique(stretches)]
    shares = changes[chosen] / peaks[chosen, None]
    numbers = np.rint(np.sign(shares) * np.sqrt(np.abs(shares)) * _LARGEST + 8).astype(np.uint8).ravel()
    view = np.rint(np.median(stack, axis=0)).astype(np.uint8)
    return view.tobytes() + (numbers[::2] << 4 | numbers[1::2]).tobytes()


def is_summary(data: bytes) -> bool:
    return len(data) >= PARTS and len(data) % (PARTS // 2) == 0


def view_in(summary: bytes) -> Pixels:
    return np.frombuffer(summary, np.uint8, PARTS)


def movements_in(summaries: list[bytes]) -> tuple[Floats, list[int]]:
    """A row for each movement, in no unit, and how many each summary has."""
    data = np.frombuffer(b"".join(summary[PARTS:] for summary in summaries), np.uint8)
    numbers = np.stack((data >> 4, data & 15), axis=1).reshape(-1, PARTS) - np.float32(8)
    return numbers * np.abs(numbers), [2 * len(summary[PARTS:]) // PARTS for summary in summaries]
