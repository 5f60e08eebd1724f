"""What moves in a view though nobody is there."""

import math

import cv2
import numpy as np

from edge.core.values import Floats
from tests.support.nuisances import NUISANCES
from tools.simulator.chance import Chance, Effect, Signal, Size, blended, coloured, spot

_BITS = 4  # of each coordinate that is drawn, for parts of a pixel


def weather(chance: Chance, size: Size) -> list[Effect]:
    odds = {
        _foliage: 0.3, _hanging_thing: 0.25, _blinds: 0.1, _water: 0.06, _rain_or_snow: 0.15,
        _drops_on_glass: 0.1, _insects: 0.15, _web: 0.07, _set_piece: 0.15, _shake: 0.12,
    }  # fmt: skip
    return [kind(chance, size) for kind in odds if chance.odds(odds[kind])]


def _sway(chance: Chance) -> Signal:
    """To and fro, mostly by little, and up to 1 in a gust."""
    gust, calm = chance.wander(chance.between(2, 15)), chance.uniform(0.1, 0.5)
    pace, phase = chance.between(1, 6), chance.wander(3)
    if chance.odds(0.35):  # by jerks, as cloth flaps
        jerk = chance.wander(chance.between(0.15, 1))
        return lambda t: (calm + (1 - calm) * gust(t) ** 3) * 2.5 * (jerk(t) - 0.5)
    return lambda t: (calm + (1 - calm) * gust(t) ** 3) * math.sin(pace * t + 4 * phase(t))


def _patch(chance: Chance, size: Size) -> Floats:
    return np.minimum(2 * spot(size, *chance.random(2), *chance.uniform(0.12, 0.5, 2)), 1)


def _stroke(canvas: Floats, start, end, girth_px: float, shade: int = 255) -> None:
    ends = ([round(part * 2**_BITS) for part in point] for point in (start, end))
    cv2.line(canvas, *ends, shade, max(round(girth_px), 1), cv2.LINE_AA, _BITS)


def _foliage(chance: Chance, size: Size) -> Effect:
    """A part of the view itself sways."""
    places, reach = np.dstack(np.indices(size[::-1], np.float32)[::-1]), _patch(chance, size)
    cells, most_px = chance.between(3, 25), chance.between(0.7, 4)
    bends = [
        (
            cv2.merge([most_px * share * reach * chance.blotches(size, cells) for share in (1, 0.5)]),
            _sway(chance),
        )
        for _ in range(2)
    ]

    def swayed(view: Floats, time_s: float) -> Floats:
        moved = sum((bend * sway(time_s) for bend, sway in bends), places)
        return cv2.remap(view, moved, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)

    return swayed


def _swung(chance: Chance, size: Size, cover: Floats, reach_px: float) -> Effect:
    """Something of this shape hangs before the view."""
    pattern = 1 + chance.uniform(0, 0.3) * chance.blotches(size, chance.between(8, 50))
    paint = coloured(pattern * chance.uniform(20, 230), chance.tint(0.4))
    thing, across, down = np.dstack([paint, np.float32(cover)]), _sway(chance), _sway(chance)
    top, bounce = int(cover.any(axis=1).argmax()) - chance.between(3, 40), chance.uniform(0, 0.5)
    lean = reach_px / (size[1] - int(cover.any(axis=1)[::-1].argmax()) - top)

    def swung(view: Floats, time_s: float) -> Floats:
        shear = lean * across(time_s)
        warp = np.float32([[1, shear, -shear * top], [0, 1, bounce * reach_px * down(time_s)]])
        moved = cv2.warpAffine(thing, warp, size, borderMode=cv2.BORDER_REPLICATE)
        return blended(view, cv2.cvtColor(moved, cv2.COLOR_BGRA2BGR), cv2.extractChannel(moved, 3))

    return swung


def _hanging_thing(chance: Chance, size: Size) -> Effect:
    """A balloon, a flag, washing or a branch."""
    reach = chance.between(0.025, 0.25)
    cover = spot(size, *chance.uniform(0.1, 0.9, 2), reach, reach * chance.between(0.8, 3))
    cover *= 1 + chance.pick(0, 0.3, 1) * chance.blotches(size, 25)
    return _swung(chance, size, np.clip(12 * cover - 4, 0, 1), reach * size[0] * chance.between(0.15, 0.9))


def _blinds(chance: Chance, size: Size) -> Effect:
    slats = np.sin(np.indices(size[::-1])[chance.integers(2)] / chance.between(0.6, 2))
    cover = np.clip(2 * slats + chance.uniform(0, 1.5), 0, 1) * (_patch(chance, size) > 0.8)
    return _swung(chance, size, cover, chance.between(1, 5))


def _water(chance: Chance, size: Size) -> Effect:
    wet, cells = _patch(chance, size) * chance.between(0.05, 0.25), chance.between(15, 70)
    waves = [(coloured(wet * chance.blotches(size, cells)), _sway(chance)) for _ in range(3)]
    return lambda view, time_s: view * sum((wave * sway(time_s) for wave, sway in waves), 1)


def _rain_or_snow(chance: Chance, size: Size) -> Effect:
    flakes, shower = chance.random((round(chance.between(8, 60)), 3)), chance.wander(chance.between(8, 40))
    pace, slant, shade = chance.between(0.3, 6), chance.normal(0, 0.3), chance.between(0.15, 0.7)
    girth_px = 1 if pace > 2 else chance.between(1.5, 4)

    def falling(view: Floats, time_s: float) -> Floats:
        canvas = np.zeros(size[::-1], np.uint8)
        for x, y, near in flakes[: round(len(flakes) * shower(time_s))].tolist():
            turns, fallen = divmod(y + time_s * pace * (0.5 + near), 1)
            x, y = (x + 0.618 * turns**2 + slant * fallen) % 1 * size[0], fallen * size[1]
            _stroke(canvas, (x, y), (x + 3 * pace * slant, y + 3 * pace), girth_px * near)
        return view + coloured(canvas * np.float32(shade))

    return falling


def _drops_on_glass(chance: Chance, size: Size) -> Effect:
    """They run down by fits and starts, and each shows the view upside down."""
    drops = [(*chance.random(3), chance.between(0.03, 0.5)) for _ in range(round(chance.between(4, 25)))]
    girth_px, clearness = chance.between(2, 6), chance.uniform(0.3, 0.9)

    def wet(view: Floats, time_s: float) -> Floats:
        canvas = np.zeros(size[::-1], np.uint8)
        for x, y, bulk, pace in drops:
            turns, fallen = divmod(y + pace * (time_s + 0.4 * math.sin(2 * time_s + 9 * x)), 1.5)
            x, y = ((x + 0.07 * (turns % 3)) % 1 + 0.008 * math.sin(25 * fallen)) * size[0], fallen * size[1]
            _stroke(canvas, (x, y - 25 * pace), (x, y), girth_px * (0.4 + 0.6 * bulk))
        return blended(view, cv2.flip(view, -1), canvas * np.float32(clearness / 255))

    return wet


def _insects(chance: Chance, size: Size) -> Effect:
    every_s, seed = chance.between(0.7, 8), int(chance.integers(1 << 30))

    def flying(view: Floats, time_s: float) -> Floats:
        insect = Chance(seed, int(time_s / every_s))
        if (flown := time_s % every_s / insect.between(0.1, 0.6)) > 1:
            return view
        place = insect.random(2) + flown * insect.normal(0, 0.35, 2) + chance.normal(0, 0.02, 2)
        reach = insect.between(0.008, 0.07)
        glow = spot(size, *place, reach, reach * insect.between(0.8, 3)) * insect.between(40, 400)
        return view + coloured(glow)

    return flying


def _web(chance: Chance, size: Size) -> Effect:
    threads = [(*chance.random(2) * size[0], _sway(chance)) for _ in range(chance.integers(1, 4))]
    reach_px, blur_px, shade = chance.between(2, 10), chance.between(0.4, 2), chance.between(0.2, 0.8)

    def spun(view: Floats, time_s: float) -> Floats:
        canvas = np.zeros(size[::-1], np.uint8)
        for top, bottom, sway in threads:
            middle = ((top + bottom) / 2 + reach_px * sway(time_s), size[1] / 2)
            for end in ((top, 0), (bottom, size[1])):
                _stroke(canvas, end, middle, blur_px)
        return view + coloured(cv2.GaussianBlur(canvas, (0, 0), blur_px) * np.float32(shade))

    return spun


def _shake(chance: Chance, size: Size) -> Effect:
    reach_px, gust = chance.between(0.2, 1.5), chance.wander(chance.between(2, 20))

    def shaken(view: Floats, time_s: float) -> Floats:
        warp = np.column_stack([np.eye(2), chance.normal(0, reach_px * gust(time_s), 2)])
        return cv2.warpAffine(view, warp, size, borderMode=cv2.BORDER_REFLECT)

    return shaken


def _set_piece(chance: Chance, size: Size) -> Effect:
    """One of the tests' nuisances, turned over and at another pace."""
    nuisance, flip = chance.pick(*NUISANCES), int(chance.integers(-1, 2))
    onset_s, pace = chance.uniform(5, 40), chance.between(0.7, 1.4)
    return lambda view, time_s: cv2.flip(
        np.float32(nuisance(cv2.flip(view, flip).clip(0, 255), (time_s - onset_s) * pace)), flip
    )
