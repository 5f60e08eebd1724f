"""Measures how far a blob has truly gone: across the view by optical flow, or towards the camera."""

import math
from typing import NamedTuple

import numpy as np

from edge.core.values import Floats, Pixels
from edge.detectors.activity.appearance import in_even_light, is_sharp, on_still_ground
from edge.detectors.activity.background import Residual
from edge.detectors.activity.blobs import Blob
from edge.detectors.activity.flow import shared_move
from edge.detectors.activity.texture import patch_mismatch

# Travel is measured in legs, each as long as it takes to move this far, so the frame rate does not matter.
_LEG_PX = 1.5
_LONGEST_LEG_S = 1.0
_MOST_SWERVE, _SWERVE_SLACK_PX_S = 0.7, 10
_BULKY_LEG_PX, _BULKY_MISMATCH = 4, 0.4
_STEP_GROWTH, _SHRINKAGE = 1.12, 0.75
_STEP_S, _LONGEST_STEP_S = 0.3, 2.0


class Waypoint(NamedTuple):
    blob: Blob
    time_s: float
    picture: Pixels  # equalised
    silhouettes: Pixels
    bulky: bool


class Journey:
    def __init__(self) -> None:
        self.legs = 0  # that agree with each other
        self._travel, self._velocity = np.zeros(2), np.zeros(2)
        self._start: Waypoint | None = None

    @property
    def distance_px(self) -> float:
        return math.hypot(*self._travel)

    def reach(self, end: Waypoint, residual: Residual) -> None:
        start = self._start = self._start or end
        elapsed_s = end.time_s - start.time_s
        if math.dist(end.blob.centre, start.blob.centre) < _LEG_PX and elapsed_s < _LONGEST_LEG_S:
            return
        self._start = end
        move = _verified_move(start, end, residual)
        if move is None:
            self._travel, self.legs = self._travel / 2, max(self.legs - 1, 0)
            return
        velocity = move / elapsed_s
        speed = max(math.hypot(*velocity), math.hypot(*self._velocity))
        if math.dist(velocity, self._velocity) > _MOST_SWERVE * speed + _SWERVE_SLACK_PX_S and not end.bulky:
            self._travel, self.legs = np.zeros(2), 0
        self._travel, self._velocity, self.legs = self._travel + move, velocity, self.legs + 1

    def begin_again(self) -> None:
        self._travel, self.legs = np.zeros(2), 0


class Approach:
    """Somebody who walks straight at the camera goes nowhere in the picture, but grows step by step."""

    def __init__(self) -> None:
        self.steps = 0
        self._area, self._stepped_s = math.inf, 0.0

    def is_under_way(self, time_s: float) -> bool:
        return self.steps > 0 and time_s - self._stepped_s < _LONGEST_STEP_S

    def is_due(self, blob: Blob, time_s: float) -> bool:
        if blob.area < _SHRINKAGE * self._area:
            self.steps, self._area, self._stepped_s = 0, blob.area, time_s
        return blob.area >= _STEP_GROWTH * self._area and time_s - self._stepped_s >= _STEP_S

    def step(self, blob: Blob, time_s: float, convincing: bool) -> None:
        self.steps = self.steps + 1 if convincing else 0
        self._area, self._stepped_s = blob.area, time_s


def _verified_move(start: Waypoint, end: Waypoint, residual: Residual) -> Floats | None:
    """How far the blob went, if the pattern in it went along."""
    if end.blob.strand or not is_sharp(end.blob, residual):
        return None
    step = end.blob.centre - start.blob.centre
    step_px, points = math.hypot(*step), start.blob.points()
    move = shared_move(start.picture, end.picture, points, step)
    if move is None and step_px > 2 * _LEG_PX:  # blobs that merge or split make their centres jump
        move = shared_move(start.picture, end.picture, points, np.zeros(2))
    if move is None and in_even_light(residual) and on_still_ground(end.blob, residual):
        # A faint thing is lost in the pattern behind it.
        move = shared_move(start.silhouettes, end.silhouettes, points, step)
    if move is None:
        return step if step_px >= _BULKY_LEG_PX and _outran_flow(start, end) else None
    # Ripples flow through a blob that stays where it is.
    return move * min(1, 1.5 * step_px / math.hypot(*move)) if move @ step > 0 else None


def _outran_flow(start: Waypoint, end: Waypoint) -> bool:
    """Something near moves or changes shape too fast for flow. Light does too, but leaves the pattern."""
    if not (start.bulky and end.bulky):
        return False
    window, pixels = end.blob.window, end.blob.pixels.view(np.uint8)
    return patch_mismatch(start.picture[window], end.picture[window], pixels) > _BULKY_MISMATCH
