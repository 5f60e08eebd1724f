"""Compares one sample of the seal with one frame of the copy, cell by cell."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Bools, Floats, Pixels
from edge.forensics.grids import evenly
from edge.forensics.register.look import Look, fit_look
from edge.forensics.register.pairing import Pair
from edge.forensics.register.timeline import Timeline
from edge.seal.grid import COLUMNS, ROWS, planes_of_grid

# What an honest cell may be off by, in levels, is the sum of these.
_BASE_LEVELS = 7.0
_PER_STEP = 0.6  # of the seal's quantiser
_PER_NOISE = 3.5  # of the copy's usual error in this part of the picture
_PER_CONTRAST = 0.12  # of the range of the 3x3 cells around: scalers and encoders err most at edges
_PER_CORRECTION = 0.25  # of what the look changed: a cell's mean is not exactly a function of its old mean
_MOST_BIAS_PER_CONTRAST = 0.3  # an error that never goes away is forgiven up to this
_MOST_STANDING_NOISE = 1.5  # and counts as noise up to this
_BROAD_BIAS_LEVELS = 1.5

_LEAST_CONTRAST, _LEAST_MOTION_LIKENESS, _MOST_STANDING_ERROR = 0.3, 0.55, 1.5
_CLEAR_EXCESS = 1.3  # in tolerances: less can extend an edit, but never founds one
_ROUGH_NOISE_LEVELS, _MOST_NOISE_LEVELS = 2.5, 12

_FASTEST_CELLS_PER_S = 60  # things cross the frame in no less than about a second
_MOST_REACH_CELLS = 6
_SAME_INSTANT_EXCUSE = 0.4  # of the motion nearby: encoders are careless with what moves
OUTLINE_SHARE = 0.55  # of the tolerance: an edit, once found, extends over the cells that are off by this
_OUTLINE_PER_PEAK = 0.3  # of the error next door: a cell that the edit only grazes is left out
_PROBES = 48
_UNEDITED_PERCENT = 40  # at least this much of the picture has to fit
_FAINT_LEVELS = 2.5
NEIGHBOURS = np.ones((3, 3), np.uint8)


class Difference(NamedTuple):
    excess: float  # the worst error that nothing excuses, in tolerances; above 1 there is a mask
    mask: Bools | None


class Comparer:
    """Learns from a few pairs how this copy looks and how noisy it is, then judges any pair."""

    def __init__(self, timeline: Timeline, pairs: list[Pair], visible: Bools) -> None:
        copy, seal, claim = timeline.copy, timeline.seal, timeline.claim
        self._copy, self._seal, self._hold_s = copy, seal, timeline.hold_s
        self._per_contrast = _PER_CONTRAST * (2 if claim.second_stream else 1)
        same_instants = timeline.has_every_frame
        self._motion_excuse = _SAME_INSTANT_EXCUSE if same_instants else 1.0
        reach = (
            1
            if same_instants
            else min(
                round(_FASTEST_CELLS_PER_S * timeline.hold_s * abs(timeline.speed) / 2 + 0.6),
                _MOST_REACH_CELLS,
            )
        )
        self._reach = np.ones((2 * reach + 1,) * 2, np.uint8)

        probes = [pairs[number] for number in evenly(len(pairs), _PROBES)]
        shown = np.stack([copy[pair.frame] for pair in probes])
        step = float(np.median(seal.steps))
        sealed = np.stack([seal[pair.sample] for pair in probes])
        self.look = fit_look(planes_of_grid(sealed), planes_of_grid(shown), step)
        self.expected = functools.lru_cache(3)(self._expect)  # each is also its neighbours' context
        self.compared = visible.copy()
        if claim.second_stream:  # its outermost cells may be framed otherwise
            self.compared[[0, -1]] = self.compared[:, [0, -1]] = False
        expected = np.stack([self.expected(pair.sample) for pair in probes])
        self.usual_view = np.median(expected, axis=0)
        self.usual_shown = self.usual_view + (bias := np.median(shown - expected, axis=0))
        # Scalers err from cell to cell, and average out. Another view does not. Above 1 is suspect.
        broad_bias = float(np.percentile(np.abs(cv2.blur(bias[:ROWS], (3, 3))), _UNEDITED_PERCENT))
        contrast = contrast_in(self.usual_view)
        allowed = _BROAD_BIAS_LEVELS + (self.look.tone_change + step + float(np.median(contrast[:ROWS]))) / 20
        standing_error = broad_bias / allowed
        self._floor = _floor(shown - expected, bias, contrast, step)
        self.noise_levels = (
            float(np.median(np.percentile(np.abs(shown - expected - bias)[:, :ROWS], 95, (1, 2)))) / 2
        )
        is_swamped = self.noise_levels - step / 2 > _MOST_NOISE_LEVELS and not (
            timeline.is_tied or timeline.is_whole
        )
        self.failure = _failure(self.look, is_swamped, standing_error)
        self.doubts = list(_doubts(standing_error, _motion_likeness(expected[:, :ROWS], shown[:, :ROWS])))
        # In tolerances. A starved encoder's worst errors grow faster than its usual ones.
        self.clear_excess = _CLEAR_EXCESS * float(np.clip(self.noise_levels / _ROUGH_NOISE_LEVELS, 1, 2))
        tolerance = self._tolerance(np.median(sealed, axis=0), self.usual_view, step)
        self._standing_excess = self._by_cell(np.abs(bias) / tolerance)

    def standing(self) -> Bools:
        """The cells that differ for most of the time."""
        excess = self._standing_excess
        return _grown(excess > self.clear_excess, excess > OUTLINE_SHARE)

    def leave_out(self, cells: Bools) -> None:
        self.compared &= ~cv2.dilate(cells.view(np.uint8), NEIGHBOURS).view(bool)

    def excess_over(self, pair: Pair, expected: Floats) -> Floats:
        """For each cell, in tolerances, were the frame expected to look like this."""
        step = float(self._seal.steps[pair.sample])
        tolerance = self._tolerance(self._seal[pair.sample], self.expected(pair.sample), step)
        return self._by_cell(np.abs(self._copy[pair.frame] - expected) / tolerance)

    def _expect(self, sample: int) -> Floats:
        return grid_in(self.look, self._seal[sample])

    def _tolerance(self, sealed: np.ndarray, expected: Floats, step: float) -> Floats:
        changed = self._per_contrast * contrast_in(expected) + _PER_CORRECTION * np.abs(expected - sealed)
        return self._floor + _PER_STEP * step + changed

    def difference(self, pair: Pair) -> Difference:
        sealed, shown = self._seal[pair.sample], self._copy[pair.frame]
        expected = self.expected(pair.sample)
        tolerance = self._tolerance(sealed, expected, float(self._seal.steps[pair.sample]))
        error = np.abs(shown - expected)
        excess = self._by_cell(error / tolerance)
        if (worst := worst_pair(excess)) <= 1:
            return Difference(worst, None)
        unexcused = self._by_cell(self._unexcused(pair, shown, expected) / tolerance)
        if (worst := worst_pair(unexcused)) <= 1:
            return Difference(worst, None)
        outline = excess > np.maximum(_OUTLINE_PER_PEAK * cv2.dilate(excess, NEIGHBOURS), OUTLINE_SHARE)
        return Difference(worst, _grown(unexcused > 1, outline))

    def _by_cell(self, grid: Floats) -> Floats:
        y, u, v = planes_of_grid(grid)
        return np.maximum(y, cv2.resize(np.maximum(u, v), (COLUMNS, ROWS))) * self.compared

    def _unexcused(self, pair: Pair, shown: Pixels, expected: Floats) -> Floats:
        """The part of the error that a slightly different instant cannot explain.

        At another frame rate the sealed instant may not be in the copy at all. Where *both* show motion, a
        level may then be found a little way off. A removed object gets no such excuse: the copy is still.
        """
        times_s = self._copy.times_s
        start, stop = np.searchsorted(times_s, times_s[pair.frame] + np.array([-1.2, 1.2]) * self._hold_s)
        frames = self._copy.between(min(start, pair.frame - 1), max(stop, pair.frame + 2))
        samples = [
            self.expected(n) for n in range(max(pair.sample - 1, 0), min(pair.sample + 2, len(self._seal)))
        ]
        shown_motion, not_shown = self._survey(frames, expected)
        sealed_motion, not_sealed = self._survey(np.stack(samples), shown)
        excuse = self._motion_excuse * np.minimum(shown_motion, sealed_motion)
        return np.maximum(np.abs(shown - expected) - excuse, np.maximum(not_shown, not_sealed))

    def _survey(self, stack: Floats, other: Floats) -> tuple[Floats, Floats]:
        """The motion near each cell, and how far the other's level lies from all the levels that are near."""
        low, high = stack.min(axis=0).astype(np.float32), stack.max(axis=0).astype(np.float32)
        outside = np.maximum(other - cv2.dilate(high, self._reach), cv2.erode(low, self._reach) - other)
        return cv2.dilate(high - low, self._reach), outside


def _failure(look: Look, is_swamped: bool, standing_error: float) -> str | None:
    """Why no difference would mean anything, if that is so."""
    if look.contrast < _LEAST_CONTRAST:
        return "the copy is washed out or too dark, or this is another clip's seal"
    if is_swamped:
        return "the picture differs everywhere: this may be another clip's seal"
    return (
        "the copy fits the sealed view too poorly to be compared with it"
        if standing_error > _MOST_STANDING_ERROR
        else None
    )


def _doubts(standing_error: float, motion_likeness: float) -> Iterator[str]:
    if standing_error > 1:
        yield "the picture differs a little everywhere: this may be another clip's seal"
    elif motion_likeness < _LEAST_MOTION_LIKENESS:
        yield "the view is the sealed one, but its movement is not: this may be another moment"


def _floor(errors: Floats, bias: Floats, contrast: Floats, step: float) -> Floats:
    """The part of each cell's tolerance that this copy's own errors call for.

    Every term is capped, or an edit that lasts for the whole clip would raise its own tolerance.
    """
    noise = cv2.blur(np.median(np.abs(errors - bias), axis=0), (5, 5))
    for part in (noise[:ROWS], noise[ROWS:]):
        np.minimum(part, 1.5 * np.percentile(part, 70), out=part)
    noise = np.hypot(noise, np.minimum(cv2.blur(np.abs(bias), (5, 5)), _MOST_STANDING_NOISE))
    forgiven_bias = np.minimum(np.abs(bias), _MOST_BIAS_PER_CONTRAST * contrast)
    return _BASE_LEVELS + forgiven_bias + _PER_NOISE * np.maximum(noise - step / 6, 0)


def contrast_in(grid: Floats) -> Floats:
    parts = (grid[:ROWS], grid[ROWS:])
    return np.vstack([cv2.morphologyEx(part, cv2.MORPH_GRADIENT, NEIGHBOURS) for part in parts])


def grid_in(look: Look, grid: Pixels) -> Floats:
    return as_grid(*look.applied_to(*planes_of_grid(grid)))


def as_grid(y: Floats, u: Floats, v: Floats) -> Floats:
    return np.vstack((y, np.hstack((u, v))))


def _motion_likeness(a: Floats, b: Floats) -> float:
    """The correlation of two stacks' changes over time. It is near 1 where both are too faint to tell."""
    a, b = (stack - stack.mean(0, np.float32, keepdims=True) for stack in (a, b))
    return float((2 * (a * b).mean() + _FAINT_LEVELS**2) / ((a * a + b * b).mean() + _FAINT_LEVELS**2))


def worst_pair(excess: Floats) -> float:
    """The highest level that two neighbouring cells reach: one cell alone proves nothing."""
    across, down = np.minimum(excess[:, 1:], excess[:, :-1]), np.minimum(excess[1:], excess[:-1])
    return float(max(across.max(), down.max()))


def _grown(seeds: Bools, outline: Bools) -> Bools:
    """The seeds' whole regions, with their pinholes closed."""
    closed = cv2.morphologyEx((outline | seeds).view(np.uint8), cv2.MORPH_CLOSE, NEIGHBOURS)
    count, labels = cv2.connectedComponents(closed)
    return (np.bincount(labels[seeds], minlength=count) >= 2)[labels.astype(np.intp)]
