"""How fast a camera's stamps run, measured against the arrival of its frames.

Delay only ever adds to a frame's arrival, so the frames that came soonest lie on the line of true time
(Moon, Skelly and Towsley's lower envelope). A change of delay moves that line; only the pace tilts it.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

WINDOW_S = 0.35
_WINDOWS_KEPT = 60
NOISE_S = 0.1  # of the soonest arrival in a window, on a busy network and machine


class _Point(NamedTuple):
    stamped_s: float  # the sum of the stamps' steps
    arrival_s: float


class Pace:
    def __init__(self) -> None:
        self.factor = 1.0  # true seconds for each stamped one
        self._soonest: deque[_Point] = deque(maxlen=_WINDOWS_KEPT)  # of each window; the last is still open
        self._stamped_s = 0.0
        self._window_s = 0.0

    def note(self, step_s: float, arrival_s: float) -> bool:
        """Returns whether the frame begins a new window."""
        self._stamped_s += step_s
        point = _Point(self._stamped_s, arrival_s)
        if is_new := not self._soonest or arrival_s - self._window_s >= WINDOW_S:
            self._soonest.append(point)
            self._window_s = arrival_s
        elif self._delay_s(point) <= self._delay_s(self._soonest[-1]):
            self._soonest[-1] = point
        return is_new

    def forget(self, windows_kept: int = 0) -> None:
        while len(self._soonest) > windows_kept:
            self._soonest.popleft()

    def measured(self) -> float:
        """The factor that the finished windows show, or the present one if they show no other for sure."""
        points = list(self._soonest)[:-1]
        if not (third := len(points) // 3):
            return self.factor
        first, middle, last = map(self._best, (points[:third], points[third:-third], points[-third:]))
        stamped_s, true_s = last.stamped_s - first.stamped_s, last.arrival_s - first.arrival_s
        gain_s = abs(true_s - self.factor * stamped_s)
        share = (middle.stamped_s - first.stamped_s) / stamped_s
        bend_s = abs(middle.arrival_s - first.arrival_s - share * true_s)
        least_bend_of_a_step_s = min(share, 1 - share) * gain_s
        if gain_s < NOISE_S or bend_s > least_bend_of_a_step_s / 2:
            return self.factor
        return 1.0 if abs(true_s - stamped_s) < NOISE_S else true_s / stamped_s

    def _best(self, points: Sequence[_Point]) -> _Point:
        return min(points, key=self._delay_s)

    def _delay_s(self, point: _Point) -> float:
        return point.arrival_s - self.factor * point.stamped_s
