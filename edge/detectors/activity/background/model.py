"""The empty view, and how each picture differs from it once shake and light are allowed for."""

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from edge.core.values import Bools, Floats, Pixels
from edge.detectors.activity.background.light import CLIPPED, Light, Planes, unlikeness
from edge.detectors.activity.background.shake import NO_SHIFT, Landmarks, Shift, clear_margins, shifted_back
from edge.detectors.activity.background.texture import Texture, clear_blocks, hidden_blocks
from edge.detectors.shared.picture import (
    BLACK_OFFSET,
    BLOCK_PX,
    NEIGHBOURS,
    Picture,
    block_pixels,
    edge_strength,
    enlarged,
    halved,
    median,
    resized,
)
from edge.stats.forgetting import forgetting_rate

_MEMORY_S = 6.0
_RELIT_MEMORY_S = 0.5  # new light brings new shadows, which no gain predicts
_NOISE_MEMORY_S = 10.0
_LESSON_INTERVAL_S = 0.35  # learning from every picture would cost more and teach no more
_SURVEY_INTERVAL_S = 1.0
_LANDMARK_INTERVAL_S = 5.0
_FIRST_LESSONS = 10
_REGRET_S = 10.0  # for how long after a retake the former background may come back
# One picture moves the background by at most this many noise levels, so it follows the median.
_MOST_STEP, _MOST_EARLY_STEP = 3, 8
_SHAKEN_MISMATCH = 0.03
_SHAKE_MEMORY_S = 0.5
_STILL_PX = 0.1

# What a pixel may differ by, beside its learned noise: grey levels, then shares of brightness or of edges.
_LEAST_NOISE = 1.0
_PLAIN_ERROR, _PLAIN_ERROR_PER_LOG_GAIN = 0.012, 0.03
_EDGE_ERROR, _EDGE_ERROR_PER_LOG_GAIN, _EDGE_ERROR_WHEN_SHAKEN = 0.02, 0.15, 0.05
_BLACK_ERROR = 0.5 * BLACK_OFFSET  # no camera says where its black lies, and more light magnifies the error
_NOISE_PER_MEDIAN = 1.15  # the mean distance of Gaussian noise, over the median that is learned
_USUAL_SURPRISE = 0.9
_CENTRING = np.array([BLACK_OFFSET, -128, -128], np.float32).reshape(3, 1, 1)


@dataclass(frozen=True)
class Residual:
    """One picture against the background. All of it is shifted to where the background lies."""

    time_s: float
    elapsed_s: float
    shift: Shift
    light: Light
    seen: Planes
    equalised: Pixels
    known_equalised: Pixels  # the background
    expected_luma: Floats
    brightness: Floats  # of the background in this light, in 8x8 blocks
    difference: Planes
    distance: Floats  # in grey levels, over all three planes
    noise: Floats
    surprise: Floats  # distance over noise
    mismatch: Floats  # of texture, in 8x8 blocks
    hidden: Bools  # the blocks in which something covers the background

    @cached_property
    def block_mismatch(self) -> Floats:
        return resized(self.mismatch, like=self.hidden)


class Background:
    def __init__(self, picture: Picture) -> None:
        self.noise = np.zeros(picture.luma.shape, np.float32)
        self._noise_lessons = 0
        self._keep(_steadied(picture, NO_SHIFT))
        self._texture = Texture(picture.luma)
        self._lessons = 1
        self._shift, self._shake_px = NO_SHIFT, 0.0
        self._unlearned_s = 0.0
        self._surveyed_s = self._landmarks_s = -math.inf
        self._former, self._former_until_s = self._planes, -math.inf

    def restore_noise(self, noise: Floats) -> None:
        """With this known, the first picture will do for a background."""
        self.noise[:] = noise
        self._noise_lessons = round(_NOISE_MEMORY_S / _LESSON_INTERVAL_S)

    def compare(self, picture: Picture, elapsed_s: float, occupied: Bools) -> Residual:
        """The `occupied` blocks are known to hold something, and so say nothing of the light."""
        if picture.time_s < self._former_until_s and self._is_as_before(picture):
            self._former_until_s = -math.inf
            self._replace(self._former)
        equalised, mismatch = self._align(picture, elapsed_s)
        return self._residual(picture, elapsed_s, occupied, self._shift, equalised, mismatch)

    def glance(self, picture: Picture, occupied: Bools) -> Residual:
        """The same for a picture that is only to be drawn. Nothing is remembered of it."""
        shift = self._shift
        if self._shake_px >= _STILL_PX:
            shift = self._landmarks.shift_between(self._texture.equalised, picture.equalised) or shift
        return self._residual(picture, 0.0, occupied, shift, *self._matched(picture, shift))

    def _residual(
        self,
        picture: Picture,
        elapsed_s: float,
        occupied: Bools,
        shift: Shift,
        equalised: Pixels,
        mismatch: Floats,
    ) -> Residual:
        seen = _steadied(picture, shift)
        blown, was_blown = seen.luma >= CLIPPED, self._planes.luma >= CLIPPED
        if blown.any():  # light that clips to white wipes out the pattern, and hides nothing
            mismatch = mismatch * halved((~blown).astype(np.float32), 3)
        hidden = hidden_blocks(mismatch)
        clear = clear_blocks(hidden) & (halved(occupied.astype(np.float32)) == 0)
        clear |= self._texture.plainly_shows(mismatch, self._noise_share(picture))
        clear &= self._dc_image[0] < CLIPPED  # what was white all over says nothing of the light
        dc_image = picture.dc_image + _CENTRING if shift == NO_SHIFT else seen.dc_image()
        light = Light.between(self._dc_image, dc_image, clear)
        expected = light.cast_on(self._planes)
        # What was clipped may have been any brighter, so less light need not dim it.
        np.maximum(
            expected.luma, np.minimum(seen.luma, self._planes.luma), out=expected.luma, where=was_blown
        )
        has_colour = ~(blown | was_blown)[::2, ::2]
        difference = Planes(seen.luma - expected.luma, (seen.chroma - expected.chroma) * has_colour)
        colour = np.abs(difference.chroma)
        distance = np.abs(difference.luma) + resized(colour[0] + colour[1], like=seen.luma)
        distance = cv2.medianBlur(distance, 3)
        clear_margins(distance, shift)
        noise = cv2.magnitude(self._tolerance(expected.luma, light), self.noise)
        surprise: Floats = distance / noise
        # Noise that rises everywhere at once, as when the sensor's gain does, cannot wait to be learned.
        free = surprise[::BLOCK_PX, ::BLOCK_PX][~occupied]
        if free.size and (excess := median(free) / _USUAL_SURPRISE) > 1:
            surprise /= excess
        return Residual(
            picture.time_s, elapsed_s, shift, light, seen, equalised, self._texture.equalised,
            expected.luma, light.gain * self._dc_image[0], difference, distance, noise, surprise, mismatch,
            enlarged(hidden, 2),
        )  # fmt: skip

    def learn(self, residual: Residual, held: Bools, real: Bools, relit: bool) -> None:
        """`held` blocks follow the light, but not what stands in them. `real` ones keep their noise too."""
        self._unlearned_s += residual.elapsed_s
        elapsed_s, early = self._unlearned_s, self._lessons < _FIRST_LESSONS
        if elapsed_s < _LESSON_INTERVAL_S and not (early or relit):
            return
        self._unlearned_s = 0.0
        self._lessons += 1
        self._noise_lessons += 1
        free = block_pixels(~held).astype(np.float32)
        limit = residual.noise * (_MOST_EARLY_STEP if early or relit else _MOST_STEP)

        rate = max(forgetting_rate(elapsed_s, _RELIT_MEMORY_S if relit else _MEMORY_S), 1 / self._lessons)
        gain, (luma, chroma) = resized(residual.light.gain, like=free), self._planes
        weight = free * rate / gain
        np.maximum(luma, free * residual.expected_luma / gain, out=luma)  # what less light shows of white
        luma += weight * _within(residual.difference.luma, limit)
        chroma += halved(weight) * _within(residual.difference.chroma, halved(limit))
        # A large plain object can pass for local light, so that part is never learned in a hurry.
        self._keep(residual.light.part(rate, forgetting_rate(elapsed_s, _MEMORY_S)).cast_on(self._planes))

        rate = forgetting_rate(elapsed_s, _NOISE_MEMORY_S)
        noise = cv2.blur(np.minimum(residual.distance, limit), (3, 3))
        self.noise += (
            block_pixels(~real) * np.float32(max(rate, 1 / self._noise_lessons)) * (noise - self.noise)
        )
        self._texture.learn(residual.mismatch, halved(free, 3) * max(rate, 1 / self._lessons))
        if early or relit:
            self._surveyed_s = min(self._surveyed_s, residual.time_s - _SURVEY_INTERVAL_S / 2)

    def absorb(self, residual: Residual, blocks: Bools) -> None:
        """Take what these blocks show as background, at once."""
        for known, difference in zip(self._planes, residual.difference, strict=True):
            where = enlarged(blocks, known.shape[-1] // blocks.shape[-1])
            np.add(known, difference / resized(residual.light.gain, like=known), out=known, where=where)
        self._keep(self._planes)

    def retake(self, residual: Residual) -> None:
        """Take the whole picture as background, at once."""
        if residual.time_s >= self._former_until_s:
            self._former = self._planes
        self._former_until_s = residual.time_s + _REGRET_S
        self._replace(Planes(*(plane.copy() for plane in residual.seen)))

    def _is_as_before(self, picture: Picture) -> bool:
        """Then the new light has gone, or was a large plain thing, whose ghost would spoil the view."""
        seen = picture.dc_image[0] + BLACK_OFFSET
        return 2 * unlikeness(seen, halved(self._former.luma, 3)) < unlikeness(seen, self._dc_image[0])

    def _replace(self, planes: Planes) -> None:
        self._keep(planes)
        self._texture.forget()
        self._surveyed_s = self._landmarks_s = -math.inf

    def _keep(self, planes: Planes) -> None:
        np.maximum(planes.luma, BLACK_OFFSET, out=planes.luma)
        self._planes, self._dc_image = planes, planes.dc_image()

    def _align(self, picture: Picture, elapsed_s: float) -> tuple[Pixels, Floats]:
        """Bring the shift up to date. Returns the steadied, equalised picture, and its mismatch."""
        surveying = picture.time_s - self._surveyed_s >= _SURVEY_INTERVAL_S
        if surveying:
            self._survey(picture.time_s)
        self._shake_px *= 1 - forgetting_rate(elapsed_s, _SHAKE_MEMORY_S)
        if not surveying and self._shake_px < _STILL_PX:
            equalised, mismatch = self._matched(picture, self._shift)
            if median(mismatch) < _SHAKEN_MISMATCH:
                return equalised, mismatch
        shift = self._landmarks.shift_between(self._texture.equalised, picture.equalised) or self._shift
        self._shift, self._shake_px = shift, max(math.dist(shift, self._shift), self._shake_px)
        return self._matched(picture, shift)

    def _matched(self, picture: Picture, shift: Shift) -> tuple[Pixels, Floats]:
        equalised = shifted_back(picture.equalised, shift)
        return equalised, self._texture.mismatch(equalised, self._noise_share(picture))

    def _noise_share(self, picture: Picture) -> Floats:
        return self._sensor_noise / (picture.dc_image[0] + BLACK_OFFSET)

    def _survey(self, time_s: float) -> None:
        """Renew what is derived from the background."""
        self._surveyed_s = time_s
        luma = cv2.convertScaleAbs(self._planes.luma, beta=-BLACK_OFFSET)
        self._texture.refresh(luma)
        self._sensor_noise = _NOISE_PER_MEDIAN * median(self.noise[::BLOCK_PX, ::BLOCK_PX])
        self._edges = edge_strength(luma) / self._planes.luma
        if time_s - self._landmarks_s >= _LANDMARK_INTERVAL_S:
            self._landmarks, self._landmarks_s = Landmarks(self._texture.equalised), time_s

    def _tolerance(self, brightness: Floats, light: Light) -> Floats:
        """How wrong the expected picture may be: more so at edges, and the more the light has changed."""
        change = cv2.dilate(np.abs(light.log_gain), NEIGHBOURS)
        shake = _EDGE_ERROR_WHEN_SHAKEN * min(self._shake_px, 1)
        share = (
            resized(_EDGE_ERROR + shake + _EDGE_ERROR_PER_LOG_GAIN * change, like=brightness) * self._edges
        )
        share += resized(_PLAIN_ERROR + _PLAIN_ERROR_PER_LOG_GAIN * change, like=brightness)
        least = _LEAST_NOISE + _BLACK_ERROR * np.maximum(light.gain - 1, 0)
        return resized(least, like=brightness) + share * brightness


def _steadied(picture: Picture, shift: Shift) -> Planes:
    half_shift = (shift[0] / 2, shift[1] / 2)
    luma = shifted_back(picture.luma, shift).astype(np.float32) + BLACK_OFFSET
    return Planes(
        luma, np.array([shifted_back(plane, half_shift) for plane in picture.chroma], np.float32) - 128
    )


def _within(values: Floats, limit: Floats) -> Floats:
    return np.minimum(np.maximum(values, -limit), limit)
