"""A view that has been held for long, and comes back, was only hidden: by a door, or a dog at the lens."""

import cv2
import numpy as np

from edge.core.values import Finding, Floats
from edge.detectors.shots.likeness import same_view, share_in_place
from edge.detectors.shots.moments import Moment

_HELD_AFTER_S = 3.0
_FIXED_AFTER_S, _PART_OF_THE_VIEW = 10.0, 0.3
_PATIENCE_S = 30.0
_PATIENCE_AFTER_CUT_S = 1.0
_LOOK_EVERY_S = 0.25


class Habit:
    """Keeps the boundaries that end a held view back, to see whether it returns. Darkness is a view too."""

    def __init__(self) -> None:
        self._usual: Floats | None = None
        self._learned_until_s = self._looked_s = self._deadline_s = 0.0
        self._held_s = self._blank_s = 0.0
        self._waiting: list[Finding] = []

    def learn(self, moment: Moment) -> None:
        """Give it moments that are too old to be part of a boundary that is still to be found."""
        if self._usual is None:
            self._usual = moment.luma.astype(np.float32)
        elif (elapsed_s := moment.shown_s - self._learned_until_s) > 0 and not self._waiting:
            self._held_s = min(self._held_s + elapsed_s, _PATIENCE_S)
            cv2.accumulateWeighted(moment.luma, self._usual, min(elapsed_s / self._held_s, 1))
        self._learned_until_s = moment.shown_s

    def note_blank(self, elapsed_s: float) -> None:
        if self._blank_s >= _HELD_AFTER_S:
            self._waiting.clear()
        elif not self._waiting:
            self._blank_s += elapsed_s

    def review(self, boundary: Finding | None, now: Moment) -> list[Finding]:
        """The boundaries that stand by now."""
        if boundary:
            self._deadline_s = self._deadline_s if self._waiting else boundary.start_s + _PATIENCE_S
            self._waiting.append(boundary)
        if not self._waiting:
            return []
        is_held = max(self._held_s, self._blank_s) >= _HELD_AFTER_S
        if not is_held or now.time_s >= self._deadline_s:
            return self.give_up()
        if self._usual is not None and now.time_s - self._looked_s >= _LOOK_EVERY_S:
            self._looked_s = now.time_s
            if self.shows_in_part(now) or same_view(self._usual, now.luma):
                self._waiting.clear()
        return []

    def review_cut(self, cut: Finding, now: Moment) -> list[Finding]:
        """A cut stands at once, unless the view was hidden already: then it may be the view coming back."""
        if self.shows_in_part(now):
            self._waiting.clear()
            return []
        if not self._waiting:
            return [*self.give_up(), cut]
        self._waiting.append(cut)
        self._deadline_s = min(self._deadline_s, cut.start_s + _PATIENCE_AFTER_CUT_S)
        return []

    def give_up(self) -> list[Finding]:
        """The old view has gone for good."""
        waiting, self._waiting = self._waiting, []
        self._usual, self._held_s, self._blank_s = None, 0.0, 0.0
        return waiting

    def shows_in_part(self, now: Moment) -> bool:
        """Past somebody at a fixed camera's lens. Two short shots may share as much, in their titles."""
        if self._usual is None or self._held_s < _FIXED_AFTER_S:
            return False
        return share_in_place(self._usual, now.luma) > _PART_OF_THE_VIEW
