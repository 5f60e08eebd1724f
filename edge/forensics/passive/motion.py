"""What moves between two frames, and the series of that over a whole video."""

import cv2
import numpy as np

from edge.core.values import Floats, Ints
from edge.forensics.grids import Grids
from edge.seal.grid import ROWS

_NOISE_LEVELS = 3.0  # an encoder changes a still cell by less than this, keyframes included
_LONGEST_HOLD_S = 0.3


class Motion:
    """The video's distinct pictures. A frame that only repeats the last, to pad the rate, is none."""

    def __init__(self, grids: Grids) -> None:
        self._grids = grids
        steps = np.array(
            [0, *(self._change(frame - 1, frame).sum() for frame in range(1, len(grids)))], np.float32
        )
        hold = max(round(_LONGEST_HOLD_S / max(grids.interval_s, 0.004)), 1)
        before = cv2.dilate(steps[None], np.ones((1, hold + 1), np.uint8), anchor=(hold, 0))[0]
        after = cv2.dilate(steps[None], np.ones((1, hold + 1), np.uint8), anchor=(0, 0))[0]
        self.frames: Ints = np.flatnonzero(steps >= 0.1 * np.minimum(before, after))
        self.times_s: Floats = grids.times_s[self.frames]
        self.steps: Floats = steps[self.frames]  # how much changed on the way to each picture

    def __len__(self) -> int:
        return len(self.frames)

    def picture(self, number: int) -> Floats:
        return self._grids[self.frames[number]][:ROWS].astype(np.float32)

    def change(self, first: int, second: int) -> Floats:
        """For each cell: how far two pictures differ, beyond noise."""
        return self._change(self.frames[first], self.frames[second])

    def _change(self, first: int, second: int) -> Floats:
        difference = cv2.absdiff(self._grids[first][:ROWS], self._grids[second][:ROWS])
        return np.maximum(difference - np.float32(_NOISE_LEVELS), 0)
