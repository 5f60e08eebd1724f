"""One blob through time. Light, leaves and rain change blocks too; only a real thing travels."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from edge.core.values import Pixels
from edge.detectors.activity.appearance import hidden_share, in_even_light, is_opaque, solidity
from edge.detectors.activity.background import Residual
from edge.detectors.activity.blobs import Blob
from edge.detectors.activity.codebook import Novelty
from edge.detectors.activity.journey import Approach, Journey, Waypoint
from edge.stats.forgetting import forgetting_rate

_LEAST_AGE_S = 0.28  # a moth is gone by then
_LEAST_LEGS, _LEAST_STEPS = 2, 3
_LEAST_TRAVEL_PX, _TRAVEL_PER_SIDE, _AMPLE_TRAVEL_PX = 3.0, 0.25, 7.0
_BULKY_AREA_PX, _APPROACHING_AREA_PX = 300, 60
_RECHECK_S = 0.45
_COAST_S = 1.0  # a thing counts as moving for this long after it last proved it
_STANDING_AREA_SHARE = 0.3
_AREA_KEPT = 0.8  # from one proof to the next, or the last sliver of a leaver would match any speck
# A ghost can only be where its track began, so a blob that has come from elsewhere need be less plain.
SOLID, _SOLID_AWAY_FROM_ORIGIN = 1.3, 0.5
_ARRIVED_HIDDEN_SHARE = 0.2
_HOME_SLACK_PX = 8
_NOVELTY_MEMORY_S = 0.5
_LEAST_NOVEL_SHARE = 0.15
_ROUTINE_WEIGHT = 2.5  # no two cars are alike, so even a routine one spells some new words


class Demands(NamedTuple):
    """What the surroundings add to the proof that a track must give."""

    strictness: float  # a factor on the distance
    extra_legs: int


class Track:
    _ids = itertools.count(1)

    def __init__(self, blob: Blob, time_s: float, moved_s: float = -math.inf) -> None:
        """A piece that breaks off a moving thing is given the time at which that last moved."""
        self.id = next(self._ids)
        self.blob = self._origin = blob
        self.born_s = self.seen_s = time_s
        self.moved_s = moved_s
        self.drift_px_s = np.zeros(2)
        self._bulky = False
        self._moving_area = 0.0  # its size while it travelled
        self._home, self._home_s = blob.centre, time_s
        self._journey, self._approach = Journey(), Approach()
        self._blocks = self._novel_blocks = self._routine_blocks = 0.0

    @property
    def has_travelled(self) -> bool:
        return self._moving_area > 0

    @property
    def is_promising(self) -> bool:
        """Whether it is too likely to prove real for the background to begin learning it."""
        return (self._bulky and self.seen_s - self.born_s < _COAST_S) or self._approach.is_under_way(
            self.seen_s
        )

    @property
    def stayed_s(self) -> float:
        """How long it has stood, or swung about, in one place."""
        return self.seen_s - self._home_s

    @property
    def novelty(self) -> float:
        """Above 1 when the codebook finds it strange, more than routine."""
        needed = max(_LEAST_NOVEL_SHARE * self._blocks, _ROUTINE_WEIGHT * self._routine_blocks)
        return self._novel_blocks / needed if needed else 0.0

    def is_real(self, residual: Residual) -> bool:
        """Whether it is moving, or has moved and is still there."""
        if self.seen_s - self.moved_s < _COAST_S:
            return True
        if not self.has_travelled or self.blob.area < _STANDING_AREA_SHARE * self._moving_area:
            return False
        away = self.blob.distance_to(self._origin) >= 0
        arrived = away and hidden_share(self.blob, residual) > _ARRIVED_HIDDEN_SHARE
        return solidity(self.blob, residual) > (_SOLID_AWAY_FROM_ORIGIN if arrived else SOLID)

    def move_to(self, blob: Blob, time_s: float) -> None:
        # The centre of a blob that has merged or split says nothing of its speed.
        steady = time_s > self.seen_s and 0.5 < blob.area / self.blob.area < 2
        self.drift_px_s = (blob.centre - self.blob.centre) / (time_s - self.seen_s) if steady else np.zeros(2)
        self.blob, self.seen_s = blob, time_s
        if math.dist(blob.centre, self._home) > blob.length / 2 + _HOME_SLACK_PX:
            self._home, self._home_s = blob.centre, time_s

    def weigh(self, novelty: Novelty, elapsed_s: float) -> None:
        kept, blob = 1 - forgetting_rate(elapsed_s, _NOVELTY_MEMORY_S), self.blob
        self._blocks = kept * self._blocks + blob.block_count
        self._novel_blocks = kept * self._novel_blocks + blob.blocks_among(novelty.novel)
        self._routine_blocks = kept * self._routine_blocks + blob.blocks_among(novelty.routine)

    def advance(self, residual: Residual, equalised: Pixels) -> bool:
        """Measure how far it has come. True if there is enough to try to `prove`."""
        blob, now_s = self.blob, self.seen_s
        if now_s - self.moved_s < _RECHECK_S and now_s > self.born_s:
            return False
        self._bulky = blob.area > _BULKY_AREA_PX and is_opaque(blob, residual)
        self._journey.reach(Waypoint(blob, now_s, equalised, residual.silhouettes, self._bulky), residual)
        if self._approach.is_due(blob, now_s):
            plain = blob.area > _APPROACHING_AREA_PX and is_opaque(blob, residual) and in_even_light(residual)
            self._approach.step(blob, now_s, convincing=plain and solidity(blob, residual) > 1)
        progress = self._journey.legs > 0 or self._approach.steps >= _LEAST_STEPS
        return progress and now_s - self.born_s >= _LEAST_AGE_S

    def prove(self, demands: Demands, sensitivity_gain: float) -> None:
        journey, area = self._journey, self.blob.area
        coasting = self.seen_s - self.moved_s < _COAST_S
        least_legs = 1 if coasting else _LEAST_LEGS + demands.extra_legs - self._bulky
        least_px = max(_LEAST_TRAVEL_PX, min(_TRAVEL_PER_SIDE * math.sqrt(area), _AMPLE_TRAVEL_PX))
        crosses = (
            journey.legs >= least_legs
            and journey.distance_px * sensitivity_gain >= least_px * demands.strictness
        )
        if crosses or self._approach.steps >= round(_LEAST_STEPS * demands.strictness) + demands.extra_legs:
            self.moved_s, self._moving_area = self.seen_s, max(area, _AREA_KEPT * self._moving_area)
            journey.begin_again()
            self._approach.steps = 0
