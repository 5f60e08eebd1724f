"""Notices that the light has changed (Avgerinakis et al., section 4.2)."""

import math
from collections import deque

import cv2
import numpy as np

from edge.config.methods import MotionSettings
from edge.core.values import Floats
from edge.stats.forgetting import forgetting_rate

_UNREST_MEMORY_S = 2.0
_REGIONS = (3, 3)  # a lamp that lights one corner hardly moves the mean of the whole


def brightness_ratio(before: Floats, after: Floats) -> Floats:
    """The greater over the lesser (eq. 9)."""
    return np.maximum(before, after) / np.minimum(before, after)


class LightMeter:
    def __init__(self, settings: MotionSettings) -> None:
        self._settings = settings
        self._readings: deque[tuple[float, Floats]] = deque()
        self.ratio = 1.0  # by which the light is changing; 1 while that is less than the settings' ratio
        self.unrest = 0.0  # the log of the greatest such ratio lately, however small

    def read(self, time_s: float, brightness: Floats) -> None:
        """Compare each region between the last window of time and the one before it."""
        window_s, readings = self._settings.lighting_window_s, self._readings
        readings.append((time_s, cv2.resize(brightness, _REGIONS, interpolation=cv2.INTER_AREA)))
        while len(readings) > 2 and time_s - readings[0][0] >= 2 * window_s:
            readings.popleft()
        if len(readings) < 2:
            return
        levels, half = np.array([level for _, level in readings]), len(readings) // 2
        ratio = float(brightness_ratio(levels[:half].sum(axis=0), levels[-half:].sum(axis=0)).max())
        self.ratio = ratio if ratio > self._settings.lighting_ratio else 1.0
        kept = 1 - forgetting_rate(time_s - readings[-2][0], _UNREST_MEMORY_S)
        self.unrest = max(kept * self.unrest, math.log(ratio))
