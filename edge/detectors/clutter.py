"""How much proof a blob must give, by what goes on around it."""

import numpy as np

from edge.detectors.background import Residual
from edge.detectors.track import Demands, Track
from edge.stats.forgetting import forgetting_rate
from edge.values import Bools, Floats

_MEMORY_S = 30.0
_USUAL_FLICKERS, _MOST_FLICKER_STRICTNESS = 1.5, 3.0
_RESTLESS_SHARE = 0.5  # of the allowed noise that was learned from the view, rather than assumed
_PLAIN_SURPRISE = 6.0
_RIPPLE_AREA_PX = 80  # ripples this small do travel, for a moment
_RIVAL_AREA_SHARE = 1 / 3
_MOST_EXTRA_LEGS = 6


class Clutter:
    def __init__(self, grid: tuple[int, ...]) -> None:
        self.unexplained_s = np.zeros(
            grid, np.float32
        )  # how long each block has been changed by nothing real
        self._flickers = np.zeros(grid, np.float32)  # how often such a change has come and gone

    def update(self, changed: Bools, occupied: Bools, elapsed_s: float) -> None:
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
        ripple_legs = int(restlessness) * (1 + int(_RIPPLE_AREA_PX / blob.area))
        return Demands(strictness, min(rivals // 2 + int(flickers) + ripple_legs, _MOST_EXTRA_LEGS))
