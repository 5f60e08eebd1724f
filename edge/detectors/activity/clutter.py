"""How much proof a blob must give, by what goes on around it."""

import numpy as np

from edge.core.values import Bools, Floats
from edge.detectors.activity.background import Residual
from edge.detectors.activity.blobs import Blob
from edge.detectors.activity.track import Demands, Track
from edge.stats.forgetting import forgetting_rate

_MEMORY_S = 30.0
_USUAL_FLICKERS, _MOST_FLICKER_STRICTNESS = 1.5, 3.0
_RESTLESS_SHARE = 0.5  # of the allowed noise that was learned from the view, rather than assumed
_PLAIN_SURPRISE = 6.0
_HABITUAL_SHARE = 0.5
_RIPPLE_AREAS_PX = (40, 80, 300)  # ripples do travel, for a moment: each of these above a blob's adds a leg
_RIVAL_AREA_SHARE = 1 / 3
_MOST_EXTRA_LEGS = 6


class Clutter:
    def __init__(self, grid: tuple[int, ...]) -> None:
        self.unexplained_s = np.zeros(
            grid, np.float32
        )  # how long each block has been changed by nothing real
        self._flickers = np.zeros(grid, np.float32)  # how often such a change has come and gone
        self._busy_s = np.zeros(
            grid, np.float32
        )  # grows where blocks are changed a third of the time or more

    def is_habitual(self, blob: Blob, absorb_s: float) -> bool:
        """Whether it is where something has gone on for this long, as on a screen or in a flag."""
        return blob.blocks_among(self._busy_s > absorb_s) > _HABITUAL_SHARE * blob.block_count

    def update(self, changed: Bools, occupied: Bools, elapsed_s: float, absorb_s: float) -> None:
        self._busy_s += np.where(changed, np.float32(elapsed_s), np.float32(-elapsed_s / 2))
        np.clip(self._busy_s, 0, 2 * absorb_s, out=self._busy_s)
        self._flickers *= 1 - forgetting_rate(elapsed_s, _MEMORY_S)
        self._flickers += (self.unexplained_s > 0) & ~(changed | occupied)
        self.unexplained_s = (self.unexplained_s + elapsed_s) * (changed & ~occupied)

    def demands(
        self, track: Track, tracks: list[Track], residual: Residual, learned_noise: Floats
    ) -> Demands:
        """More is asked of a blob that is faint, among leaves or ripples, or one of many, as in rain."""
        blob = track.blob
        flickers = blob.block_mean(self._flickers) / _USUAL_FLICKERS
        restlessness = blob.mean(learned_noise) / blob.mean(residual.noise) / _RESTLESS_SHARE
        faintness = _PLAIN_SURPRISE / blob.mean(residual.surprise)
        strictness = (
            min(max(flickers, 1), _MOST_FLICKER_STRICTNESS) * max(restlessness, 1) * max(faintness, 1)
        )
        rivals = sum(
            other is not track and not other.has_travelled and other.blob.area > _RIVAL_AREA_SHARE * blob.area
            for other in tracks
        )
        ripple_legs = int(restlessness) * sum(blob.area < area for area in _RIPPLE_AREAS_PX)
        return Demands(strictness, min(rivals // 2 + int(flickers) + ripple_legs, _MOST_EXTRA_LEGS))
