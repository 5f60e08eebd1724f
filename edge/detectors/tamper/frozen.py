"""Notices a stream that repeats one picture."""

import cv2

from edge.detectors.shared.picture import Picture
from edge.stats.forgetting import forgetting_rate

_SAME_LEVELS = 0.05  # mean difference; a sensor's noise comes to more at every keyframe
# Some encoders repeat a still scene for a long time. From those, only a far longer spell means anything.
LIVELY_SHARE = 0.7
_PATIENCE_S, _PATIENCE_SPELLS = 300.0, 3
_SPELL_MEMORY_S = 6 * 3600.0


class FreezeWatch:
    def __init__(self, picture: Picture) -> None:
        self._first = picture.frame.y
        self.since_s = picture.time_s  # when the present spell of sameness began
        self._spell_s = self._lively_s = self._longest_spell_s = 0.0

    def frozen_share(self, picture: Picture, frozen_s: float) -> float:
        """How long the picture has been the same, over how long that may last."""
        luma = picture.frame.y
        if cv2.norm(luma, self._first, cv2.NORM_L1) <= _SAME_LEVELS * luma.size:
            self._spell_s += picture.elapsed_s
        else:
            self._longest_spell_s *= 1 - forgetting_rate(picture.elapsed_s, _SPELL_MEMORY_S)
            # Between sparse pictures, a spell may have lasted right up to this one.
            spell_s = self._spell_s and self._spell_s + picture.elapsed_s
            self._longest_spell_s = max(self._longest_spell_s, min(spell_s, _PATIENCE_S))
            self._lively_s += self._spell_s + picture.elapsed_s
            self._first, self.since_s, self._spell_s = luma, picture.time_s, 0.0
        if self._lively_s > frozen_s / 2 and self._longest_spell_s < LIVELY_SHARE * frozen_s:
            return self._spell_s / frozen_s
        return self._spell_s / max(frozen_s, _PATIENCE_S, _PATIENCE_SPELLS * self._longest_spell_s)
