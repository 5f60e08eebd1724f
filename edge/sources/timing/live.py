"""Estimates when each frame of a live stream was taken, on our clock, from its stamp and its arrival.

A frame's time is that of the frame before, plus its stamp's step at the camera's measured pace. Its lag is
its arrival less that time. A frame with a likely lag passes at once. Any other is in doubt, and waits with
those after it until one has a likely lag (the network had stalled), or else for DOUBT_S. By then the arrivals
show whether the pace has changed, the camera has paused, or the network is still catching up.

Whatever comes in:

1. Every frame comes out once, in the order that it came, and times rise in the order of showing.
2. No time is more than TOLERANCE_S after the present, but for LEAST_STEP_S a frame.
3. No frame waits beyond the first arrival that is DOUBT_S after its own, and at most MAX_WAITING wait.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

Item = TypeVar("Item")

TOLERANCE_S = 0.2
DOUBT_S = 1.5  # long enough to measure the pace anew
MAX_WAITING = 256
LEAST_STEP_S = 0.001
_SETTLING_S = 0.3  # a connection begins with a burst of what the camera and FFmpeg had kept
_LONGEST_FIRST_STEP_S = 1.0
_PAUSE_S = 2.0  # a lasting lag below this is the network's, and is made up unnoticeably
_MAKE_UP_S = 4.0  # the time constant of that
_MAKE_UP_SHARE = 0.1  # and the most by which it changes a step
_LEFT_ALONE_S = 0.05  # so that an honest camera keeps its spacing to the tick

_REPEAT_S = 0.002  # no camera takes 500 frames a second
_FIRST_GUESS_S = 0.1
_JUMP_STEPS = 3
_LONGEST_REORDERING_S = 2.0

WINDOW_S = 0.35
_WINDOWS_KEPT = 60
NOISE_S = 0.1  # of the soonest arrival in a window, on a busy network and machine


class Step(NamedTuple):
    stamped_s: float  # since the latest frame so far; 0 for a B-frame
    is_guessed: bool = False
    share: float | None = None  # where a B-frame is shown, between the two latest frames


class _Waiting(NamedTuple, Generic[Item]):
    item: Item
    step: Step
    arrival_s: float
    stamped_s: float  # since the last frame that passed


class Timeline(Generic[Item]):
    def __init__(self) -> None:
        self._pace = Pace()
        self._before_s = self._latest_s = -math.inf  # the two latest times given
        self._arrival_s = -math.inf
        self.restart()

    def restart(self, reorders: bool = False) -> None:
        """For each connection. `reorders` says that it is known to have B-frames."""
        self._stamps = Stamps(reorders)
        self._pace.forget()
        self._waiting: list[_Waiting[Item]] = []
        self._base_s: float | None = None  # the time from which waiting frames step
        self._owed_s = 0.0  # lag that is being made up

    def place(self, item: Item, stamp_s: float | None, arrival_s: float) -> list[tuple[Item, float]]:
        """Takes a frame, and returns those whose time is now known."""
        stamped_s = self._waiting[-1].stamped_s if self._waiting else 0.0
        step = self._stamps.step_to(stamp_s, self._longest_step_s(stamped_s, arrival_s))
        if step.is_guessed and self._base_s is not None and not self._waiting:  # arrivals are all we have
            weight = min(step.stamped_s * self._pace.factor / DOUBT_S, 1 / 4)
            self._stamps.expect((arrival_s - self._arrival_s) / self._pace.factor, weight)
        self._arrival_s = arrival_s
        self._waiting.append(frame := _Waiting(item, step, arrival_s, stamped_s + step.stamped_s))
        if step.share is None:
            is_new_window = self._pace.note(step.stamped_s, arrival_s)
            if is_new_window and len(self._waiting) == 1:
                self._adopt_pace()
            if self._base_s is not None and -TOLERANCE_S <= self._lag_s(frame) <= self._likely_lag_s():
                # At the end of a stall the lag is still falling, and says nothing of what is owed.
                most_s = self._owed_s if len(self._waiting) > 1 else math.inf
                return self._pass(self._base_s, min(self._lag_s(frame), most_s))
        elif len(self._waiting) == 1:
            return self._pass(self._latest_s, self._owed_s)
        if arrival_s - self._waiting[0].arrival_s >= DOUBT_S or len(self._waiting) >= MAX_WAITING:
            return self.flush()
        if self._base_s is None and arrival_s - self._soonest().arrival_s >= _SETTLING_S:
            return self.flush()
        return []

    def flush(self) -> list[tuple[Item, float]]:
        """Decides on the frames in doubt."""
        if not self._waiting:
            return []
        self._pace.forget(windows_kept=4)
        self._adopt_pace()
        base_s, lag_s = self._base_s or 0.0, self._lag_s(self._soonest())
        earlier = self._waiting[: len(self._waiting) // 2 + 1]
        is_catching_up = min(map(self._lag_s, earlier)) - lag_s > NOISE_S
        pause_s = 0.0 if self._waiting[0].step.is_guessed else _PAUSE_S  # no stamp denies a pause
        if self._base_s is None or (lag_s > pause_s and not is_catching_up):
            shift_s = max(lag_s, self._latest_s - base_s)
            base_s, lag_s = base_s + shift_s, lag_s - shift_s
        squeeze = 1.0
        last = self._waiting[-1]
        span_s, room_s = self._pace.factor * last.stamped_s, last.arrival_s + TOLERANCE_S / 2 - base_s
        if span_s > room_s:  # no frame is taken after it arrives
            squeeze, lag_s = room_s / span_s, -TOLERANCE_S / 2
        self._owed_s = lag_s
        return self._pass(base_s, lag_s, squeeze)

    def _adopt_pace(self) -> None:
        """Frames that come fast while they are late show a network catching up, not a pace."""
        factor = self._pace.measured()
        if factor < self._pace.factor and self._base_s is not None and self._lag_s(self._soonest()) > NOISE_S:
            self._pace.forget(windows_kept=1)
        else:
            self._pace.factor = factor

    def _pass(self, base_s: float, lag_s: float, squeeze: float = 1.0) -> list[tuple[Item, float]]:
        frames, self._waiting = self._waiting, []
        span_s = frames[-1].stamped_s * self._pace.factor * squeeze
        made_up_s = self._make_up_s(lag_s, span_s)
        placed = []
        for item, step, _, stamped_s in frames:
            if step.share is None:
                time_s = base_s + (span_s + made_up_s) * stamped_s / frames[-1].stamped_s
                self._before_s, self._latest_s = self._latest_s, max(time_s, self._latest_s + LEAST_STEP_S)
                placed.append((item, self._latest_s))
            else:
                before_s = max(self._before_s, self._latest_s - _PAUSE_S)
                placed.append((item, before_s + step.share * (self._latest_s - before_s)))
        self._base_s = self._latest_s
        return placed

    def _make_up_s(self, lag_s: float, span_s: float) -> float:
        """What is owed follows the least lag: down at once, and up slowly, as far as the tolerance."""
        if span_s <= 0:
            return 0.0
        rise_s = (min(lag_s, max(self._owed_s, TOLERANCE_S)) - self._owed_s) * min(span_s / _MAKE_UP_S, 1)
        self._owed_s = min(lag_s, self._owed_s + rise_s)
        share = min(max(abs(self._owed_s) - _LEFT_ALONE_S, 0) / max(_MAKE_UP_S, span_s), _MAKE_UP_SHARE)
        made_up_s = math.copysign(share * span_s, self._owed_s)
        self._owed_s -= made_up_s
        return made_up_s

    def _longest_step_s(self, stamped_s: float, arrival_s: float) -> float:
        if self._base_s is None:
            return _LONGEST_FIRST_STEP_S + (arrival_s - self._waiting[-1].arrival_s if self._waiting else 0)
        return (arrival_s + TOLERANCE_S - self._base_s) / self._pace.factor - stamped_s

    def _likely_lag_s(self) -> float:
        return max(self._owed_s, 0) + TOLERANCE_S

    def _soonest(self) -> _Waiting[Item]:
        return min(self._waiting, key=self._lag_s)

    def _lag_s(self, frame: _Waiting[Item]) -> float:
        return frame.arrival_s - (self._base_s or 0.0) - self._pace.factor * frame.stamped_s


class Stamps:
    """Reads stamps as steps. One that is missing, repeats, steps back, wraps or jumps counts as usual."""

    def __init__(self, reorders: bool) -> None:
        self._reorders = reorders
        self._latest_s: float | None = None
        self._usual_s: float | None = None
        self._room_s = 0.0  # before the latest stamp, for B-frames
        self._has_repeated = False

    def step_to(self, stamp_s: float | None, longest_s: float) -> Step:
        """`longest_s` is the most that can have passed, by the frame's arrival."""
        step_s = None if stamp_s is None or self._latest_s is None else stamp_s - self._latest_s
        if step_s is not None and _REPEAT_S < -step_s < self._room_s - _REPEAT_S:
            self._reorders = True
            return Step(0.0, share=1 + step_s / self._room_s)
        # The step after a repeat makes up for it, which the guess has done already.
        has_repeated, self._has_repeated = self._has_repeated, step_s is not None and abs(step_s) < _REPEAT_S
        self._latest_s, usual_s = stamp_s, self._usual_s or _FIRST_GUESS_S
        if step_s is None or has_repeated or not _REPEAT_S <= step_s <= max(longest_s, _JUMP_STEPS * usual_s):
            self._room_s = _LONGEST_REORDERING_S * self._reorders
            return Step(usual_s, is_guessed=True)
        self._room_s = step_s if step_s <= _LONGEST_REORDERING_S else _LONGEST_REORDERING_S * self._reorders
        self._usual_s = self._usual_s or step_s
        self.expect(step_s, weight=1 / 8)
        return Step(step_s)

    def expect(self, step_s: float, weight: float) -> None:
        """Moves the usual step a little towards this one."""
        usual_s = self._usual_s or _FIRST_GUESS_S
        self._usual_s = max(usual_s + weight * (min(step_s, 8 * usual_s) - usual_s), _REPEAT_S)


class _Point(NamedTuple):
    stamped_s: float  # the sum of the stamps' steps
    arrival_s: float


class Pace:
    """How fast a camera's stamps run, measured against the arrival of its frames.

    Delay only ever adds to a frame's arrival, so the frames that came soonest lie on the line of true time
    (Moon, Skelly and Towsley's lower envelope). A change of delay moves that line; only the pace tilts it.
    """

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
