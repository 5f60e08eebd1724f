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
from typing import Generic, NamedTuple, TypeVar

from edge.sources.pace import NOISE_S, Pace
from edge.sources.stamps import Stamps, Step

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
