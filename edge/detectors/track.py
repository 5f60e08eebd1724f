"""One blob through time. Light, leaves and rain change blocks too; only a real thing travels."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from edge.detectors.background import Residual
from edge.detectors.blobs import Blob
from edge.detectors.codebook import Novelty
from edge.detectors.flow import shared_move
from edge.detectors.texture import patch_mismatch
from edge.stats.forgetting import forgetting_rate
from edge.values import Floats, Pixels

# Travel is measured in legs, each as long as it takes to move this far, so the frame rate does not matter.
_LEG_PX = 1.5
_LONGEST_LEG_S = 1.0
_LEAST_LEGS = 2
_LEAST_TRAVEL_PX = 3.0
_TRAVEL_PER_SIDE = 0.25
_AMPLE_TRAVEL_PX = 7.0
_LEAST_AGE_S = 0.28  # a moth is gone by then
_RECHECK_S = 0.45
_COAST_S = 1.0  # a thing counts as moving for this long after it last proved it
_MOST_SWERVE, _SWERVE_SLACK_PX_S = 0.7, 10
# The blobs of lamps and clouds fade out over many pixels.
_LEAST_SHARPNESS = 0.65
# Something this large that hides the background may outrun optical flow, or change shape too fast for it.
_BULKY_PX, _BULKY_HIDDEN_SHARE, _BULKY_LEG_PX = 300, 0.5, 4
_BULKY_MISMATCH = 0.4
_CALM_NOISE_SHARE, _CALM_LOG_GAIN = 0.07, 0.2
_STANDING_AREA_SHARE = 0.3
_STANDING_OUTLINE_RATIO = 1.3
_HOME_SLACK_PX = 8
_NOVELTY_MEMORY_S = 0.5
_LEAST_NOVEL_SHARE = 0.15
_ROUTINE_WEIGHT = 2.5  # no two cars are alike, so even a routine one spells some new words


class Demands(NamedTuple):
    """What the surroundings add to the proof that a track must give."""

    strictness: float  # a factor on the distance
    extra_legs: int


class _Waypoint(NamedTuple):
    blob: Blob
    picture: Pixels
    silhouettes: Pixels
    time_s: float
    bulky: bool


class Track:
    def __init__(self, blob: Blob, time_s: float, moved_s: float = -math.inf) -> None:
        """A piece that breaks off a moving thing is given the time at which that last moved."""
        self.blob = blob
        self.born_s = self.seen_s = time_s
        self.moved_s = moved_s
        self.moving_area = 0.0  # its size when it last proved that it travels
        self.bulky = False
        self.drift_px_s = np.zeros(2)
        self._home, self._home_s = blob.centre, time_s
        self._waypoint: _Waypoint | None = None
        self._travel, self._velocity, self._legs = np.zeros(2), np.zeros(2), 0
        self._blocks = self._novel_blocks = self._routine_blocks = 0.0

    @property
    def has_travelled(self) -> bool:
        return self.moving_area > 0

    @property
    def age_s(self) -> float:
        return self.seen_s - self.born_s

    @property
    def stayed_s(self) -> float:
        """How long it has stood, or swung about, in one place."""
        return self.seen_s - self._home_s

    @property
    def novelty(self) -> float:
        """Above 1 when the codebook finds it strange, more than routine."""
        return self._novel_blocks / max(
            _LEAST_NOVEL_SHARE * self._blocks, _ROUTINE_WEIGHT * self._routine_blocks, 1e-6
        )

    def move_to(self, blob: Blob, time_s: float) -> None:
        # The centre of a blob that has merged or split says nothing of its speed.
        steady = time_s > self.seen_s and 0.5 < blob.area / self.blob.area < 2
        self.drift_px_s = (blob.centre - self.blob.centre) / (time_s - self.seen_s) if steady else np.zeros(2)
        self.blob, self.seen_s = blob, time_s

    def is_real(self, residual: Residual) -> bool:
        """Whether it is moving, or has moved and is still there."""
        if self.seen_s - self.moved_s < _COAST_S:
            return True
        whole = self.has_travelled and self.blob.area >= _STANDING_AREA_SHARE * self.moving_area
        return whole and self.is_solid(residual)

    def is_solid(self, residual: Residual) -> bool:
        """Whether its outline is in the picture. That of a thing that has left is in the background."""
        blob = self.blob
        seen, expected = map(blob.outline_strength, (residual.seen.luma, residual.expected_luma))
        return seen > _STANDING_OUTLINE_RATIO * expected and _is_sharp(blob, residual)

    def weigh(self, novelty: Novelty, elapsed_s: float) -> None:
        kept, blob = 1 - forgetting_rate(elapsed_s, _NOVELTY_MEMORY_S), self.blob
        self._blocks = kept * self._blocks + blob.block_count
        self._novel_blocks = kept * self._novel_blocks + blob.blocks_among(novelty.novel)
        self._routine_blocks = kept * self._routine_blocks + blob.blocks_among(novelty.routine)

    def advance(self, residual: Residual, picture: Pixels) -> bool:
        """Measure the blob's travel by optical flow on `picture`. True if there is some to `prove`."""
        blob, now_s = self.blob, self.seen_s
        if math.dist(blob.centre, self._home) > blob.length / 2 + _HOME_SLACK_PX:
            self._home, self._home_s = blob.centre, now_s
        hidden_share = blob.blocks_among(residual.hidden) / blob.block_count
        self.bulky = blob.area > _BULKY_PX and hidden_share > _BULKY_HIDDEN_SHARE and not blob.strand
        start, end = self._waypoint, _Waypoint(blob, picture, residual.silhouettes, now_s, self.bulky)
        if start is None:
            self._waypoint = end
            return False
        due = math.dist(blob.centre, start.blob.centre) >= _LEG_PX or now_s - start.time_s >= _LONGEST_LEG_S
        if due and now_s - self.moved_s >= _RECHECK_S:
            self._waypoint = end
            self._add_leg(start, end, residual)
        return self._legs > 0 and math.hypot(*self._travel) >= _LEG_PX and self.age_s >= _LEAST_AGE_S

    def prove(self, demands: Demands, sensitivity_gain: float) -> None:
        coasting = self.seen_s - self.moved_s < _COAST_S
        least_legs = 1 if coasting else _LEAST_LEGS + demands.extra_legs - self.bulky
        least_px = max(_LEAST_TRAVEL_PX, min(_TRAVEL_PER_SIDE * math.sqrt(self.blob.area), _AMPLE_TRAVEL_PX))
        if (
            self._legs >= least_legs
            and math.hypot(*self._travel) * sensitivity_gain >= demands.strictness * least_px
        ):
            self.moved_s, self.moving_area = self.seen_s, self.blob.area
            self._travel, self._legs = np.zeros(2), 1

    def _add_leg(self, start: _Waypoint, end: _Waypoint, residual: Residual) -> None:
        move = (
            _verified_move(start, end, residual)
            if not end.blob.strand and _is_sharp(end.blob, residual)
            else None
        )
        if move is None:
            self._travel, self._legs = self._travel / 2, max(self._legs - 1, 0)
            return
        velocity = move / (end.time_s - start.time_s)
        speed = max(math.hypot(*velocity), math.hypot(*self._velocity))
        if math.dist(velocity, self._velocity) > _MOST_SWERVE * speed + _SWERVE_SLACK_PX_S and not end.bulky:
            self._travel, self._legs = np.zeros(2), 0
        self._travel, self._velocity, self._legs = self._travel + move, velocity, self._legs + 1


def _verified_move(start: _Waypoint, end: _Waypoint, residual: Residual) -> Floats | None:
    """How far the blob went, if the pattern in it went along."""
    step = end.blob.centre - start.blob.centre
    step_px, points = math.hypot(*step), start.blob.points()
    move = shared_move(start.picture, end.picture, points, step)
    if move is None and step_px > 2 * _LEG_PX:  # blobs that merge or split make their centres jump
        move = shared_move(start.picture, end.picture, points, np.zeros(2))
    if move is None and _is_calm(end.blob, residual):  # a faint thing is lost in the pattern behind it
        move = shared_move(start.silhouettes, end.silhouettes, points, step)
    if move is None:
        return step if step_px >= _BULKY_LEG_PX and _outran_flow(start, end) else None
    # Ripples flow through a blob that stays where it is.
    return move * min(1, 1.5 * step_px / math.hypot(*move)) if move @ step > 0 else None


def _outran_flow(start: _Waypoint, end: _Waypoint) -> bool:
    """A patch of new light shifts too as it is learned, but the pattern under it stays."""
    if not (start.bulky and end.bulky):
        return False
    window, pixels = end.blob.window, end.blob.pixels.view(np.uint8)
    return patch_mismatch(start.picture[window], end.picture[window], pixels) > _BULKY_MISMATCH


def _is_calm(blob: Blob, residual: Residual) -> bool:
    """Whether neither moving light nor a restless background could have drawn this blob."""
    quiet = blob.mean(residual.noise) < _CALM_NOISE_SHARE * blob.mean(residual.expected_luma)
    return quiet and np.ptp(residual.light.log_gain) < _CALM_LOG_GAIN


def _is_sharp(blob: Blob, residual: Residual) -> bool:
    height = cv2.mean(residual.distance[blob.window], blob.outline)[0]
    return blob.outline_strength(residual.distance) >= _LEAST_SHARPNESS * height
