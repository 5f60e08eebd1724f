"""Decides what is learned from each picture: everything but what may be a real thing."""

import math
from collections.abc import Iterable

import numpy as np

from edge.core.values import Bools
from edge.detectors.activity.background.light import EXPOSURE_RATIO
from edge.detectors.activity.background.model import Background, Residual
from edge.detectors.activity.light_meter import LightMeter
from edge.detectors.activity.tracks.blobs import SPECK_AREA_PX
from edge.detectors.activity.tracks.clutter import Clutter
from edge.detectors.activity.tracks.track import HABIT_S, Track
from edge.detectors.shared.picture import Picture, grown

_GHOST_S = 2.0  # a change that has no evidence for this long is background
# Passers-by never teach the codebook unaided. After HABIT_S, a thing that keeps to its ground does, and so
# do specks that follow each other without a pause, as drops on the glass do.
_PAUSE_S = 2.0
# A flood of light changes a share of the view at once. That share, times the log of the light's ratio beyond
# what the exposure explains, is more than this.
_FLOOD = 0.01


class Learner:
    def __init__(self, picture: Picture) -> None:
        self.background = Background(picture)
        self.held = np.zeros(picture.luma_blocks.shape, bool)  # the blocks that teach the background nothing
        self.passing = self.held  # and those that teach the codebook nothing
        self.clutter = Clutter(self.held.shape)
        self._busy_from_s = self._busy_until_s = -math.inf

    def learn(self, residual: Residual, changed: Bools, tracks: list[Track], light: LightMeter) -> None:
        is_flooded = np.mean(changed & ~self.held) * math.log(light.ratio / EXPOSURE_RATIO) > _FLOOD
        things = [track for track in tracks if track.evidence]
        if things:
            is_new = residual.time_s - self._busy_until_s > _PAUSE_S
            self._busy_from_s, self._busy_until_s = (
                residual.time_s if is_new else self._busy_from_s,
                residual.time_s,
            )
        self.held = self._around(things)
        self.passing = self._around(track for track in things if not self._is_habit(track))
        if is_flooded:
            # New light with new shadows. Tracks keep their evidence, and whatever moves shows again at once.
            self.background.retake(residual)
            for track in things:
                track.forget_travels()
            return
        real = self._around(track for track in things if track.is_real)
        self.background.learn(residual, self.held, real, relit=light.ratio > 1)
        self.clutter.update(changed, self.held, residual.elapsed_s)
        ghosts = self.clutter.lasted_s > _GHOST_S
        if ghosts.any():
            self.background.absorb(residual, grown(ghosts, by=1) & ~self.held)

    def _is_habit(self, track: Track) -> bool:
        is_speck = track.largest_area < SPECK_AREA_PX
        return track.is_habit or (is_speck and track.seen_s - self._busy_from_s >= HABIT_S)

    def _around(self, tracks: Iterable[Track]) -> Bools:
        blocks = np.zeros_like(self.held)
        for track in tracks:
            blocks[track.blob.block_window] |= track.blob.blocks
        return grown(blocks, by=1)
