"""What visitors look like: drawn people, animals and cars, and real ones cut out of labelled footage."""

import math
from collections.abc import Callable, Iterator

import cv2
import numpy as np

from edge.core.values import Pixels
from tools.labelled_clips import OBJECT, LabelledClip
from tools.simulator.chance import Chance

Figure = Callable[[float], Pixels]  # a BGRA picture, given how many of its own heights it has walked

_HEIGHT_PX = 96
_LEAST_CUT_OUT_PX, _LEAST_POSES = 300, 8


def cut_outs(clip: LabelledClip) -> Iterator[list[Pixels]]:
    """The poses of each thing that the clip's masks show whole."""
    poses, last_centre = [], np.zeros(2)
    for frame in clip.frames() if clip.true_mask else ():
        truth = clip.true_mask(frame.index)
        if truth is None or frame.index % math.ceil(clip.rate_hz / 10):
            continue
        _, labels, stats, centres = cv2.connectedComponentsWithStats((truth == OBJECT).view(np.uint8))
        label = 1 + int(stats[1:, cv2.CC_STAT_AREA].argmax()) if len(stats) > 1 else 0
        left, top, width, height, area = stats[label]
        is_inside = left and top and left + width < truth.shape[1] and top + height < truth.shape[0]
        is_whole = is_inside and area >= _LEAST_CUT_OUT_PX
        if not is_whole or math.dist(centres[label], last_centre) > height / 2:
            yield from [poses] * (len(poses) >= _LEAST_POSES)
            poses = []
        if is_whole:
            pose = np.dstack([cv2.resize(frame.picture(), truth.shape[::-1]), (labels == label) * 255])
            poses.append(np.uint8(pose[top : top + height, left : left + width]))
        last_centre = centres[label]


def figure(chance: Chance, real: list[list[Pixels]]) -> Figure:
    if real and chance.odds(0.35):
        poses = chance.pick(*real)
        loop = poses + poses[-2:0:-1]
        return lambda walked: loop[int(10 * walked) % len(loop)]
    return chance.pick(_person, _person, _person, _person, _animal, _car)(chance)


def _drawn(chance: Chance, width: float, strokes: Callable[[float], list[tuple]]) -> Figure:
    """A stroke has two ends and a girth, all in heights, and the number of its colour."""
    size, variety, base = (round(width * _HEIGHT_PX), _HEIGHT_PX), chance.pick(0.15, 0.5, 1), chance.random()
    shades = 30 + 170 * (base + variety * (chance.random(4) - base)) ** 2
    colours = [(shade * np.exp(chance.normal(0, 0.25, 3))).clip(0, 255).tolist() for shade in shades]
    folds = np.clip(1 + chance.uniform(0.02, 0.2) * chance.blotches(size, chance.between(3, 15)), 0.3, 2)
    folds = cv2.merge([folds, folds, folds, np.ones_like(folds)])

    def pose(walked: float) -> Pixels:
        canvas = np.zeros((*size[::-1], 4), np.uint8)
        for *ends, girth, colour in strokes(math.sin(7 * walked)):
            a, b = ((round((width / 2 + x) * _HEIGHT_PX), round((1 - y) * _HEIGHT_PX)) for x, y in ends)
            cv2.line(canvas, a, b, (*colours[colour], 255), round(girth * _HEIGHT_PX))
        return cv2.multiply(canvas, folds, dtype=cv2.CV_8U)

    return pose


def _person(chance: Chance) -> Figure:
    build, stride = chance.uniform(0.9, 1.5), chance.uniform(0.05, 0.2)

    def strokes(swing: float) -> list[tuple]:
        legs = [((0, 0.48), (side * stride * swing, 0.06), 0.09 * build, 0) for side in (-1, 1)]
        arms = [((0.07 * side, 0.76), (side * (0.08 + stride * swing / 2), 0.5), 0.06, 2) for side in (-1, 1)]
        return [*legs, ((0, 0.72), (0, 0.52), 0.19 * build, 1), *arms, ((0, 0.93), (0, 0.9), 0.13, 3)]

    return _drawn(chance, 0.6, strokes)


def _animal(chance: Chance) -> Figure:
    def strokes(swing: float) -> list[tuple]:
        legs = [((x, 0.5), (x + 0.15 * swing * side, 0.06), 0.1, 0) for x in (-0.4, 0.3) for side in (-1, 1)]
        return [*legs, ((-0.35, 0.58), (0.25, 0.6), 0.4, 1), ((0.45, 0.82), (0.62, 0.78), 0.26, 2)]

    return _drawn(chance, 1.6, strokes)


def _car(chance: Chance) -> Figure:
    wheels = [((x, 0.18), (x, 0.18), 0.35, 0) for x in (-0.75, 0.75)]
    cabin = [((-0.5, 0.72), (0.3, 0.72), 0.5, 1), ((-0.45, 0.76), (0.3, 0.76), 0.22, 2)]
    return _drawn(chance, 2.6, lambda swing: [*cabin, ((-1.05, 0.4), (1.05, 0.38), 0.42, 1), *wheels])
