"""What one picture says of a track. No cue decides alone: `evidence.py` weighs them all."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Floats
from edge.detectors.activity.background.model import Residual
from edge.detectors.activity.tracks.blobs import Blob
from edge.detectors.activity.tracks.track import Track
from edge.detectors.shared.picture import BLOCK_PX, median

# Past these, more of a cue proves nothing more.
_AMPLE_AREA_PX, _AMPLE_SURPRISE, _AMPLE_SHARPNESS, _AMPLE_HIDING, _AMPLE_LEGS = 60, 6, 0.8, 0.7, 2
_AMPLE_SOLIDITY = 0.6
_BULKY_AREA_PX, _PERSON_ELONGATION = 200, 4
_HIDING_DILUTION_PX = 5  # a small thing hides only a part of the blocks in which hiding is measured
_RARE_FLICKER_HZ = 0.01
_DRIFT_SHARE = 0.15  # of its contrast, by which a still thing changes as the exposure does
_LIGHT_PX = (21, 21)  # a change that is even over so much is light, and no stirring
_STILL_NOISE_SHARE, _JITTER_PX_S = 0.45, 10  # what a still blob shows, and how fast its centre wanders


class Cues(NamedTuple):
    stirring: float  # from 0, the same picture again, to 1, a new one

    size: float  # up to that of a far walker
    bulk: float  # from that of a near one
    contrast: float  # against the noise of its place
    sharpness: float  # of its outline: lamps and clouds fade out over many pixels
    hiding: float  # of the pattern behind it, which light would leave
    solidity: float  # its outline is in the picture; that of a thing that has left is in the background
    thinness: float  # threads of web and streaks of rain

    travel: float  # lately, in one direction, and confirmed by optical flow
    passage: float  # the same, but next to nothing for a speck: drops and insects travel too
    growth: float  # somebody who walks at the camera goes nowhere in the picture
    travelled: float  # ever
    arrival: float  # how far it is from where it began, where any ghost would be

    clutter: float  # how often changes come and go in its place
    rivals: float  # others as large and as lasting, as in rain
    weather: float  # how often changes come and go all over the view, if it is small enough to be one


def cues_of(track: Track, tracks: list[Track], residual: Residual, flicker_hz: Floats, gain: float) -> Cues:
    """The `gain` is that of the user's sensitivity."""
    blob, travel, side_px = track.blob, track.travel, math.sqrt(track.blob.area)
    noise, distance = blob.mean(residual.noise), blob.mean(residual.distance)
    change = residual.difference.luma[blob.window] - travel.earlier.difference[blob.window]
    change = cv2.absdiff(change, cv2.blur(change, _LIGHT_PX, borderType=cv2.BORDER_CONSTANT))
    stir = cv2.mean(change, blob.pixels.view(np.uint8))[0] / (noise + _DRIFT_SHARE * distance)
    size = min(blob.area / _AMPLE_AREA_PX, 1)
    rim = cv2.mean(residual.distance[blob.window], blob.outline)[0]
    stirring = _within(max(stir / _STILL_NOISE_SHARE, math.hypot(*track.drift_px_s) / _JITTER_PX_S) - 1, 0, 1)
    return Cues(
        stirring=stirring,
        size=math.log(size),
        bulk=math.log(max(blob.area / _BULKY_AREA_PX, 1)),
        contrast=math.log(min(gain * distance / noise / _AMPLE_SURPRISE, 1)),
        sharpness=min(blob.outline_strength(residual.distance) / (rim or 1) - _AMPLE_SHARPNESS, 0),
        hiding=min(
            blob.block_mean(residual.block_mismatch) * (1 + _HIDING_DILUTION_PX / side_px), _AMPLE_HIDING
        ),
        solidity=_solidity(blob, residual) if stirring < 1 else 0.0,  # only stillness asks for it
        thinness=math.log(max(blob.elongation / _PERSON_ELONGATION, 1)),
        travel=math.log1p(travel.legs),
        passage=math.log1p(travel.legs) * size**2,
        growth=max(travel.growth, 0),
        travelled=min(travel.most_legs, _AMPLE_LEGS),
        arrival=min(math.dist(blob.centre, track.origin) / side_px, 1),
        clutter=math.log1p(blob.block_mean(flicker_hz) / _RARE_FLICKER_HZ),
        rivals=math.log1p(sum(_likeness(other, track) for other in tracks if _is_apart(other, track))),
        weather=median(flicker_hz) / _RARE_FLICKER_HZ if blob.area <= _BULKY_AREA_PX else 0,
    )


def _solidity(blob: Blob, residual: Residual) -> float:
    seen, expected = map(blob.outline_strength, (residual.seen.luma, residual.expected_luma))
    return _within(math.log((seen + 1) / (expected + 1)), -_AMPLE_SOLIDITY, _AMPLE_SOLIDITY)


def _is_apart(other: Track, track: Track) -> bool:
    """The pieces of one faint thing are no rivals of each other."""
    return other.blob.distance_to(track.blob) > BLOCK_PX


def _likeness(other: Track, track: Track) -> float:
    return min(other.blob.area / track.blob.area, 1) * min((other.age_s + 0.3) / (track.age_s + 0.3), 1)


def _within(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)
