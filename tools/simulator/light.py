"""What lights a view: the day, clouds, the sun's shadows, lamps, a screen and headlights."""

import math
from collections.abc import Callable

import cv2
import numpy as np

from edge.core.values import Floats
from tools.simulator.chance import LONGEST_TAKE_S, Chance, Effect, Signal, Size, coloured, spot

# The light that falls on the view, and the glare that is added to the picture. Either may be absent.
Source = Callable[[float], tuple[Floats | None, Floats | None]]


def daylight(chance: Chance, least: float) -> Signal:
    """Day, night, or dusk and dawn within minutes."""
    night, period_s, phase = chance.between(0.03, 0.4), chance.uniform(100, 500), chance.uniform(0, 7)
    night = max(night, least)
    middle, swing = chance.pick((1, 0), (0, 0), (0.5, 0.7), (0.5, 0.7))
    return lambda time_s: min(max(middle + swing * math.cos(7 * time_s / period_s + phase), night), 1)


def lighting(chance: Chance, size: Size, day: Signal) -> Effect:
    sky = _sky(chance, size)
    kinds = ((_lamp, 0.75), (_lamp, 0.3), (_headlights, 0.7), (_screen, 0.1), (_pilot_light, 0.15))
    sources = [kind(chance, size) for kind, odds in kinds if chance.odds(odds)]

    def lit(view: Floats, time_s: float) -> Floats:
        fields, glares = zip((sky(time_s) * day(time_s), None), *(on(time_s) for on in sources), strict=True)
        picture = view * sum(field for field in fields if field is not None)
        return sum((glare for glare in glares if glare is not None), picture)

    return lit


def _sky(chance: Chance, size: Size) -> Callable[[float], Floats]:
    depth, cover = chance.uniform(0.2, 0.6) * chance.odds(0.7), chance.wander(chance.between(5, 40))
    side, sharpness = 24, chance.between(0.5, 3)
    clouds = chance.blotches((20 * side, 20 * side), chance.between(12, 90))
    heading, pace = chance.uniform(0, 7), chance.between(0.05, 0.6) * side
    # The sun throws hard shadows, which fade when a cloud hides it.
    sunlit = 1 - chance.uniform(0.2, 0.6) * chance.odds(0.2) * coloured(1 - chance.shadows(size))
    sunshine = chance.switch(chance.between(8, 60), chance.between(0.7, 8))

    def sky(time_s: float) -> Floats:
        angle = heading + pace * time_s / (8 * side)
        centre = (side * (10 + 8 * math.cos(angle)), side * (10 + 8 * math.sin(angle)))
        shade = sharpness * (cv2.getRectSubPix(clouds, (side, side), centre) + 2 * cover(time_s) - 1)
        clear = cv2.resize(coloured(1 - depth * (1 + np.tanh(shade)) / 2), size)
        return clear * (1 + sunshine(time_s) * (sunlit - 1))

    return sky


def _pool(chance: Chance, size: Size) -> Floats:
    reach = chance.between(0.15, 1.2)
    pool = spot(size, chance.random(), chance.random(), reach, reach * chance.between(0.6, 1.8))
    if chance.odds(0.3):
        pool *= 1 - chance.uniform(0.3, 1) * (1 - chance.shadows(size))
    return coloured(pool * chance.between(0.2, 1.5), chance.tint(0.4))


def _lamp(chance: Chance, size: Size) -> Source:
    pool, level = _pool(chance, size), chance.switch(chance.between(8, 50), chance.pick(0.01, 0.01, 0.3, 1.5))
    return lambda time_s: (pool * share if (share := level(time_s)) else None, None)


def _screen(chance: Chance, size: Size) -> Source:
    pool, level = _pool(chance, size) / 3, chance.wander(chance.between(0.2, 2))
    return lambda time_s: (pool * level(time_s), None)


def _pilot_light(chance: Chance, size: Size) -> Source:
    """A small lamp that is itself in view."""
    reach, level = chance.between(0.008, 0.04), chance.switch(chance.between(1, 30), 0.01)
    bulb = spot(size, chance.random(), chance.random(), reach, reach * size[0] / size[1])
    glare = coloured(np.minimum(bulb * chance.between(1, 5), 1) * chance.between(30, 200), chance.tint(0.8))
    return lambda time_s: (None, glare * level(time_s))


def _headlights(chance: Chance, size: Size) -> Source:
    starts_s = np.cumsum(7 + chance.exponential(chance.between(5, 30), LONGEST_TAKE_S // 7))
    reached = 1 - chance.odds(0.25) * chance.uniform(0.3, 1) * (1 - chance.shadows(size))
    cars = [_beam(chance, size, reached) for _ in starts_s]

    def headlights(time_s: float) -> tuple[Floats | None, Floats | None]:
        number = int(np.searchsorted(starts_s, time_s)) - 1
        return cars[number](time_s - starts_s[number]) if number >= 0 else (None, None)

    return headlights


def _beam(chance: Chance, size: Size, reached: Floats) -> Source:
    length_s, strength, colour = chance.between(1.2, 7), chance.between(0.15, 1.2), chance.tint(0.25)
    shape, haze = (chance.between(0.09, 0.35), chance.between(0.15, 0.6)), chance.pick(0, 0, 15, 40)
    start = np.array([chance.pick(-0.6, 1.6), chance.random()])
    end = np.array([1 - start[0], start[1] + chance.normal(0, 0.25)])

    def beam(time_s: float) -> tuple[Floats | None, Floats | None]:
        if time_s > length_s:
            return None, None
        place = start + (end - start) * time_s / length_s
        field = coloured(strength * reached * spot(size, *place, *shape), colour)
        return field, field * haze if haze else None

    return beam
