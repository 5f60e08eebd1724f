"""What one picture says of a track. No cue decides alone: `evidence.py` weighs them all."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Floats
from edge.detectors.activity.background.light import CLIPPED
from edge.detectors.activity.background.model import Residual
from edge.detectors.activity.tracks.blobs import Blob
from edge.detectors.activity.tracks.clutter import Clutter
from edge.detectors.activity.tracks.track import Track
from edge.detectors.shared.picture import BLOCK_PX, NO_CONTRAST

_RARE_HZ = 0.01
# Times are kept within those that the weights were fitted to.
_QUICK_S, _SLOW_S, _FIRST_WATCH_S, _LONG_S = 0.1, 0.6, 1.5, 30.0
_SWAY_PX = np.ones((5, 5), np.uint8)
_DRIFT_SHARE = 0.15  # of its contrast, by which a still thing changes as the exposure does
_LIGHT_PX = (21, 21)  # a change that is even over so much is light, and no stirring
_STILL_NOISE_SHARE, _JITTER_PX_S = 0.45, 10  # what a still blob shows, and how fast its centre wanders


class Shape(NamedTuple):
    size: float
    thinness: float  # threads of web and streaks of rain
    uprightness: float
    fullness: float  # of its blocks
    at_edge: float  # of the frame, where visitors enter


class Look(NamedTuple):
    surprise: float  # its contrast against the noise of its place
    contrast: float  # and against the brightness there
    brightness: float  # of the background
    lighter: float  # from -1, all darker than the background, to 1
    greyness: float  # the share of its contrast that is not colour
    blown: float  # the share of it that is clipped to white
    sharpness: float  # of its outline: lamps and clouds fade out over many pixels
    solidity: float  # its outline is in the picture; that of a thing that has left is in the background
    strangeness: float  # the share of its contrast that no slight move of the background explains


class Pattern(NamedTuple):
    """Light leaves the background's pattern, and a thing hides it."""

    hiding: float  # in the blocks around it, beyond what is usual there
    mismatch: float  # in its own pixels
    behind: float  # how much pattern there is to hide
    own: float  # and how much it shows


class Movement(NamedTuple):
    stirring: float  # from 0, the same picture again, to 1, a new one
    change: float  # of its pixels, against their noise
    speed: float  # of its centre
    swelling: float
    flowing: float  # the share of it that optical flow found to move as one
    travel: float  # lately, in one direction, and confirmed by optical flow
    wandering: float  # the same in any direction
    falling: float  # the same downwards, as drops and flakes do
    growth: float  # somebody who walks at the camera goes nowhere in the picture


class History(NamedTuple):
    age: float
    is_piece: float  # it broke off another track
    travelled: float  # at best, ever
    arrival: float  # how far it is from where it began, where any ghost would be
    stayed: float  # without reaching new ground
    interval: float  # since the last picture


class Surroundings(NamedTuple):
    clutter: float  # how often unexplained changes come and go in its place
    restlessness: float  # how often any did, before it came
    rivals: float  # others as large and as lasting, as in rain
    relit: float  # how far the light on its place is from the background's
    weather: float  # how often changes come and go all over the view
    unrest: float  # how much the light on the view has changed lately
    watched: float  # for how long these have been measured


class Cues(NamedTuple):
    """Those that range widely are logarithms."""

    shape: Shape
    look: Look
    pattern: Pattern
    movement: Movement
    history: History
    surroundings: Surroundings

    def values(self) -> Floats:
        return np.array([value for group in self for value in group], np.float32)


CUE_NAMES = [name for group in Cues.__annotations__.values() for name in group._fields]


def cues_of(track: Track, tracks: list[Track], residual: Residual, clutter: Clutter, unrest: float) -> Cues:
    blob = track.blob
    noise, distance = blob.mean(residual.noise), blob.mean(residual.distance)
    return Cues(
        _shape(blob, residual.noise.shape),
        _look(blob, residual, noise, distance),
        _pattern(blob, residual),
        _movement(track, residual, noise + _DRIFT_SHARE * distance),
        _history(track, residual),
        _surroundings(track, tracks, residual, clutter, unrest),
    )


def _shape(blob: Blob, frame: tuple[int, ...]) -> Shape:
    _, _, width, height = cv2.boundingRect(blob.pixels.view(np.uint8))
    return Shape(
        size=math.log(blob.area),
        thinness=math.log(blob.elongation),
        uprightness=math.log(height / width),
        fullness=blob.area / (blob.block_count * BLOCK_PX**2),
        at_edge=min(blob.left, blob.top, frame[1] - blob.right, frame[0] - blob.bottom) == 0,
    )


def _look(blob: Blob, residual: Residual, noise: float, distance: float) -> Look:
    seen, expected = residual.seen.luma[blob.window], residual.expected_luma[blob.window]
    unexplained = cv2.max(seen - cv2.dilate(expected, _SWAY_PX), cv2.erode(expected, _SWAY_PX) - seen)
    grey, brightness = blob.mean_within(cv2.absdiff(seen, expected)) + 1, blob.mean_within(expected)
    rim = cv2.mean(residual.distance[blob.window], blob.outline)[0]
    outlines = [blob.outline_strength(plane) + 1 for plane in (residual.seen.luma, residual.expected_luma)]
    return Look(
        surprise=math.log(distance / noise),
        contrast=math.log(distance / brightness),
        brightness=math.log(brightness),
        lighter=(blob.mean_within(seen) - brightness) / grey,
        greyness=grey / (distance + 1),
        blown=np.count_nonzero(blob.pixels & (seen >= CLIPPED)) / blob.area,
        sharpness=blob.outline_strength(residual.distance) / (rim or 1),
        solidity=math.log(outlines[0] / outlines[1]),
        strangeness=blob.mean_within(np.maximum(unexplained, 0)) / grey,
    )


def _pattern(blob: Blob, residual: Residual) -> Pattern:
    seen, known = residual.equalised[blob.window], residual.known_equalised[blob.window]
    flat = np.full_like(seen, NO_CONTRAST)
    own, behind = (blob.mean_within(cv2.absdiff(each, flat)) + 1 for each in (seen, known))
    return Pattern(
        hiding=blob.block_mean(residual.block_mismatch),
        mismatch=blob.mean_within(cv2.absdiff(seen, known)) / (own + behind),
        behind=math.log(behind),
        own=math.log(own),
    )


def _movement(track: Track, residual: Residual, noise: float) -> Movement:
    blob, travel, speed_px_s = track.blob, track.travel, math.hypot(*track.drift_px_s)
    change = residual.difference.luma[blob.window] - travel.earlier.difference[blob.window]
    change = cv2.absdiff(change, cv2.blur(change, _LIGHT_PX, borderType=cv2.BORDER_CONSTANT))
    stir = blob.mean_within(change) / noise
    return Movement(
        stirring=_within(max(stir / _STILL_NOISE_SHARE, speed_px_s / _JITTER_PX_S) - 1, 0, 1),
        change=math.log(stir + 0.1),
        speed=math.log1p(speed_px_s),
        swelling=math.log(track.swelling + 0.05),
        flowing=travel.agreeing,
        travel=math.log1p(travel.legs),
        wandering=math.log1p(travel.path_legs),
        falling=math.asinh(travel.heading[1]),
        growth=travel.growth,
    )


def _history(track: Track, residual: Residual) -> History:
    return History(
        age=math.log(_within(track.age_s, _QUICK_S, _LONG_S)),
        is_piece=track.whole_id is not None,
        travelled=math.log1p(track.travel.most_legs),
        arrival=math.log1p(math.dist(track.blob.centre, track.origin) / math.sqrt(track.blob.area)),
        stayed=math.log1p(min(track.stayed_s, _LONG_S)),
        interval=math.log(_within(residual.elapsed_s, _QUICK_S, _SLOW_S)),
    )


def _surroundings(
    track: Track, tracks: list[Track], residual: Residual, clutter: Clutter, unrest: float
) -> Surroundings:
    blob, (x, y) = track.blob, track.blob.centre.astype(int) // (2 * BLOCK_PX)
    return Surroundings(
        clutter=math.log1p(blob.block_mean(clutter.flicker_hz) / _RARE_HZ),
        restlessness=math.log1p(blob.block_mean(clutter.restless_hz) / _RARE_HZ),
        rivals=math.log1p(sum(_likeness(other, track) for other in tracks if _is_apart(other, track))),
        relit=math.log(abs(residual.light.log_gain[y, x]) + 0.02),
        weather=math.log(cv2.mean(clutter.flicker_hz)[0] / _RARE_HZ + 0.1),
        unrest=math.log(unrest + 0.02),
        watched=math.log1p(_within(clutter.watched_s, _FIRST_WATCH_S, _LONG_S)),
    )


def _is_apart(other: Track, track: Track) -> bool:
    """The pieces of one faint thing are no rivals of each other."""
    return other.blob.distance_to(track.blob) > BLOCK_PX


def _likeness(other: Track, track: Track) -> float:
    return min(other.blob.area / track.blob.area, 1) * min((other.age_s + 0.3) / (track.age_s + 0.3), 1)


def _within(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)
