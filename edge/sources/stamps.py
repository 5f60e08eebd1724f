"""Reads a live stream's stamps as steps from frame to frame, and says which of them cannot be believed."""

from typing import NamedTuple

_REPEAT_S = 0.002  # no camera takes 500 frames a second
_FIRST_GUESS_S = 0.1
_JUMP_STEPS = 3
_LONGEST_REORDERING_S = 2.0


class Step(NamedTuple):
    stamped_s: float  # since the latest frame so far; 0 for a B-frame
    is_guessed: bool = False
    share: float | None = None  # where a B-frame is shown, between the two latest frames


class Stamps:
    """A stamp that is missing, repeats, steps back, wraps or jumps ahead counts as the usual step."""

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
