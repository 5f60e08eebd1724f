"""Honest things to add to footage, chosen because they look like forgeries: they are faint, or they repeat.

Each takes a list of BGR pictures, their rate and a random generator, and draws on the pictures in place.
"""

import cv2
import numpy as np

from edge.demo.scene import with_walker

_SKETCH_PX = 320


def passer_by(count, shape, rng):
    """Yields a mask for each picture: a walker or a vehicle that crosses the view, and may stop or turn."""
    height, width = (round(side * _SKETCH_PX / max(shape[:2])) for side in shape[:2])
    length = rng.uniform(0.25, 0.7) * count
    first = rng.uniform(0.03, 0.97) * (count - length)
    start, end = rng.permutation([-0.1, 1.1])
    middle = rng.uniform(0.2, 0.8)
    stops = [[start, end], [start, end], [start, middle, middle + 0.03, end], [start, middle, middle, start]]
    across = stops[rng.integers(len(stops))]
    size, feet = np.exp(rng.uniform(np.log(0.14), np.log(0.75))), rng.uniform(0.55, 1.05)
    growth, climb, is_vehicle = rng.uniform(0.7, 1.4), rng.uniform(-0.25, 0.25), rng.random() < 0.3
    for share in (np.arange(count) - first) / length:
        mask = np.zeros((height, width), np.uint8)
        if 0 <= share <= 1:
            x = np.interp(share, np.linspace(0, 1, len(across)), across)
            tall, y = size * growth ** (share - 0.5), feet + climb * (share - 0.5)
            if is_vehicle:
                centre, axes = (x * width, (y - tall / 3) * height), (tall * height, tall * height / 2)
                cv2.ellipse(mask, (centre, axes, 60 * climb), 1, -1)
            else:
                mask[:] = with_walker(np.zeros((height, width, 3), np.uint8), x, tall, y)[..., 2] > 0
        yield cv2.resize(mask, shape[1::-1], interpolation=cv2.INTER_NEAREST)


def blend(picture, other, mask, feather_px):
    """In place: `other` shows through the mask, whose edge is softened."""
    left, top, width, height = cv2.boundingRect(mask)
    if width:
        rim = int(3 * feather_px) + 1
        near = np.s_[max(top - rim, 0) : top + height + rim, max(left - rim, 0) : left + width + rim]
        weight = cv2.GaussianBlur(mask[near].astype(np.float32), (0, 0), feather_px + 0.01)
        picture[near] = cv2.blendLinear(other[near], picture[near], weight, 1 - weight)


def faint_figure(pictures, rate_hz, rng):
    """Someone dressed much like the view: one of its colours, and some of its texture and noise."""
    shape, pattern = pictures[0].shape, rng.uniform(0.4, 0.8)
    colour = pictures[0][rng.integers(shape[0]), rng.integers(shape[1])] + rng.normal(0, 25, 3)
    plain = np.full(shape, colour.clip(0, 255), np.uint8)
    for picture, mask in zip(pictures, passer_by(len(pictures), shape, rng), strict=True):
        cloth = np.roll(cv2.flip(picture, -1), cv2.boundingRect(mask)[0], axis=1)
        blend(picture, cv2.addWeighted(cloth, pattern, plain, 1 - pattern, 0), mask, 0)


def shadow_or_light(pictures, rate_hz, rng):
    gain, softness = rng.choice([0.6, 0.75, 0.9, 1.15, 1.4]), rng.uniform(0.005, 0.025)
    for picture, mask in zip(pictures, passer_by(len(pictures), pictures[0].shape, rng), strict=True):
        blend(picture, cv2.convertScaleAbs(picture, alpha=gain), mask, softness * len(mask))


def walkers_alike(pictures, rate_hz, rng):
    """Two who take much the same path, one after the other. Each may stop dead for a while."""
    size, feet, pace = rng.uniform(0.2, 0.6), rng.uniform(0.7, 0.95), rng.uniform(0.15, 0.5) / rate_hz
    for first in (0, rng.uniform(0.3, 0.5) * len(pictures)):
        steps = np.where(np.arange(len(pictures)) > first, pace * rng.uniform(0.85, 1.15), 0)
        pause = int(first + rng.uniform(0.3, 0.7) / pace)
        steps[pause : pause + int(rng.choice([0, 0, 1.5]) * rate_hz)] = 0
        own_size, own_feet = size * rng.uniform(0.9, 1.1), feet + rng.uniform(-0.03, 0.03)
        for picture, x in zip(pictures, steps.cumsum() - 0.15, strict=True):
            if -0.15 < x < 1.15:
                picture[:] = with_walker(picture, x, own_size, own_feet)


def machine(pictures, rate_hz, rng):
    """A fan, an escalator or a beacon. Some keep exact time with the camera."""
    side = int(rng.uniform(0.12, 0.5) * min(pictures[0].shape[:2]))
    top, left = (rng.integers(whole - side) for whole in pictures[0].shape[:2])
    period = max(np.exp(rng.uniform(-1.5, 1.3)) * rate_hz, 3)
    period, kind = round(period) if rng.random() < 0.5 else period, rng.integers(3)
    y, x = np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j].astype(np.float32)
    phase = (3 * np.arctan2(y, x), 14 * y + 3 * x, 0 * x)[kind]
    mask = ((np.hypot(x, y) < 1) | (kind == 1)).astype(np.uint8)
    for number, picture in enumerate(pictures):
        part = picture[top : top + side, left : left + side]
        shade = 1 + 0.5 * np.tanh(3 * np.sin(phase + 2 * np.pi * number / period))
        cv2.copyTo((part * shade[..., None]).clip(0, 255).astype(np.uint8), mask, part)


def flicker(pictures, rate_hz, rng):
    """Mains light that beats against the shutter, in bands or all over, and a lamp that is switched."""
    rows = np.linspace(0, rng.choice([0, 12]), len(pictures[0]), dtype=np.float32)[:, None, None]
    period, depth = rng.choice([3, 6, 12, rng.uniform(2, 30)]), rng.uniform(0.01, 0.06)
    switched, gain = rng.integers(len(pictures)), rng.choice([1, 0.7, 1.2])
    for number, picture in enumerate(pictures):
        light = (1 + depth * np.sin(rows + 2 * np.pi * number / period)) * (gain if number > switched else 1)
        picture[:] = (picture * light.astype(np.float32)).clip(0, 255)


def clock(pictures, rate_hz, rng):
    """Burned in, with digits that come round again."""
    scale, digits = len(pictures[0]) / rng.uniform(250, 600), rng.choice([0, 2])
    for number, picture in enumerate(pictures):
        text, corner = f"12:40:{10 + number / rate_hz:.{digits}f}", (8, int(34 * scale))
        cv2.putText(picture, text, corner, cv2.FONT_HERSHEY_SIMPLEX, scale, (255, 255, 255), int(1 + scale))


def stumbles(pictures, rate_hz, rng):
    """The camera misses a frame now and then, and shows the last one again."""
    for number in rng.integers(1, len(pictures), rng.integers(1, 12)):
        pictures[number][:] = pictures[number - 1]


DECOYS = (faint_figure, faint_figure, shadow_or_light, walkers_alike, machine, flicker, clock, stumbles)
