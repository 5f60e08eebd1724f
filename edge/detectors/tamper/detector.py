"""Notices a camera that has been covered, defocused, moved or frozen."""

import math
from collections import Counter

import cv2
import numpy as np

from edge.config.methods import TamperSettings
from edge.core.values import Finding, Score, TamperReason
from edge.detectors.shared.picture import BLACK_OFFSET, Picture
from edge.detectors.shared.view import Likeness, View, likeness, share_kept
from edge.detectors.tamper.frozen import LIVELY_SHARE, FreezeWatch
from edge.stats.forgetting import forgetting_rate

_CHECK_INTERVAL_S, _SUSPICIOUS_INTERVAL_S = 0.95, 0.45
_MEMORY_S = 60.0
_CHECKS_A_SURVEY = 5
_FIRST_CHECKS = 3
_RECOVERY_S = 1.5
# Evidence is in seconds of a spoiled view. A second of the whole view counts so much against it, and a
# doubtful second so much either way.
_RECOVERY_PACE, _LEAST_PACE = 4.0, 0.3
_LOST_SHARE = 0.35  # of the pattern that is usually kept
_LOST_SHARE_IN_THE_DARK = 0.15
_LEAST_USUAL_SHARE = 0.5  # below this, as on open water, the view has no pattern to lose
_MOVED_OFFSET = 0.05
_BLURRED, _BLURRED_IN_OTHER_LIGHT = 0.65, 0.4
_SHARPNESS_WOBBLE = 1.2  # shake blurs each picture differently; a lens out of focus blurs them alike
_NOISE_SHARPNESS = 2.5
_BLANK_CONTRAST = 0.35  # of the usual
_PLAIN_CONTRAST = 0.08  # in log brightness; most rooms and streets have more
_OTHER_LIGHT, _FAR_OTHER_LIGHT = 1.5, 2.5  # ratios of brightness
_PITCH_BLACK, _LIT_SPOT = 10, 100  # grey levels
_WIPE_SHARE, _WIPE_MEMORY_S = 0.2, 3.0


class TamperDetector:
    def __init__(self, picture: Picture) -> None:
        self._freeze = FreezeWatch(picture)
        self._mean_picture = picture.frame.y.astype(np.float32)  # noise and passers-by average out of it
        self._reference = self._last = View.of(picture.frame.y, picture.luma.shape)
        self._checks, self._usually_kept = 1, 1.0
        self._checked_s = self._suspected_s = picture.time_s
        self._wiped_s = -math.inf
        self._reasons: Counter[TamperReason] = Counter()  # of the checks that have failed since all was well
        self._evidence_s = self._unchecked_s = 0.0
        self._sharpness, self._frozen_share = 1.0, 0.0
        self._spoiled: Finding | None = None
        self._score = Score(0.0, 1.0)

    @property
    def suspicious(self) -> bool:
        return bool(self._reasons) or self._frozen_share > LIVELY_SHARE

    def process(self, picture: Picture, settings: TamperSettings) -> tuple[Finding | None, Score]:
        """A finding in every picture for as long as the view is spoiled."""
        self._unchecked_s += picture.elapsed_s
        if self._is_half_dark(picture):
            self._wiped_s = picture.time_s
        interval_s = _SUSPICIOUS_INTERVAL_S if self._reasons and not self._spoiled else _CHECK_INTERVAL_S
        if picture.time_s - self._checked_s >= interval_s:
            self._check(picture, settings.hold_s)
        self._frozen_share = self._freeze.frozen_share(picture, settings.frozen_s)
        # A picture that is all black or all white has had its noise clipped away.
        if self._frozen_share and np.ptp(picture.luma_blocks) <= _PITCH_BLACK:
            self._frozen_share = 0.0
        if self._frozen_share >= 1 and not self._reasons:
            return Finding("tamper", "tamper", self._freeze.since_s, reason="frozen"), Score(1.0, 1.0)
        return self._spoiled, self._score

    def _check(self, picture: Picture, hold_s: float) -> None:
        view = View.of(picture.frame.y, picture.luma.shape)
        like = likeness(self._reference, view)
        suspicion = self._diagnose(picture, view, like) if self._checks >= _FIRST_CHECKS else None
        lost = (1 - like.kept / self._usually_kept) / (1 - _LOST_SHARE)
        self._score = Score(
            max(lost, (1 - like.sharpness) / (1 - _BLURRED), like.offset / _MOVED_OFFSET, 0), 1.0
        )
        wobbles = not 1 / _SHARPNESS_WOBBLE < like.sharpness / self._sharpness < _SHARPNESS_WOBBLE
        is_shake = wobbles and {suspicion, *self._reasons} == {"defocused"} and not self._spoiled
        if suspicion and (is_shake or not self._reasons):
            self._evidence_s, self._suspected_s, self._sharpness = 0.0, picture.time_s, like.sharpness
        elif suspicion:
            # A camera that was turned comes to rest, and a dog at the lens does not.
            is_restless = suspicion == "moved" and share_kept(self._last.pattern, view.pattern) < _LOST_SHARE
            self._evidence_s += self._unchecked_s * (_LEAST_PACE if is_restless else 1)
        else:  # a check that only just passes, as between the fingers of a hand, takes little away
            self._evidence_s -= self._unchecked_s * max(_RECOVERY_PACE * (1 - self._score.value), _LEAST_PACE)
        self._last, self._checked_s, self._unchecked_s = view, picture.time_s, 0.0
        self._judge(suspicion, hold_s)
        if not self._reasons and view.brightness > _PITCH_BLACK:
            self._learn(picture, like)

    def _judge(self, suspicion: TamperReason | None, hold_s: float) -> None:
        if suspicion:
            self._reasons[suspicion] += 1
        elif self._evidence_s <= 0:
            self._evidence_s, self._spoiled = 0.0, None
            self._reasons.clear()
        if self._spoiled or self._evidence_s >= hold_s:
            reason = self._reasons.most_common(1)[0][0]
            self._spoiled = self._spoiled or Finding("tamper", "tamper", self._suspected_s, reason=reason)
            self._evidence_s = min(self._evidence_s, _RECOVERY_S * _RECOVERY_PACE)

    def _diagnose(self, picture: Picture, view: View, like: Likeness) -> TamperReason | None:
        light = (view.brightness + 1) / (self._reference.brightness + 1)
        lost_share = _LOST_SHARE_IN_THE_DARK if light < 1 / _FAR_OTHER_LIGHT else _LOST_SHARE
        if like.kept < lost_share * self._usually_kept:
            return self._cause_of_loss(picture, view, like, light)
        if like.offset >= _MOVED_OFFSET and self._usually_kept >= _LEAST_USUAL_SHARE:
            return "moved"
        # Cameras smooth a dim picture, and infrared comes to a focus elsewhere.
        blurred = _BLURRED if 1 / _OTHER_LIGHT < light < _OTHER_LIGHT else _BLURRED_IN_OTHER_LIGHT
        comparable = 1 / _FAR_OTHER_LIGHT < light < _FAR_OTHER_LIGHT
        return "defocused" if comparable and like.sharpness < blurred else None

    def _cause_of_loss(
        self, picture: Picture, view: View, like: Likeness, light: float
    ) -> TamperReason | None:
        if self._spoiled:
            return self._spoiled.reason
        if self._reference.brightness <= _PITCH_BLACK or self._usually_kept < _LEAST_USUAL_SHARE:
            return None
        if light < 1 / _FAR_OTHER_LIGHT or view.brightness <= _PITCH_BLACK:
            return "covered" if self._is_dark_cover(picture, view) else None
        if view.contrast < _BLANK_CONTRAST * self._reference.contrast:
            return "covered"
        if light > _FAR_OTHER_LIGHT:
            return None  # a lamp shows what could not be seen before
        at_the_lens = like.sharpness < _BLURRED and view.contrast < _PLAIN_CONTRAST
        return "covered" if at_the_lens or like.sharpness > _NOISE_SHARPNESS else "moved"

    def _is_dark_cover(self, picture: Picture, view: View) -> bool:
        """A cover slides in, or glows evenly. Darkness comes all at once, and is black or has lit spots."""
        darkened_s = self._suspected_s if self._reasons else picture.time_s
        slid_in = darkened_s - self._wiped_s < _WIPE_MEMORY_S
        return slid_in or (view.brightness > _PITCH_BLACK and np.ptp(view.blocks) < _LIT_SPOT)

    def _is_half_dark(self, picture: Picture) -> bool:
        """Whether one part of the view has gone black while another is as bright as ever."""
        ratio = (picture.luma_blocks + np.float32(BLACK_OFFSET)) / self._reference.blocks
        least = _WIPE_SHARE * ratio.size
        return bool(np.count_nonzero(ratio < 1 / 3) > least and np.count_nonzero(ratio > 3 / 4) > least)

    def _learn(self, picture: Picture, like: Likeness) -> None:
        self._checks += 1
        rate = max(forgetting_rate(max(picture.elapsed_s, _CHECK_INTERVAL_S), _MEMORY_S), 1 / self._checks)
        cv2.accumulateWeighted(picture.frame.y, self._mean_picture, rate)
        self._usually_kept += rate * (like.kept - self._usually_kept)
        if self._checks % _CHECKS_A_SURVEY == 0 or self._checks <= _CHECKS_A_SURVEY:
            self._reference = View.of(cv2.convertScaleAbs(self._mean_picture), picture.luma.shape)
