"""The changes that nothing real explains: leaves, ripples, a clock, the place that a thing has left."""

import cv2
import numpy as np

from edge.core.values import Bools
from edge.detectors.activity.tracks.blobs import SPECK_AREA_PX, Blob
from edge.stats.forgetting import forgetting_rate

_MEMORY_S = 30.0
_RESTLESS_MEMORY_S, _RESTLESS_DELAY_S = 90.0, 10.0
_NEARBY_BLOCKS = (5, 5)
_LONGEST_LOOK_S = 0.5  # that a change shows in one keyframe does not say that it has lasted since the last


class Clutter:
    """Its maps are of blocks."""

    def __init__(self, grid: tuple[int, ...]) -> None:
        self.lasted_s = np.zeros(grid, np.float32)  # how long the present change has
        self.flicker_hz = np.zeros(grid, np.float32)  # how often one comes and goes, there and nearby
        self.restless_hz = np.zeros(grid, np.float32)  # the same for any change, though a track explained it
        self.watched_s = 0.0
        self._changed, self._recent_ends = np.zeros(grid, bool), np.zeros(grid, np.float32)

    def explains(self, blob: Blob) -> bool:
        """Whether it is a speck where specks are usual."""
        return blob.area < SPECK_AREA_PX and blob.block_mean(self.flicker_hz) > 1 / _MEMORY_S

    def update(self, changed: Bools, held: Bools, elapsed_s: float) -> None:
        self.watched_s = min(self.watched_s + elapsed_s, _RESTLESS_MEMORY_S)
        # A change counts when it ends, or a newcomer would be held against itself.
        ended = ((self.lasted_s > 0) & ~(changed | held)).astype(np.float32)
        flickers = (ended + cv2.blur(ended, _NEARBY_BLOCKS)) / 2
        self.flicker_hz += (flickers - elapsed_s * self.flicker_hz) / min(self.watched_s, _MEMORY_S)
        self.lasted_s = (self.lasted_s + min(elapsed_s, _LONGEST_LOOK_S)) * (changed & ~held)

        # These count late, or a slow walker would make its own path restless.
        due = self._recent_ends * np.float32(forgetting_rate(elapsed_s, _RESTLESS_DELAY_S))
        self._recent_ends += (self._changed & ~changed) - due
        self.restless_hz += (due - elapsed_s * self.restless_hz) / self.watched_s
        self._changed = changed
