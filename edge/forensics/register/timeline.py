"""Which moment of a clip each frame of a copy shows."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Floats
from edge.forensics.edits import Span, runs_of
from edge.forensics.grids import Grids, evenly
from edge.forensics.register.lines import CHANGE_COST, FASTEST, SLOWEST, Line, Movement, Run
from edge.forensics.register.sketches import LAG_S, Sketches, blocks, dots
from edge.seal.format import Claim

FLUSH_S = 0.15  # a copy that ends this near to its clip's end was not trimmed

_SECOND_STREAM_DELAY_S, _SECOND_STREAM_JITTER_S = 6.0, 0.1
_LAGS_S = (LAG_S, 1.0)  # over which movement is measured; what is slow and faint needs the longer
_LEAST_JUMP_FRAMES = 2.5  # converting the rate shifts pictures by less
_LONGEST_HOLD_S = 0.5  # two frames a second
_CLEAR_CHANGE_LEVELS = 12
_ROUND_SPEEDS = (2, 4, 3, 8, 16, 5, 6, 10, 1.5, 1.25, 1.75, 2.5, 1.1, 1.2, 0.5, 0.25, 0.75)
_BEST_TICKS, _LEAST_MATCH = 5, 0.25
_LEAST_SHARE_OF_BEST = 0.64  # another walker on the same path matches fairly well, but less than the same one
_LEAST_EXPLAINED = 0.1
_LEAST_GAP_S = 0.25  # of what is reported as not covered
_PROBES = 100


class Stretch(NamedTuple):
    """Frames that run in step with the clip. Any between two stretches stand for none of its time."""

    frames: range
    line: Line


@dataclass(frozen=True)
class Timeline:
    copy: Grids
    seal: Grids
    claim: Claim
    hold_s: float  # how long the copy shows each distinct picture
    stretches: list[Stretch]
    explained: float  # the share of its own movement that the clip has too, at these times

    @property
    def is_whole(self) -> bool:
        """Whether the copy runs through the clip from end to end, as it was recorded."""
        (_, line), *others = self.stretches
        ends_s = self.ends_s(self.stretches[0])
        off_s = np.abs(np.subtract(ends_s, (0, self.claim.duration_s))).max()
        return not others and line.speed == 1 and bool(off_s < FLUSH_S + self.hold_s)

    @property
    def is_tied(self) -> bool:
        """Whether this is no chance fit. The freer a timeline, the more of other footage it explains."""
        freedom = 0 if self.is_whole else 1 if [line.speed for _, line in self.stretches] == [1] else 2
        return self.explained >= _LEAST_EXPLAINED * 2**freedom

    @property
    def speed(self) -> float:
        """Of most of the copy."""
        return max(self.stretches, key=lambda stretch: len(stretch.frames)).line.speed

    @property
    def frame_s(self) -> float:
        """Of the camera's time."""
        return self.copy.interval_s * abs(self.speed)

    @property
    def jitter_s(self) -> float:
        return _SECOND_STREAM_JITTER_S * self.claim.second_stream

    @property
    def has_every_frame(self) -> bool:
        """Whether the copy shows each frame that was sealed, at the same rate or padded to a higher one."""
        if self.claim.second_stream or len(self.stretches) > 1 or not (rate_hz := self.claim.rate_hz):
            return False
        shown_s = self.hold_s * abs(self.speed)
        return (
            abs(self.speed) * rate_hz < 1.02 * self.copy.rate_hz
            and abs(shown_s - 1 / rate_hz) < 0.75 * self.frame_s
        )

    def not_covered(self, frames: range) -> list[Span]:
        """The parts of these frames for which no sample lies close enough to speak."""
        seal, sealed_s = self.seal, self.sealed_times_s[frames]
        unknown = np.abs(seal.times_s[seal.nearest(sealed_s)] - sealed_s) > np.clip(
            1.5 * seal.interval_s, 0.3, 0.8
        )
        gaps = [self.copy.span_of(frames[run.start : run.stop]) for run in runs_of(unknown)]
        return [gap for gap in gaps if gap.length_s >= _LEAST_GAP_S]

    def simplest(self) -> "Timeline":
        """On one line: that of most of the copy, or from end to end if only its length speaks for it."""
        line = max(self.stretches, key=lambda stretch: len(stretch.frames)).line
        whole = [Stretch(range(len(self.copy)), Line(1.0, -float(self.copy.times_s[0])))]
        if not self.is_tied and (plain := replace(self, stretches=whole, explained=0.0)).is_whole:
            return plain
        return replace(self, stretches=[Stretch(range(len(self.copy)), line)])

    def least_jump_s(self, *lines: Line) -> float:
        shown_s = self.hold_s * max(abs(line.speed) for line in lines)
        return _LEAST_JUMP_FRAMES * max(shown_s, 1 / (self.claim.rate_hz or np.inf)) + 2 * self.jitter_s

    def jumps(self) -> list[tuple[Stretch, Stretch]]:
        """Where the clip's time changes by more than drift and rounding explain."""
        return [
            (before, after)
            for before, after in itertools.pairwise(self.stretches)
            if abs(self.ends_s(after).start_s - self.ends_s(before).end_s)
            >= self.least_jump_s(before.line, after.line)
        ]

    def ends_s(self, stretch: Stretch) -> Span:
        """Where in the seal the stretch begins, and where its next frame would lie."""
        return Span(*map(stretch.line.sealed_s, self.copy.span_of(stretch.frames)))

    @cached_property
    def sealed_times_s(self) -> Floats:
        """Of each frame, by the clock of the seal's samples."""
        frames = np.concatenate([stretch.frames for stretch in self.stretches])
        times_s = np.concatenate(
            [line.sealed_s(self.copy.times_s[frames]) for frames, line in self.stretches]
        )
        return np.interp(np.arange(len(self.copy)), frames, times_s)

    @cached_property
    def clip_times_s(self) -> Floats:
        """Of each frame, in the sealed clip. A second stream is as punctual as the copy allows."""
        times_s = self.sealed_times_s
        first_s, last_s = sorted(times_s[[0, -1]])
        shift_s = (
            np.median([-first_s, self.claim.duration_s - self.frame_s - last_s, 0]) * self.claim.second_stream
        )
        return times_s + np.clip(shift_s, -_SECOND_STREAM_DELAY_S, _SECOND_STREAM_DELAY_S)


def timeline_of(copy: Grids, seal: Grids, claim: Claim, guess: Line | None = None) -> Timeline:
    """`guess` places a copy in which nothing moves."""
    shown, sealed, hold_s = Sketches.of(copy), Sketches.of(seal), _hold_of(copy)
    implied = [claim.duration_s / copy.duration_s, copy.rate_hz / (claim.rate_hz or copy.rate_hz)]
    readings = []
    for lag_s in _LAGS_S:
        movement = Movement(shown, sealed, max(lag_s, 2 * hold_s))
        runs = _trusted(
            movement.runs([*_ROUND_SPEEDS, *np.clip(implied, SLOWEST, FASTEST).tolist()]), movement
        )
        explained = sum(run.evidence[run.ticks].sum() for run in runs) / ((movement.strengths**2).sum() + 1)
        readings.append((explained, runs, movement))
        if explained > 0.6:
            break
    # Over longer, any movement is easier to match.
    explained, runs, movement = max(readings, key=lambda reading: reading[0] / reading[2].lag_s ** 0.25)
    line = runs[0].line if runs else guess or _by_looks(shown, sealed, claim.duration_s - copy.duration_s)
    timeline = Timeline(copy, seal, claim, hold_s, [Stretch(range(len(copy)), line)], explained)
    for before, after in itertools.pairwise(runs):
        if len(frames := timeline.stretches[-1].frames) < 2:
            break
        stop, start = _Join(timeline, shown, sealed, movement, before, after).frames(frames)
        timeline.stretches[-1] = Stretch(range(frames.start, stop), before.line)
        timeline.stretches.append(Stretch(range(start, len(copy)), after.line))
    return timeline


def _trusted(runs: list[Run], movement: Movement) -> list[Run]:
    """The runs that their own movement ties to the clip. Foreign or held frames lie somewhere too."""

    def match(run: Run) -> float:
        best = np.sort(run.evidence[run.ticks] / movement.strengths[run.ticks].clip(0.5))[-_BEST_TICKS:]
        # Across a cut, movement looks like a moment of fast forward.
        is_brief = (
            run.line.speed > 1 and len(runs) > 1 and np.ptp(movement.ticks_s[run.ticks]) < 2 * movement.lag_s
        )
        return float(best.mean()) if run.evidence[run.ticks].sum() > CHANGE_COST and not is_brief else 0.0

    matches = list(map(match, runs))
    least = max([_LEAST_MATCH, *(_LEAST_SHARE_OF_BEST * each for each in matches)])
    kept: list[Run] = []
    for run in (run for run, each in zip(runs, matches, strict=True) if each >= least):
        if kept and kept[-1].line == run.line:
            run = run._replace(ticks=range(kept.pop().ticks.start, run.ticks.stop))
        kept.append(run)
    return kept


def _by_looks(shown: Sketches, sealed: Sketches, spare_s: float) -> Line:
    """A copy that nothing dates has to fit its clip, as all that moved and could place it may be erased."""
    probes_s = shown.times_s[evenly(len(shown.times_s), _PROBES)]
    alike = sealed.likeness_to(shown.looks(probes_s))
    starts_s = np.arange(0, max(spare_s, 0) + 1e-3, 0.05)
    totals = sum(
        np.interp(starts_s + time_s - probes_s[0], sealed.times_s, row)
        for time_s, row in zip(probes_s, alike, strict=True)
    )
    return Line(1.0, float(starts_s[np.argmax(totals)] - probes_s[0]))


class _Join(NamedTuple):
    timeline: Timeline
    shown: Sketches
    sealed: Sketches
    movement: Movement
    before: Run
    after: Run

    def frames(self, within: range) -> tuple[int, int]:
        """Where one line stops and the next starts: if it can be, without a jump in the clip's time."""
        timeline, ticks_s, (one, other) = self.timeline, self.movement.ticks_s, (self.before, self.after)
        first = int(np.clip(timeline.copy.nearest(ticks_s[one.ticks.start]), within.start, within.stop - 2))
        last = max(int(timeline.copy.nearest(ticks_s[other.ticks[-1]])), first + 1)
        times_s = timeline.copy.times_s[first : last + 1]
        stops_s = times_s[1:]
        # For each frame at which the first line may stop, the one at which the second would carry on.
        resumed_s = other.line.copy_s(one.line.sealed_s(stops_s))
        slack_s = timeline.least_jump_s(one.line, other.line) / abs(other.line.speed)
        is_seamless = (resumed_s > stops_s - slack_s) & (resumed_s <= times_s[-1])
        resumed_s = np.where(resumed_s < stops_s + slack_s, stops_s, resumed_s)

        def totals(at_s: Floats, early: Floats, late: Floats, starts_s: Floats) -> Floats:
            early, late = (np.cumsum(each) - each for each in (early, late))
            return np.interp(stops_s, at_s, early) - np.interp(starts_s, at_s, late)

        by_jump, by_seam = (
            totals(ticks_s, one.evidence, other.evidence, each) for each in (stops_s, resumed_s)
        )
        is_seamless &= by_seam > by_jump.max() - 2 * CHANGE_COST
        starts_s, possible = (
            (resumed_s, is_seamless)
            if is_seamless.any()
            else (stops_s, by_jump > by_jump.max() - 2 * CHANGE_COST)
        )
        early, late = (self._misfits(times_s, run.line) for run in (one, other))
        usual = 2 * np.median(np.minimum(early, late))  # or to leave frames out would always pay
        misfits = totals(times_s, early - usual, late - usual, starts_s)
        best = int(np.where(possible, misfits, np.inf).argmin())
        return first + 1 + best, int(timeline.copy.nearest(starts_s[best]))

    def _misfits(self, times_s: Floats, line: Line) -> Floats:
        return np.concatenate(
            [
                1 - dots(self.shown.looks(times_s[some]), self.sealed.looks(line.sealed_s(times_s[some])))
                for some in blocks(len(times_s))
            ]
        )


def _hold_of(copy: Grids) -> float:
    """Several frames, where a low rate was padded."""
    if len(copy) < 2:
        return copy.interval_s
    change = copy.changes()[None]
    reach = int(_LONGEST_HOLD_S / max(copy.interval_s, 0.004))
    nearby = cv2.dilate(change, np.ones((1, 2 * reach + 1), np.uint8))
    gaps_s = np.diff(copy.times_s[1:][((change > nearby / 4) & (nearby > _CLEAR_CHANGE_LEVELS))[0]])
    gaps_s = gaps_s[gaps_s <= _LONGEST_HOLD_S * 1.1]
    return max(float(np.percentile(gaps_s, 75)), copy.interval_s) if len(gaps_s) > 4 else copy.interval_s
