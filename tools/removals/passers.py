"""What passes through a take, at every size and speed: solid, faint, mirrored in glass, or only shade."""

from typing import Literal

import cv2
import numpy as np

from edge.core.values import Floats, Pixels
from tools.simulator.chance import Chance
from tools.simulator.figures import figure

Look = Literal["plain", "faint", "reflection", "shade"]
_PALE = 180  # a grey level. A lighter figure would be white on white.


class Passer:
    def __init__(
        self, chance: Chance, view: Pixels, cut_outs: list[list[Pixels]], times_s: Floats, look: Look
    ) -> None:
        self._figure, self._look, self._shape = figure(chance, cut_outs), look, view.shape[:2]
        pose = self._figure(0)
        self._places = _places(chance, view.shape, pose.shape[1] / pose.shape[0], times_s)
        self._shadow, self._lean = chance.pick(0, 0, 0.15, 0.4), chance.normal(0, 0.8)
        self._shutter, self._softness_px = chance.pick(0, 0.3, 1), chance.pick(0.3, 0.6, 1.2)
        self._gain = chance.pick(0.5, 0.7, 0.85, 1.2, 1.5)
        self._opacity = chance.between(0.1, 0.6) if look == "reflection" else 1
        if look == "shade":
            self._softness_px = chance.between(0.003, 0.04) * len(view)

        # Dyed to stand out from what it passes over, which may be dark or have no colour.
        behind = _colour_behind(view, self._places)
        own, colour = pose[pose[..., 3] > 0, :3].mean(axis=0), chance.pick(0, 0.3, 1, 1)
        contrast = chance.between(*((1.05, 1.4) if look == "faint" else (1.3, 4)))
        is_lighter = behind.mean() < _PALE and chance.odds(1 / 3)
        shade = np.clip((contrast if is_lighter else 1 / contrast) * (behind + 6), 3, 270)
        pattern = chance.between(0.2, 1) * shade.mean() / own.mean()
        mixing = pattern * (colour * np.eye(3) + (1 - colour) / 3)
        self._dye = np.float32(np.column_stack([mixing, shade - (mixing @ own).mean()]))
        grey = cv2.cvtColor(cv2.flip(view, -1), cv2.COLOR_BGR2GRAY).astype(np.float32)
        self._cloth = chance.pick(0, 0.2, 0.7) * (grey - cv2.blur(grey, (15, 15)))
        self._before, self._most_grain = view.copy(), chance.pick(0, 3, 6, 6, 10)

    def enter(self, picture: Pixels | None, number: int) -> Pixels:
        """Draws it in place, if given a picture. Returns what it and its shadow cover."""
        covered = np.zeros(self._shape, np.uint8)
        x, y, height, walked = self._places[number]
        if np.isnan(x):
            return covered
        pose = self._figure(walked)
        scale, (rows, columns) = height / len(pose), self._shape
        reach = scale * pose.shape[1] / 2 + height * abs(self._lean) * bool(self._shadow)
        rim = 3 * self._softness_px + 4
        left, right = (int(np.clip(x + side * (reach + rim), 0, columns)) for side in (-1, 1))
        top, bottom = (int(np.clip(edge, 0, rows)) for edge in (y - height - rim, y + rim))
        if right - left < 2 or bottom - top < 2:
            return covered
        window, size, feet = np.s_[top:bottom, left:right], (right - left, bottom - top), y - top
        pose = cv2.bitwise_and(pose, pose, mask=pose[..., 3].copy())
        pose = cv2.blur(pose, (max(round(1 / scale), 1),) * 2)
        move = np.float32([[scale, 0, x - left - scale * pose.shape[1] / 2], [0, scale, feet - height]])
        placed = cv2.warpAffine(pose, move, size).astype(np.float32)
        cover = cv2.extractChannel(placed, 3) / 255
        fall = np.float32([[1, -self._lean, self._lean * feet], [0, 0.3, 0.7 * feet]])
        shadow = self._shadow * cv2.warpAffine(cover, fall, size)
        covered[window] = (cover > 0.3) | (shadow > 0.2)
        if picture is not None:
            step_px = np.nan_to_num(abs(x - self._places[max(number - 1, 0), 0]))
            grain = self._grain(picture, window)
            self._paint(picture[window], placed, cover, shadow, grain, min(self._shutter * step_px, rim))
        return covered

    def _grain(self, picture: Pixels, window: tuple[slice, slice]) -> Floats:
        """The source's own noise. A real visitor has it too, and a figure without it would be a fill."""
        change = cv2.subtract(picture[window], self._before[window], dtype=cv2.CV_32F)
        self._before[:] = picture
        return change.clip(-self._most_grain, self._most_grain) / 2**0.5

    def _paint(
        self, part: Pixels, placed: Floats, cover: Floats, shadow: Floats, grain: Floats, smear_px: float
    ) -> None:
        colours = cv2.transform(placed[..., :3] / (cover[..., None] + 1e-3), self._dye)
        colours += self._cloth[: len(part), : part.shape[1], None]
        solid = np.clip(3 * cover - 1, 0, 1) * self._opacity
        layer = cv2.merge([colours * solid[..., None], solid])
        layer = cv2.GaussianBlur(layer, (0, 0), self._softness_px + smear_px / 3, sigmaY=self._softness_px)
        if self._look == "shade":
            lit = part * (1 + (self._gain - 1) * layer[..., 3:])
        else:
            lit = part * ((1 - cv2.blur(shadow, (3, 3))[..., None]) * (1 - layer[..., 3:])) + layer[..., :3]
            lit += grain * layer[..., 3:]
        part[:] = (lit + 0.5).clip(0, 255)


def _colour_behind(view: Pixels, places: Floats) -> Floats:
    x, feet, height, _ = places[~np.isnan(places[:, 0])].T
    rows, columns = np.clip([feet - height / 2, x], 0, np.subtract(view.shape[:2], 1)[:, None]).astype(int)
    return np.median(view[rows, columns], axis=0)


def _places(chance: Chance, shape: tuple[int, ...], aspect: float, times_s: Floats) -> Floats:
    """For each picture: where the feet are, the height, and the heights walked. NaN while it is away."""
    rows, columns = shape[:2]
    height = chance.between(0.13, 1.2) * rows / max(aspect, 1) ** 0.6
    feet = chance.uniform(min(height, rows), max(rows, height) + 0.15 * height)
    side, growth = chance.pick(-1, 1), chance.between(0.7, 1.4)
    first = (columns / 2 - side * (columns + height * aspect) / 2, feet, height)
    last = (columns - first[0], feet + (growth - 1) * height, growth * height)
    middle = (chance.uniform(0.2, 0.8) * columns, feet + chance.normal(0, 0.08 * rows), height)
    far, near = (
        (middle[0] + side * height / 2, feet - height / 2, height / 2),
        (middle[0], rows + 1.5 * height),
    )
    routes = [[first, last]] * 3 + [
        [first, middle, last],
        [first, middle, middle, last],
        [first, middle, first],
    ]
    stops = np.array(chance.pick(*routes, [far, middle, (*near, 1.5 * height)], [first, middle, far]))
    length_s = chance.between(1.2, times_s[-1])
    shares = (times_s - chance.uniform(0, times_s[-1] - length_s)) / length_s
    x, y, heights = (np.interp(shares, np.linspace(0, 1, len(stops)), each) for each in stops.T)
    walked = np.cumsum(np.hypot(np.gradient(x), 3 * np.gradient(y)) / heights)
    return np.column_stack([np.where((shares < 0) | (shares > 1), np.nan, x), y, heights, walked])
