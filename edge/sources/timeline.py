"""Lays a source's own time stamps onto the monotonic clock."""

import math

from edge.core.clock import Clock

_JUMP_S = 6.0  # further from our clock than a stall or a buffer explains
_SLEW = 0.005  # far more than any crystal drifts, and too little to see
_LEAST_STEP_S = 0.001


class Timeline:
    """Keeps the source's even spacing, follows its drift, and mends its jumps."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._latest_s = -math.inf
        self.restart()

    def restart(self) -> None:
        """Call before connecting: the first packet dates from now, however long FFmpeg then holds it back."""
        self._started_s = self._clock.now_s()
        self._offset_s: float | None = None

    def place(self, stamp_s: float | None, may_be_reordered: bool) -> float:
        now_s, floor_s = self._clock.now_s(), self._latest_s + _LEAST_STEP_S
        if stamp_s is None:
            self._latest_s = max(now_s if self._offset_s is not None else self._started_s, floor_s)
            self._started_s = now_s
            return self._latest_s
        if self._offset_s is None:
            self._offset_s = max(self._started_s, floor_s) - stamp_s
        time_s = stamp_s + self._offset_s
        if abs(now_s - time_s) > _JUMP_S or (time_s <= self._latest_s and not may_be_reordered):
            time_s = max(now_s, floor_s)
            self._offset_s = time_s - stamp_s
        elif time_s > self._latest_s:
            reach_s = _SLEW * min(time_s - self._latest_s, 1.0)
            self._offset_s += min(max(now_s - time_s, -reach_s), reach_s)
        self._latest_s = max(self._latest_s, time_s)
        return time_s
