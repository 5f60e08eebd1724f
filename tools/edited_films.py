"""Cuts unedited footage into films with known boundaries, and with what is mistaken for one."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from edge.core.values import Floats, Pixels

SIZE = (160, 120)
RATE_HZ = 30
Shot = Callable[[int], Floats]  # a frame's number gives its picture


class Boundary(NamedTuple):
    first: int  # frames; the same for a cut
    last: int


def _smooth_noise(rng: Generator, cells: int) -> Floats:
    field = cv2.resize(rng.random((cells, cells), np.float32), SIZE, interpolation=cv2.INTER_CUBIC)
    return ((field - field.min()) / np.ptp(field))[..., None]


def _wander(rng: Generator, count: int, reach: float) -> Floats:
    """A smooth random speed for each frame, with bursts and rests."""
    knots = rng.laplace(0, reach, count // rng.integers(8, 40) + 2)
    return np.interp(np.linspace(0, len(knots) - 1, count), range(len(knots)), knots)


def _filmed(rng: Generator, clip: Sequence[Pixels], count: int) -> Shot:
    """Through a camera that may pan and zoom, with the blur that this brings."""
    reach = rng.choice([0, 0, 0.5, 2, 4, 7])
    speed = np.column_stack([_wander(rng, count, reach), _wander(rng, count, reach / 4)])
    zoom = rng.uniform(0.5, 1.3 if reach else 0.8) * np.exp(np.cumsum(_wander(rng, count, reach / 800)))
    place = rng.uniform(0, 120, 2) + np.cumsum(speed, axis=0)
    start, pace = rng.integers(len(clip)), rng.choice([1, 1, 2])

    def picture(number: int) -> Floats:
        index = (start + pace * number) % (2 * len(clip))
        source = clip[min(index, 2 * len(clip) - 1 - index)]
        centre = np.array(source.shape[1::-1]) / 2 + (place[number] - 60) * (1 if reach else 0.3)
        warp = np.column_stack([np.eye(2) * zoom[number], np.array(SIZE) / 2 - centre * zoom[number]])
        view = cv2.warpAffine(source, warp, SIZE, borderMode=cv2.BORDER_REFLECT)
        return cv2.blur(view, tuple(1 + np.abs(speed[number]).astype(int) // 2)).astype(np.float32)

    return picture


def _crossed(rng: Generator, shot: Shot, thing: Shot, count: int) -> Shot:
    """Something passes close to the lens."""
    middle, speed = rng.uniform(0.3, 0.7) * count, rng.choice([-1, 1]) * rng.uniform(3, 22)
    axes, row = (int(rng.uniform(25, 90)), int(rng.uniform(50, 130))), int(rng.uniform(50, 110))

    def picture(number: int) -> Floats:
        column = round(80 + speed * (number - middle))
        if abs(column - 80) > 80 + axes[0]:
            return shot(number)
        outline = cv2.ellipse(np.zeros(SIZE[::-1], np.float32), (column, row), axes, 0, 0, 360, 1, -1)
        blur = (3 + int(abs(speed)) // 2, 3)
        skin = cv2.blur(np.roll(thing(0), column, axis=1), blur)
        return _mix(shot(number), skin, cv2.blur(outline, blur)[..., None])

    return picture


def _relit(rng: Generator, shot: Shot, count: int) -> Shot:
    """A lamp is switched or dimmed, or flashes."""
    gain = np.exp(rng.normal(0, 0.9) + rng.normal(0, 0.8) * (_smooth_noise(rng, 3) - 0.5))
    gain = (gain * rng.normal(1, 0.12, 3)).astype(np.float32)
    at, ramp, lasts = rng.uniform(0.3, 0.6) * count, rng.choice([1, 4, 15]), rng.choice([2, count])
    return lambda number: (
        shot(number) * gain ** float(np.clip((number - at) / ramp, 0, 1) * (number < at + lasts))
    )


def _toned(shot: Shot, like: Floats) -> Shot:
    (mean, spread), (own_mean, own_spread) = (
        (p.mean(axis=(0, 1)), p.std(axis=(0, 1)) + 5) for p in (like, shot(0))
    )
    return lambda number: (shot(number) - own_mean) * (spread / own_spread) + mean


def _mix(one: Floats, other: Floats, share: Floats | float) -> Floats:
    return one + (other - one) * share


def _transition(rng: Generator) -> Callable[[Floats, Floats, float], Floats]:
    kind = rng.choice(["dissolve", "fade", "wipe", "tiles"], p=[0.55, 0.15, 0.15, 0.15])
    if kind == "dissolve":
        return _mix
    if kind == "fade":
        blank = rng.choice([0.0, 0.0, 255.0])
        return lambda one, other, share: _mix(one if share < 0.5 else other, blank, 1 - abs(1 - 2 * share))
    if kind == "wipe":
        order, softness = _smooth_noise(rng, 2), rng.uniform(0.02, 0.4)
    else:
        tiles = rng.random(rng.integers(2, 6, 2), np.float32)
        order, softness = cv2.resize(tiles, SIZE, interpolation=cv2.INTER_NEAREST)[..., None], 0.4
    return lambda one, other, share: _mix(
        one, other, np.clip((share * (1 + softness) - order) / softness, 0, 1)
    )


def edited_film(seed: int, clips: Sequence[Sequence[Pixels]]) -> tuple[Iterator[Pixels], Boundary]:
    """Two shots and the boundary between them. They are often of the same colours, as in sport."""
    rng = np.random.default_rng(seed)
    length = int(rng.choice([0, rng.integers(1, 8), rng.integers(5, 14), rng.integers(12, 50)]))
    lead = int(rng.integers(40, 90))
    count = lead + length
    first, second, third = (clips[index] for index in rng.choice(len(clips), 3, replace=False))

    def shot_of(clip: Sequence[Pixels]) -> Shot:
        shot = _filmed(rng, clip, count)
        if rng.random() < 0.3:
            shot = _crossed(rng, shot, _filmed(rng, third, 2), count)
        return _relit(rng, shot, count) if rng.random() < 0.25 else shot

    one, other, change = shot_of(first), shot_of(second), _transition(rng)
    if rng.random() < 0.4:
        other = _toned(other, like=one(lead - 1))
    caption, caption_px = _filmed(rng, third, 2)(0), rng.choice([0, 0, 10, 30])

    def frames() -> Iterator[Pixels]:
        for number in range(count + lead):
            picture = one(number) if number < count else other(number - lead)
            if lead <= number < count:
                picture = change(picture, other(number - lead), (number - lead + 1) / (length + 1))
            picture[SIZE[1] - caption_px :] = caption[SIZE[1] - caption_px :]
            yield np.clip(picture, 0, 255).astype(np.uint8)

    return frames(), Boundary(lead, max(count - 1, lead))
