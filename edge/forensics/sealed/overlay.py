"""How a copy lies over its seal in time: at what speed, in which stretches, and with what left out."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from edge.forensics.edits import Edit, Span, runs_of
from edge.forensics.grids import Grids
from edge.forensics.sealed.alignment import Stretch, Timing, align, covered
from edge.forensics.sealed.changes import same_rate
from edge.forensics.sealed.cuts import confirmed, cuts_in, jumps_in, with_exact_joins
from edge.forensics.sealed.pairing import Pair, hold_of, pairs_in, refined, within_the_clip
from edge.seal.format import Claim

_SECOND_STREAM_DELAY_S = 1.3
_SECOND_STREAM_JITTER_S = 0.1
_LEAST_JUMP_FRAMES = 2.5  # converting the rate shifts pictures by less
_JOIN_GUARD_S = 0.2  # frames this near a cut may have been paired across it
_LEAST_GAP_S = 0.25  # of what is reported as not covered
_PADDING_S = 0.3  # a converter may pad the end, and a variable rate leaves the last frame's length open
_LEAST_HOLE_S = 0.45
_CLEAR_CHANGE_LEVELS = 30  # an encoder that drops still frames never drops this much


@dataclass(frozen=True)
class Overlay:
    copy: Grids
    seal: Grids
    claim: Claim
    speed: float
    timing: Timing
    stretches: list[Stretch]
    cost: float

    def pairs(self) -> list[Pair]:
        guard_s, jumps_s = _JOIN_GUARD_S + self.timing.hold_s, jumps_in(self.stretches, self._least_jump_s)
        return [
            pair
            for stretch in self.stretches
            for pair in pairs_in(self.copy, self.seal, self.timing, stretch, self._jitter_s)
            if all(abs(self.timing.copy_times_s[pair.frame] - jump_s) > guard_s for jump_s in jumps_s)
        ]

    def cuts(self) -> list[Edit]:
        return [*(cuts_in(self.stretches, self._least_jump_s) or self._overrun()), *self._holes()]

    def not_covered(self) -> list[Span]:
        """The parts of the copy for which the seal has no sample."""
        times_s, interval_s = self.copy.times_s, self.copy.interval_s
        unknown = ~covered(self.seal, self._sealed_times_s())
        gaps = [Span(times_s[run[0]], times_s[run[-1]] + interval_s) for run in runs_of(unknown)]
        return [gap for gap in gaps if gap.length_s >= _LEAST_GAP_S]

    def shown(self) -> Span:
        """The part of the sealed clip that an uncut copy shows."""
        start_s = self.stretches[0].offset_s
        return Span(start_s, start_s + self.copy.duration_s * self.speed)

    @property
    def _jitter_s(self) -> float:
        return _SECOND_STREAM_JITTER_S * self.claim.second_stream

    @property
    def _least_jump_s(self) -> float:
        frame_s = max(self.timing.hold_s, 1 / (self.claim.rate_hz or np.inf))
        return _LEAST_JUMP_FRAMES * frame_s + 2 * self._jitter_s

    def _sealed_times_s(self) -> np.ndarray:
        starts_s, offsets_s = np.array([(span.start_s, offset_s) for span, offset_s in self.stretches]).T
        times_s = self.timing.copy_times_s
        return times_s + offsets_s[np.searchsorted(starts_s, times_s, "right") - 1]

    def _overrun(self) -> list[Edit]:
        extra_s, end_s = self.shown().length_s - self.claim.duration_s, self.copy.duration_s
        if extra_s < _PADDING_S + 2 * self.timing.hold_s:
            return []
        span = Span(0, extra_s) if self.shown().start_s < -extra_s / 2 else Span(end_s - extra_s, end_s)
        return [Edit("frames_inserted", span, f"the video runs {extra_s:.1f} s longer than the sealed clip")]

    def _holes(self) -> Iterator[Edit]:
        """Frames that were dropped while the rest kept their timestamps."""
        sealed_s, intervals_s = self._sealed_times_s(), np.diff(self.timing.copy_times_s)
        least_s = max(_LEAST_HOLE_S, 4 * self.timing.hold_s) + 2 * self._jitter_s
        for frame in np.flatnonzero(intervals_s > least_s):
            inside_s = sealed_s[frame] + np.array([0, intervals_s[frame] - 2 * self.timing.hold_s])
            first, stop = np.searchsorted(self.seal.times_s, inside_s)
            changes = (cv2.norm(self.seal[first], self.seal[n], cv2.NORM_INF) for n in range(first + 2, stop))
            if any(change > _CLEAR_CHANGE_LEVELS for change in changes):
                span = Span(*self.copy.times_s[frame : frame + 2])
                yield Edit("frames_deleted", span, "the video has no frames, though the camera saw movement")


def best_overlay(copy: Grids, seal: Grids, claim: Claim) -> Overlay:
    """At the recorded speed, unless the same frames played at another rate explain the copy far better."""
    hold_s = hold_of(copy)
    overlay = _overlay(copy, seal, claim, hold_s, speed=1.0)
    speed = copy.rate_hz / claim.rate_hz if claim.rate_hz else claim.duration_s / copy.duration_s
    has_every_frame = abs(copy.duration_s * speed - claim.duration_s) < _PADDING_S
    if has_every_frame and overlay.cost > 1 and 0.2 < speed < 5 and not same_rate(claim, copy.rate_hz):
        retimed = _overlay(copy, seal, claim, hold_s * speed, speed)
        if len(retimed.stretches) == 1 and retimed.cost < overlay.cost / 3:
            return retimed
    return overlay


def _overlay(copy: Grids, seal: Grids, claim: Claim, hold_s: float, speed: float) -> Overlay:
    delay_s = _SECOND_STREAM_DELAY_S * claim.second_stream
    timing = Timing(copy.times_s * speed, hold_s, Span(-delay_s, claim.duration_s + delay_s))
    stretches, cost = align(copy, seal, timing)
    stretches = confirmed(copy, seal, timing, [refined(copy, seal, timing, stretch) for stretch in stretches])
    if len(stretches) == 1:
        stretches = [within_the_clip(timing, stretches[0])]
    return Overlay(copy, seal, claim, speed, timing, with_exact_joins(copy, seal, timing, stretches), cost)
