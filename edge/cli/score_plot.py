"""Draws each detector's score against its threshold, for `scan --plot`."""

from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import cv2
import numpy as np

from edge.core.errors import InputError
from edge.core.values import Event, Floats, Pixels, Score

_SUFFIXES = (".png", ".jpg", ".jpeg", ".webp")
_LEFT_PX, _WIDTH_PX, _RIGHT_PX = 84, 1100, 28
_TITLE_PX, _HEIGHT_PX, _AXIS_PX = 30, 110, 30
_DECADES = (-1.3, 2.3)  # of score over threshold
_LEVELS = {0.1: "0.1 x", 1: "threshold", 10: "10 x", 100: "100 x"}
_TICKS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400)
_MOST_TICKS = 12

# Blue, green, red.
_INK, _GRID, _SCORE, _THRESHOLD = (60, 60, 60), (222, 222, 222), (150, 85, 20), (50, 50, 205)
_SHADES = {
    "lighting": (175, 240, 255),
    "activity": (205, 205, 255),
    "tamper": (245, 200, 225),
    "transition": (195, 235, 195),
    "cut": (110, 195, 110),
}


class ScorePlot:
    def __init__(self, path: Path) -> None:
        """The path is checked now, so that no long scan is wasted on a bad one."""
        if path.suffix.lower() not in _SUFFIXES:
            raise InputError(f"--plot: {path} must end in {', '.join(_SUFFIXES)}")
        if not path.parent.is_dir():
            raise InputError(f"--plot: there is no folder {path.parent}")
        self._path = path
        self._series: dict[str, array[float]] = defaultdict(lambda: array("f"))  # time, ratio, time, ...
        self._end_s = 1e-3

    def add(self, time_s: float, scores: Mapping[str, Score]) -> None:
        self._end_s = max(self._end_s, time_s)
        for name, score in scores.items():
            self._series[name].extend((time_s, score.value / max(score.threshold, 1e-6)))

    def save(self, events: Sequence[Event]) -> None:
        panels = [self._panel(name, [e for e in events if name in e.detectors]) for name in self._series]
        self._path.write_bytes(
            cv2.imencode(self._path.suffix, np.vstack([*panels, self._axis()]))[1].tobytes()
        )

    def _panel(self, name: str, events: list[Event]) -> Pixels:
        panel = _blank(_TITLE_PX + _HEIGHT_PX)
        _write(panel, name, _LEFT_PX, _TITLE_PX - 8, scale=0.55)
        kinds = [kind for kind in _SHADES if any(event.kind == kind for event in events)]
        for place, kind in enumerate(kinds):
            left = _LEFT_PX + _WIDTH_PX - 110 * (place + 1)
            panel[_TITLE_PX - 19 : _TITLE_PX - 7, left : left + 12] = _SHADES[kind]
            _write(panel, kind, left + 18, _TITLE_PX - 8)
            for event in (event for event in events if event.kind == kind):
                panel[_TITLE_PX:, self._x(event.start_s) - 1 : self._x(event.end_s) + 2] = _SHADES[kind]
        for time_s in self._ticks_s():
            panel[_TITLE_PX:, self._x(time_s)] = _GRID
        for ratio, label in _LEVELS.items():
            y = int(_y(np.array(ratio)))
            panel[y, _LEFT_PX : _LEFT_PX + _WIDTH_PX] = _THRESHOLD if ratio == 1 else _GRID
            _write(panel, label, 8, y + 4)
        cv2.polylines(panel, [self._peaks(name)], False, _SCORE, 1, cv2.LINE_AA)
        return panel

    def _peaks(self, name: str) -> Floats:
        """The highest score in each column, so that one frame's alarm shows in a day's plot."""
        times_s, ratios = np.array(self._series[name]).reshape(-1, 2).T
        columns, firsts = np.unique((times_s / self._end_s * (_WIDTH_PX - 1)).astype(int), return_index=True)
        return np.column_stack([_LEFT_PX + columns, _y(np.maximum.reduceat(ratios, firsts))]).astype(np.int32)

    def _axis(self) -> Pixels:
        axis = _blank(_AXIS_PX)
        for time_s in self._ticks_s():
            _write(axis, f"{time_s // 60}:{time_s % 60:02}", self._x(time_s) - 14, 20)
        return axis

    def _ticks_s(self) -> range:
        step_s = next((step for step in _TICKS_S if self._end_s / step <= _MOST_TICKS), _TICKS_S[-1])
        return range(0, int(self._end_s) + 1, step_s)

    def _x(self, time_s: float) -> int:
        return _LEFT_PX + round(time_s / self._end_s * (_WIDTH_PX - 1))


def _y(ratios: Floats) -> Floats:
    return np.interp(np.log10(np.maximum(ratios, 1e-9)), _DECADES, (_TITLE_PX + _HEIGHT_PX - 1, _TITLE_PX))


def _blank(height_px: int) -> Pixels:
    return np.full((height_px, _LEFT_PX + _WIDTH_PX + _RIGHT_PX, 3), 255, np.uint8)


def _write(picture: Pixels, text: str, x: int, y: int, scale: float = 0.42) -> None:
    cv2.putText(picture, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, scale, _INK, 1, cv2.LINE_AA)
