"""Tells a speed that keeps changing from an edit. No straight line lays such a copy over its clip."""

import itertools
from collections.abc import Iterator

import numpy as np

from edge.core.values import Floats, Ints
from edge.forensics.compare.activity import LEAST_SAMPLES, Witness
from edge.forensics.compare.cells import Comparer
from edge.forensics.edits import Edit, Span, joined
from edge.forensics.grids import Grids
from edge.forensics.register.lines import TICK_S
from edge.forensics.register.pairing import Pair, unlikeness
from edge.forensics.register.sketches import Sketches
from edge.forensics.register.timeline import Timeline

_REACH_S, _MOST_TICKS = 5.0, 600  # a longer span is warped in pieces, as the cost grows with its square


def fits_at_another_pace(timeline: Timeline, comparer: Comparer, witness: Witness, edits: list[Edit]) -> bool:
    """Whether all that the camera saw during these is in the copy, in order, with nothing else between."""
    return all(
        _fits(timeline, comparer, witness, Span(*piece_s))
        for span in joined((edit.span for edit in edits), 2 * _REACH_S)
        for piece_s in itertools.pairwise(np.linspace(*span, int(span.length_s / TICK_S / _MOST_TICKS) + 2))
    )


def _fits(timeline: Timeline, comparer: Comparer, witness: Witness, differing: Span) -> bool:
    copy, seal = timeline.copy, timeline.seal
    sealed_s = np.sort(np.interp(differing, copy.times_s, timeline.sealed_times_s))
    frames, samples = _around(copy, differing, _REACH_S), _around(seal, Span(*sealed_s), 2 * _REACH_S)
    shown, sealed = Sketches.of(copy, frames), Sketches.of(seal, samples)
    costs = 1 - sealed.likeness_to(shown.looks(shown.times_s))
    first, last = np.searchsorted(sealed.times_s, sealed_s).clip(max=len(samples) - 1)
    # A picture that stays for long is judged by each moment that it stands for, and the other way round.
    path = (_closest(timeline, samples[column], frames[row]) for row, column in _warp(costs, first, last))
    before, in_a_row = None, 0
    for pair in path:
        differs = comparer.difference(pair).excess > comparer.clear_excess
        in_a_row = in_a_row + 1 if differs or witness.lost(before or pair, pair)[0] > 1 else 0
        if in_a_row >= LEAST_SAMPLES:
            return False
        before = pair
    return True


def _closest(timeline: Timeline, sample: int, frame: int) -> Pair:
    """The path takes one frame a tick, and the sample may show one of those between."""
    times_s = timeline.copy.times_s
    start, stop = np.searchsorted(times_s, times_s[frame] + np.array([-TICK_S, TICK_S]))
    return Pair(sample, start + int(unlikeness(timeline, sample, start, stop).argmin()))


def _around(grids: Grids, span: Span, reach_s: float) -> Ints:
    step_s = max(TICK_S, span.length_s / _MOST_TICKS)  # the seal's span is longer if the copy is sped up
    return np.unique(grids.nearest(np.arange(span.start_s - reach_s, span.end_s + reach_s, step_s)))


def _warp(costs: Floats, first: int, last: int) -> Iterator[tuple[int, int]]:
    """Dynamic time warping, from the end: a path through every row, and at least the columns given."""
    totals = np.full((len(costs) + 1, costs.shape[1] + 1), np.inf)
    totals[0, : first + 1] = 0
    for row, each in enumerate(costs.astype(float)):
        along = np.cumsum(each)
        entering = np.minimum(totals[row, :-1], totals[row, 1:] if row else np.inf) + each
        totals[row + 1, 1:] = np.minimum.accumulate(entering - along) + along
    row, column = len(costs), last + 1 + int(totals[-1, last + 1 :].argmin())
    while row:
        yield row - 1, column - 1
        steps = [(row - 1, column - 1), (row, column - 1), *[(row - 1, column)] * (row > 1)]
        row, column = min(steps, key=lambda step: totals[step])
