"""How a blob has truly moved. Light changes a patch where it is; only motion takes its pattern along."""

import math
from typing import NamedTuple

import numpy as np

from edge.core.values import Floats, Pixels
from edge.detectors.activity.flow import shared_move
from edge.detectors.activity.tracks.blobs import Blob
from edge.stats.forgetting import forgetting_rate

# Travel is measured in legs, each as long as it takes to move this far, so the frame rate does not matter.
_LEG_PX, _LONGEST_LEG_S = 1.5, 0.75
_MEMORY_S = 2.0
_FAIR_AGREEMENT = 0.3
_MOST_GROWTH = 0.2  # in one leg; more is two blobs merging


class Waypoint(NamedTuple):
    blob: Blob
    time_s: float
    equalised: Pixels
    difference: Floats  # of the picture's luma from the background's


class Travel:
    def __init__(self, start: Waypoint) -> None:
        self.earlier = self._start = start  # where the last leg began, and the present one
        self.growth = 0.0  # lately, in log area
        self.legs = self.most_legs = 0.0  # lately, and in one direction: to and fro cancels out
        self.heading = np.zeros(2)  # the same, across and down
        self.path_legs = 0.0  # lately, in any direction
        self.agreeing = 0.0  # the share of it that made the last leg

    def reach(self, end: Waypoint, measure: bool) -> bool:
        """True if a leg ends here. One that is not measured costs no optical flow, and changes nothing."""
        start, step_px = self._start, math.dist(end.blob.centre, self._start.blob.centre)
        if step_px < _LEG_PX and end.time_s - start.time_s < _LONGEST_LEG_S:
            return False
        self.earlier, self._start = start, end
        if measure:
            self._measure(start, end)
        return True

    def _measure(self, start: Waypoint, end: Waypoint) -> None:
        step, points = end.blob.centre - start.blob.centre, start.blob.points()
        flow = shared_move(start.equalised, end.equalised, points, step)
        if flow.agreeing < _FAIR_AGREEMENT and math.hypot(*step) > 2 * _LEG_PX:  # merging makes a centre jump
            unguided = shared_move(start.equalised, end.equalised, points, np.zeros(2))
            flow = max(flow, unguided, key=lambda each: each.agreeing)
        length_px = max(math.hypot(*flow.move), _LEG_PX)
        # Ripples flow through a blob that stays where it is.
        followed = min(max(float(flow.move @ step), 0) / length_px**2, 1)
        kept = 1 - forgetting_rate(end.time_s - start.time_s, _MEMORY_S)
        leg = followed * flow.agreeing * flow.move / length_px
        self.heading, self.path_legs = kept * self.heading + leg, kept * self.path_legs + math.hypot(*leg)
        self.legs, self.agreeing = math.hypot(*self.heading), flow.agreeing
        self.most_legs = max(self.most_legs, self.legs)
        growth = math.log(end.blob.area / start.blob.area)
        self.growth = kept * self.growth + max(min(growth, _MOST_GROWTH), -_MOST_GROWTH)
