"""What a camera does to the light that reaches it: exposure, infrared, noise, clipping and a clock."""

import time

import cv2
import numpy as np

from edge.core.values import Floats, Pixels
from tools.simulator.chance import Chance, Signal, Size, coloured, spot

_INFRARED_BELOW = 0.3  # of full daylight
_FONTS = (cv2.FONT_HERSHEY_SIMPLEX, cv2.FONT_HERSHEY_DUPLEX, cv2.FONT_HERSHEY_PLAIN)
_CLOCK_SCALE = 3  # it is drawn larger than the picture, as a camera's is


class Camera:
    def __init__(self, chance: Chance, size: Size, rate_hz: float, day: Signal, usual_level: float) -> None:
        self._chance, self._size, self._day = chance, size, day
        self._level, self._gain = usual_level * chance.between(0.8, 1.3), 0.0
        self._most_gain = chance.pick(1.5, 3, 5, 8)
        self._haste = min(chance.between(0.3, 4) / rate_hz, 1)
        self._gain_step = chance.pick(0.001, 0.001, 0.001, 0.08)
        self._black = chance.pick(0, 0, 0, 4, 10)
        self._noise = chance.between(0.2, 2.2)
        grain = chance.standard_normal((3 * size[1], 3 * size[0], 4), np.float32)
        grain = cv2.GaussianBlur(grain[..., 3:] + 0.4 * grain[..., :3], (0, 0), chance.pick(0.1, 0.1, 0.7))
        self._grain = grain / grain.std()
        self._torch = coloured(0.4 + 0.8 * spot(size, 0.5, 0.6, 0.5, 0.6)) if chance.odds(0.15) else None
        self._clock = _Clock(chance, size) if chance.odds(0.6) else None

    def film(self, light: Floats, time_s: float) -> Pixels:
        if self._torch is not None and self._day(time_s) < _INFRARED_BELOW:
            light = cv2.transform(light, np.float32([[0.1, 0.2, 0.7]] * 3)) * self._torch
        wanted = min(self._level / max(float(light[::4, ::4].mean()), 0.1), self._most_gain)
        self._gain += (wanted - self._gain) * (self._haste if self._gain else 1)
        gain = float(np.exp(round(np.log(self._gain) / self._gain_step) * self._gain_step))
        (width, height), (left, top) = self._size, self._chance.integers(2 * np.array(self._size))
        grain = self._grain[top : top + height, left : left + width]
        noise = self._noise * max(gain, 1) ** 0.8
        picture = cv2.addWeighted(light, gain, grain, noise, -self._black, dtype=cv2.CV_8U)
        return self._clock.burnt_into(picture, time_s) if self._clock else picture


class _Clock:
    def __init__(self, chance: Chance, size: Size) -> None:
        self._size, self._format = size, chance.pick("%H:%M:%S", "%H:%M:%S", "%Y-%m-%d %H:%M:%S", "%H:%M")
        self._zero_s = 3600 * int(chance.integers(1 << 18)) - chance.pick(12, 30, 100, 1234)
        self._font, height_px = chance.pick(*_FONTS), chance.between(0.025, 0.11) * size[1] * _CLOCK_SCALE
        self._scale = cv2.getFontScaleFromHeight(self._font, round(height_px))
        width_px = cv2.getTextSize(self._text(0), self._font, self._scale, 1)[0][0]
        left = chance.pick(8, max(size[0] * _CLOCK_SCALE - width_px - 8, 8))
        self._corner = left, chance.pick(round(height_px) + 8, size[1] * _CLOCK_SCALE - 8)
        self._pens = chance.pick(((0, 5), (255, 2)), ((0, 7), (255, 3)), ((255, 2),), ((255, 3),), ((0, 2),))
        self._shown = ""

    def burnt_into(self, picture: Pixels, time_s: float) -> Pixels:
        if (text := self._text(time_s)) != self._shown:
            canvas = np.zeros((self._size[1] * _CLOCK_SCALE, self._size[0] * _CLOCK_SCALE, 3), np.uint8)
            for shade, girth in self._pens:
                cv2.putText(canvas, text, self._corner, self._font, self._scale, (shade, 255, 0), girth)
            ink, cover, _ = cv2.split(cv2.resize(canvas, self._size, interpolation=cv2.INTER_AREA))
            self._shown, self._ink, self._clear = text, cv2.merge([ink] * 3), cv2.merge([255 - cover] * 3)
        return cv2.add(cv2.multiply(picture, self._clear, scale=1 / 255), self._ink)

    def _text(self, time_s: float) -> str:
        return time.strftime(self._format, time.gmtime(self._zero_s + time_s))
