"""Where visitors go: across the view, towards the camera, or in to stand and wait."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Bools, Floats, Pixels
from edge.detectors.activity.detector import WARM_UP_S
from tools.simulator.chance import Chance, blended, coloured, spot
from tools.simulator.figures import Figure, figure

_LONGEST_WALK_S = 12.0
_LEAST_HEIGHT_PX = 7
_FAINT_BEAM, _PLAIN_BULB = 0.05, 25  # a share of its middle, and grey levels


class Shine(NamedTuple):
    light: Floats  # that is added to the picture
    beam: Bools
    bulb: Bools


class Visitor:
    """One who `was_there` stands in the first picture, and leaves a ghost in the background."""

    def __init__(
        self, chance: Chance, view: Floats, figure: Figure, route: Chance, start_s: float, was_there: bool
    ) -> None:
        self._figure, self.start_s, self._was_there = figure, start_s, was_there
        pose = figure(0)
        aspect = pose.shape[1] / pose.shape[0]
        height_px = route.between(_LEAST_HEIGHT_PX, view.shape[0] * route.pick(0.3, 0.6, 0.6, 1.8))
        self._path = _path(route, view.shape, height_px / max(aspect, 1) ** 0.5, aspect, was_there)
        self.end_s = start_s + self._path[-1, 0]
        self._fidget, self._wander = chance.pick(0, 0.01, 0.03, 0.08), chance.wander(chance.between(0.4, 3))
        self._opacity = chance.between(0.15, 0.8) if chance.odds(0.2) else 1  # a camera's denoiser smears
        self._shadow, self._lean = chance.pick(0, 0, 0.2, 0.45), chance.normal(0, 1)

        self._has_lamp = chance.odds(0.3)  # headlights, or a torch
        self._bulb, self._beam = chance.between(40, 400), chance.between(0.1, 1.5)
        self._reach, self._haze = chance.between(0.6, 2.5), chance.pick(0, 10, 40)
        self._aim, self._swing = chance.wander(chance.between(0.3, 2)), chance.pick(0, 3)  # a torch is waved

        # Darker or lighter than what lies behind, often by little, and often as grey as at night.
        _, x, y, height, _ = self._path[len(self._path) // 2]
        behind = float(cv2.getRectSubPix(view.mean(axis=2), (60, round(height)), (x, y - height / 2)).mean())
        shade = behind * chance.between(1.25, 3.5) ** chance.pick(-1, -1, 1)
        shade = shade if 6 < shade < 270 else max(behind**2 / max(shade, 1), 15)
        own, colour = float(pose[pose[..., 3] > 0, :3].mean()), chance.pick(0, 0.3, 1, 1)
        pattern = chance.uniform(0.25, 1) * shade / own
        mixing = pattern * (colour * np.eye(3) + (1 - colour) / 3)
        self._dye = np.float32(np.column_stack([mixing, np.full(3, (shade - pattern * own) / 255)]))

    def enter(self, view: Floats, time_s: float) -> tuple[Floats, Bools | None]:
        """The view with the visitor in it, and the pixels that it covers."""
        if time_s > self.end_s or (time_s < self.start_s and not self._was_there):
            return view, None
        x, y, height, walked = self._place(time_s)
        fidget = self._fidget * (self._wander(time_s) - 0.5) * (time_s > self.start_s)
        pose = self._figure(abs(walked + 3 * fidget))
        pose = cv2.bitwise_and(pose, pose, mask=pose[..., 3].copy()).astype(np.float32)
        if (scale := height / pose.shape[0]) < 0.7:
            pose = cv2.blur(pose, (round(1.4 / scale),) * 2)
        left, size = x + fidget * height - scale * pose.shape[1] / 2, view.shape[1::-1]
        placed = cv2.warpAffine(pose, np.float32([[scale, 0, left], [0, scale, y - height]]), size)
        shown = cv2.extractChannel(placed, 3) > 80
        placed *= self._opacity
        cover = cv2.extractChannel(placed, 3) / 255
        if self._shadow:
            fall = np.float32([[1, -self._lean, self._lean * y], [0, 0.3, 0.7 * y]])
            view = view * coloured(1 - self._shadow * cv2.warpAffine(cover, fall, size))
        # The pose's colours are already multiplied by its cover.
        return blended(view, np.zeros_like(view), cover) + cv2.transform(placed, self._dye), shown

    def shine(self, view: Floats, time_s: float) -> Shine | None:
        if not (self._has_lamp and self.start_s <= time_s <= self.end_s):
            return None
        (x, y, height, _), size = self._place(time_s), view.shape[1::-1]
        ahead = math.copysign(height, self._path[-1, 1] - self._path[0, 1])

        def glow(x_px: float, y_px: float, across_px: float, down_px: float) -> Floats:
            return spot(size, *np.divide((x_px, y_px, across_px, down_px), size * 2))

        bulb = glow(x + 0.2 * ahead, y - 0.45 * height, *[0.7 + 0.1 * height] * 2)
        beam = glow(x + self._reach * ahead / 2, y, self._reach * height, self._reach * height / 2)
        bulb *= self._bulb * self._aim(time_s) ** self._swing
        light = view * coloured(self._beam * beam) + coloured(bulb + self._haze * beam)
        return Shine(light, beam > _FAINT_BEAM, bulb > _PLAIN_BULB)

    def _place(self, time_s: float) -> list[float]:
        return [np.interp(time_s - self.start_s, self._path[:, 0], each) for each in self._path.T[1:]]


def visitors_to(chance: Chance, view: Floats, cut_outs: list[list[Pixels]], length_s: float) -> list[Visitor]:
    """Now and then they all take one route, as on a road, and each has to alarm all the same."""
    road = int(chance.integers(1 << 30)) if chance.odds(0.2) else None
    pause_s, visitors, start_s = (
        chance.between(2, 10 if road else length_s / 5),
        [],
        WARM_UP_S + chance.exponential(5),
    )
    while start_s < length_s - 3:
        route, was_there = Chance(road) if road else chance, not visitors and chance.odds(0.3)
        visitors.append(Visitor(chance, view, figure(chance, cut_outs), route, start_s, was_there))
        is_company = chance.odds(0.12)
        start_s = start_s + 1 if is_company else visitors[-1].end_s + chance.exponential(pause_s)
    return visitors


def _path(chance: Chance, shape: tuple[int, ...], height_px: float, aspect: float, was_there: bool) -> Floats:
    """Rows of the time, the place of the feet, the height, and how many heights have been walked."""
    rows, columns = shape[:2]
    pace = chance.between(0.15, 2) * max(aspect, 1) * chance.pick(1, 1, 1, 1, 3)  # heights a second

    def inside(height: float) -> tuple[float, float, float]:
        lowest = max(0.98 * rows, 1.1 * height)
        return chance.uniform(0.1, 0.9) * columns, chance.uniform(min(1.1 * height, lowest), lowest), height

    def outside(x: float, y: float, height: float, side: int) -> tuple[float, float, float]:
        return columns / 2 + side * (columns + height * aspect) / 2, y + chance.normal(0, 0.08 * rows), height

    stop, side = inside(height_px), chance.pick(-1, 1)
    first, last = outside(*stop, side), outside(*stop, side * chance.pick(-1, -1, 1))
    if chance.odds(0.2):  # out of the distance, and past the camera
        first = (stop[0] + chance.normal(0, 0.3 * height_px), stop[1] - 0.6 * height_px, height_px / 2.5)
        last = (stop[0] + chance.normal(0, height_px), rows + 1.7 * height_px, 1.7 * height_px)
    wait_s = chance.between(1, 40) if chance.odds(0.35) and not was_there else 0
    legs = [(stop if was_there else first, stop, wait_s), (stop, last, 0)]
    path = [(0.0, *legs[0][0], 0.0)]
    for start, end, pause_s in legs:
        heights = (math.dist(start[:2], end[:2]) + 4 * abs(end[2] - start[2])) / height_px
        length_s = min(max(heights / pace, 0.8 * bool(heights)), _LONGEST_WALK_S)
        time_s, walked = path[-1][0] + length_s, path[-1][4] + heights
        path += [(time_s, *end, walked), (time_s + pause_s, *end, walked)]
    return np.array(path)
