"""How a copy lies over its seal in time: at what speed, in which stretches, and with what left out."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Floats
from edge.forensics.edits import Edit, Span, runs_of
from edge.forensics.grids import Grids
from edge.forensics.sealed.alignment import Stretch, Timing, align, covered
from edge.forensics.sealed.cuts import confirmed, cuts_in, dated, jumps_in, standardised, with_exact_joins
from edge.forensics.sealed.pace import Moments, speed_of
from edge.forensics.sealed.pairing import Pair, hold_of, pairs_in, refined, within_the_clip
from edge.seal.format import Claim

_SECOND_STREAM_DELAY_S = 6.0
_SECOND_STREAM_JITTER_S = 0.1
_LEAST_JUMP_FRAMES = 2.5  # converting the rate shifts pictures by less
_JOIN_GUARD_S = 0.2  # frames this near a cut may have been paired across it
_LEAST_GAP_S = 0.25  # of what is reported as not covered
_MOST_CATCHING_UP_S = 0.8
_ABRUPT_SHARE = 0.65  # of the change that the camera saw across a jump
_LEAST_HOLE_S = 0.45
_CLEAR_CHANGE_LEVELS = 30  # an encoder that drops still frames never drops this much


class Guess(NamedTuple):
    speed: float
    offset_s: float  # the time, in the sealed clip, of the first frame


@dataclass(frozen=True)
class Overlay:
    copy: Grids
    seal: Grids
    claim: Claim
    timing: Timing
    stretches: list[Stretch]
    is_placed: bool  # by its own movement
    plays_backwards: bool

    def pairs(self) -> list[Pair]:
        guard_s, jumps_s = _JOIN_GUARD_S + self.timing.hold_s, jumps_in(self.stretches, self._least_jump_s)
        return [
            pair
            for stretch in self.stretches
            for pair in pairs_in(self.copy, self.seal, self.timing, stretch, self._jitter_s)
            if all(abs(self.timing.copy_times_s[pair.frame] - jump_s) > guard_s for jump_s in jumps_s)
        ]

    def uncut(self) -> "Overlay":
        longest = max(self.stretches, key=lambda stretch: stretch.span.length_s)
        return replace(self, stretches=[longest._replace(span=Span(0, self.timing.end_s))])

    def runs_unevenly(self) -> bool:
        """Whether the jumps mostly make up for a change of speed: they are small, and the picture flows."""
        flows = [self._flows(*pair) for pair in itertools.pairwise(self.stretches)]
        return sum(flows) >= max(len(flows) / 2, 1)

    def cuts(self) -> list[Edit]:
        return [*cuts_in(self.stretches, self.timing, self._least_jump_s), *self._holes()]

    def not_covered(self, frames: range) -> list[Span]:
        """The parts of these frames for which the seal has no sample."""
        times_s, interval_s = self.copy.times_s[frames], self.copy.interval_s
        unknown = ~covered(self.seal, self.sealed_times_s[frames])
        gaps = [Span(times_s[run[0]], times_s[run[-1]] + interval_s) for run in runs_of(unknown)]
        return [gap for gap in gaps if gap.length_s >= _LEAST_GAP_S]

    @cached_property
    def sealed_times_s(self) -> Floats:
        """Of each frame, by the clock of the seal's samples."""
        starts_s, offsets_s = np.array([(span.start_s, offset_s) for span, offset_s in self.stretches]).T
        times_s = self.timing.copy_times_s
        return times_s + offsets_s[np.searchsorted(starts_s, times_s, "right") - 1]

    @cached_property
    def clip_times_s(self) -> Floats:
        """Of each frame, in the sealed clip. A second stream is as punctual as the copy allows."""
        times_s = self.sealed_times_s
        early_s, late_s = -times_s[0], times_s[-1] + self.frame_s - self.claim.duration_s
        shift_s = np.median([early_s, -late_s, 0]) * self.claim.second_stream
        return times_s + np.clip(shift_s, -_SECOND_STREAM_DELAY_S, _SECOND_STREAM_DELAY_S)

    @property
    def frame_s(self) -> float:
        return self.copy.interval_s * self.timing.speed

    @property
    def _jitter_s(self) -> float:
        return _SECOND_STREAM_JITTER_S * self.claim.second_stream

    @property
    def _least_jump_s(self) -> float:
        frame_s = max(self.timing.hold_s, 1 / (self.claim.rate_hz or np.inf))
        return _LEAST_JUMP_FRAMES * frame_s + 2 * self._jitter_s

    def _flows(self, before: Stretch, after: Stretch) -> bool:
        if not self._least_jump_s <= abs(after.offset_s - before.offset_s) < _MOST_CATCHING_UP_S:
            return False
        join_s = after.span.start_s
        sealed = standardised(self.seal.sketches(join_s + np.array([before.offset_s, after.offset_s]), 2))
        near = np.abs(self.timing.copy_times_s - join_s) < 2 * _JOIN_GUARD_S + self.timing.hold_s
        if not near.any():
            return False
        steps = np.diff(standardised(self.copy.sketches(self.copy.times_s[near], 2)), axis=0)
        return all(
            np.linalg.norm(step) < _ABRUPT_SHARE * np.linalg.norm(sealed[1] - sealed[0]) for step in steps
        )

    def _holes(self) -> Iterator[Edit]:
        """Frames that were dropped while the rest kept their timestamps."""
        sealed_s, intervals_s = self.sealed_times_s, np.diff(self.timing.copy_times_s)
        least_s = max(_LEAST_HOLE_S, 4 * self.timing.hold_s) + 2 * self._jitter_s
        for frame in np.flatnonzero(intervals_s > least_s):
            inside_s = sealed_s[frame] + np.array([0, intervals_s[frame] - 2 * self.timing.hold_s])
            first, stop = np.searchsorted(self.seal.times_s, inside_s)
            changes = (cv2.norm(self.seal[first], self.seal[n], cv2.NORM_INF) for n in range(first + 2, stop))
            if any(change > _CLEAR_CHANGE_LEVELS for change in changes):
                span = Span(*self.copy.times_s[frame : frame + 2])
                detail = "the video has no frames, though the camera saw movement"
                yield Edit("frames_deleted", span, detail, missing_s=float(inside_s.mean()))


def best_overlay(copy: Grids, seal: Grids, claim: Claim, guess: Guess | None = None) -> Overlay:
    """`guess` places a copy in which nothing moves."""
    changes = copy.changes()
    hold_s = hold_of(copy, changes)
    round_speeds = [
        claim.duration_s / copy.duration_s,
        *([copy.rate_hz / claim.rate_hz] if claim.rate_hz else []),
    ]
    speed = speed_of(Moments(copy, changes), seal, round_speeds)
    delay_s = _SECOND_STREAM_DELAY_S * claim.second_stream
    sealed, start_s = Span(-delay_s, claim.duration_s + delay_s), float(copy.times_s[0])
    for tried in dict.fromkeys((guess.speed,) if guess else (abs(speed), 1.0)):
        timing = Timing((copy.times_s - start_s) * tried, hold_s * tried, sealed, tried, start_s)
        rough = [refined(copy, seal, timing, stretch) for stretch in align(copy, seal, timing)]
        if stretches := dated(copy, seal, timing, rough):
            stretches = with_exact_joins(copy, seal, timing, confirmed(copy, seal, timing, stretches))
            return Overlay(copy, seal, claim, timing, stretches, True, speed < 0)
    longest = max(rough, key=lambda stretch: stretch.span.length_s)
    whole = Stretch(Span(0, timing.end_s), guess.offset_s if guess else longest.offset_s)
    whole = whole if guess else within_the_clip(timing, whole, claim.duration_s)
    return Overlay(copy, seal, claim, timing, [whole], False, speed < 0)
