"""The real part of a take: some seconds of a labelled clip, framed for a camera of another size."""

from itertools import islice
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Bools, Pixels
from edge.demo.scene import hallway
from tools.labelled_clips import LabelledClip
from tools.simulator.chance import Chance, Size

_SIDES_PX = {None: 0.22, 160: 0.08, 240: 0.03, 352: 0.06, 640: 0.06, 854: 0.02, 1280: 0.47, 1920: 0.06}
_PART_PX = (640, 400)  # of a large picture, which teaches as much as the whole for a third of the work
_MASK_PX, _LEAST_CONTRAST = 320, 10


class Footage:
    """A clip in memory, as YUV to keep it small."""

    def __init__(self, clip: LabelledClip) -> None:
        self.clip = clip
        frames = islice(clip.frames(), clip.tamper_frame)
        self._pictures = [cv2.cvtColor(_even(frame.picture()), cv2.COLOR_BGR2YUV_I420) for frame in frames]

    def stretch(self, chance: Chance, count: int, rate_hz: int) -> tuple[list[Pixels], bool]:
        """So many pictures at most, perhaps hurried or backwards, and whether a visitor is in them."""
        step = max(round(self.clip.rate_hz / rate_hz), 1) * chance.pick(1, 1, 1, 2, 3)
        step = max(min(step, len(self._pictures) // count), 1)
        middle = chance.integers(len(self._pictures))
        if self.clip.visits and chance.odds(0.6):
            middle = chance.integers(*chance.pick(*self.clip.visits))
        first = max(min(middle - count * step // 2, len(self._pictures) - count * step), 0)
        numbers = range(first, len(self._pictures), step)[:count]
        is_visited = any(start < numbers[-1] and first < end for start, end in self.clip.visits)
        pictures = [cv2.cvtColor(self._pictures[number], cv2.COLOR_YUV2BGR_I420) for number in numbers]
        return pictures[:: chance.pick(1, 1, -1)], is_visited


def drawn_stretch(chance: Chance, count: int) -> list[Pixels]:
    view = hallway(*chance.pick((192, 144), (320, 240), (640, 360)), int(chance.integers(1000)))
    view += chance.pick(0, 3, 12) * chance.blotches(view.shape[1::-1], chance.between(30, 300))[..., None]
    return [view.clip(0, 255).astype(np.uint8)] * count


def movers_in(pictures: list[Pixels]) -> list[Pixels] | None:
    """Small masks of what differs from the median view, as a forger's tool would select it."""
    scale = min(_MASK_PX / max(pictures[0].shape), 1)
    small = [cv2.resize(each, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA) for each in pictures]
    some = small[:: len(small) // 15 + 1]
    view = np.median(some, axis=0).astype(np.uint8)

    def distance(picture: Pixels) -> Pixels:
        return cv2.blur(np.maximum.reduce(cv2.split(cv2.absdiff(picture, view))), (3, 3))

    usual = cv2.blur(np.median([*map(distance, some)], axis=0), (9, 9))
    limit = (_LEAST_CONTRAST + 3 * usual).clip(0, 255).astype(np.uint8)
    masks = [_solid(distance(picture) > limit) for picture in small]
    shares = np.mean(masks, axis=(1, 2))
    is_usable = shares.max() < 0.6 and np.mean(shares > 0.003) > 0.3
    return masks if is_usable else None


def _solid(changed: Bools) -> Pixels:
    closed = cv2.morphologyEx(changed.view(np.uint8), cv2.MORPH_CLOSE, np.ones((7, 7), np.uint8))
    outlines = cv2.findContours(closed, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    large = [outline for outline in outlines if cv2.contourArea(outline) > 0.002 * changed.size]
    return cv2.drawContours(np.zeros_like(closed), large, -1, 1, cv2.FILLED)


class Framing(NamedTuple):
    window: tuple[float, float, float, float]  # of the source: left, top, width and height, as fractions
    stage: Size  # at which things are drawn, so that they are as soft as the view
    size: Size  # at which it is filmed
    side_px: int  # the longer side of the whole picture, of which `size` may be a part
    is_mirrored: bool

    @classmethod
    def any(cls, chance: Chance, source: Size, centre: np.ndarray) -> "Framing":
        side_px = chance.choice(list(_SIDES_PX), p=list(_SIDES_PX.values())) or max(source)
        zoom, shares = side_px / max(source), np.ones(2)
        if side_px >= 1280 and not chance.odds(0.08):
            zoom = chance.pick(zoom, zoom, zoom, 1.0) if max(source) >= 480 else zoom  # as sharp as real 720p
            shares = np.minimum(np.divide(_PART_PX, source) / zoom * (side_px / 1280) ** 0.5, 1)
        size = _even_size(shares * source * zoom)
        softness = chance.pick(1, 1, 1, max(side_px / 160 / zoom, 1)) if zoom > 1 else 1
        stage = _even_size(np.divide(size, max(zoom, 1) * softness))
        corner = np.clip(centre - shares / 2, 0, 1 - shares)
        return cls((*corner, *shares), stage, size, int(side_px), chance.odds(0.5))

    def staged(self, picture: Pixels) -> Pixels:
        left, top, width, height = np.multiply(self.window, picture.shape[1::-1] * 2).round().astype(int)
        part = picture[top : top + height, left : left + width]
        part = cv2.resize(part, self.stage, interpolation=cv2.INTER_AREA)
        return cv2.flip(part, 1) if self.is_mirrored else part


def _even_size(size: np.ndarray) -> Size:
    return round(size[0] / 2) * 2, round(size[1] / 2) * 2


def _even(picture: Pixels) -> Pixels:
    return picture[: len(picture) // 2 * 2, : picture.shape[1] // 2 * 2]
