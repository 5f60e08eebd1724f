"""Tells a poor fit from an edit. In a fade, a shake or a stutter, each frame matches on terms of its own."""

import itertools
from collections.abc import Iterator

import cv2
import numpy as np

from edge.core.values import Box, Floats, Ints
from edge.forensics.compare.activity import LEAST_SAMPLES, Witness
from edge.forensics.compare.cells import Comparer, grid_in, worst_pair
from edge.forensics.edits import Edit, Span, joined, runs_of
from edge.forensics.grids import Grids, evenly
from edge.forensics.register.fit import firmness, outlines, refined
from edge.forensics.register.framing import Framing
from edge.forensics.register.lines import TICK_S
from edge.forensics.register.look import fit_look
from edge.forensics.register.pairing import Pair
from edge.forensics.register.sketches import Sketches
from edge.forensics.register.timeline import Timeline
from edge.seal.grid import COLUMNS, ROWS, planes_of_grid

_REACH_S, _MOST_TICKS = 5.0, 600
_PROBES = 7
_LEAST_CONTRAST = 0.15  # any less, and the picture is blacked out
_LEAST_MISFIT, _MOST_MISFIT, _GAIN_FROM_SHIFT = 0.008, 0.15, 0.7


def fits_loosely(timeline: Timeline, comparer: Comparer, pairs: list[Pair], excesses: Floats) -> bool:
    """Whether the worst of these pairs mostly match, once each may have its own place and look."""
    worst = np.argsort(-excesses)[: max(len(pairs) // 4, 3)]
    probes, misses = [pairs[number] for number in worst[evenly(len(worst), _PROBES)]], 0
    for pair in probes:
        misses += not (_fits(timeline, comparer, pair) or _is_shaken(timeline, comparer, pair))
        if misses > len(probes) / 3:
            return False
    return True


def fits_at_another_pace(timeline: Timeline, comparer: Comparer, witness: Witness, edits: list[Edit]) -> bool:
    """Whether all that the camera saw during these is in the copy, in order, with nothing else between."""
    copy, seal, (differing,) = timeline.copy, timeline.seal, joined((edit.span for edit in edits), np.inf)
    sealed_s = np.interp(differing, copy.times_s, timeline.sealed_times_s)
    frames, samples = _around(copy, differing, _REACH_S), _around(seal, Span(*sealed_s), 2 * _REACH_S)
    shown, sealed = Sketches.of(copy, frames), Sketches.of(seal, samples)
    costs = 1 - sealed.likeness_to(shown.looks(shown.times_s))
    first, last = np.searchsorted(sealed.times_s, sealed_s).clip(max=len(samples) - 1)
    # A picture that stays for long is judged by each moment that it stands for, and the other way round.
    pairs = [Pair(samples[column], frames[row]) for row, column in _warp(costs, first, last)]
    differs = np.array(
        [
            max(comparer.difference(pair).excess, witness.lost(before, pair)[0]) > 1
            for before, pair in itertools.pairwise([pairs[0], *pairs])
        ]
    )
    return not any(len(run) >= LEAST_SAMPLES for run in runs_of(differs))


def _around(grids: Grids, span: Span, reach_s: float) -> Ints:
    times_s = np.arange(
        span.start_s - reach_s, span.end_s + reach_s, max(TICK_S, span.length_s / _MOST_TICKS)
    )
    return np.unique(grids.nearest(times_s))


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


def _fits(timeline: Timeline, comparer: Comparer, pair: Pair) -> bool:
    sealed, shown = timeline.seal[pair.sample], timeline.copy[pair.frame]
    step = float(timeline.seal.steps[pair.sample])
    look = fit_look(planes_of_grid(sealed[None]), planes_of_grid(shown[None]), step)
    return (
        look.contrast > _LEAST_CONTRAST and worst_pair(comparer.excess_over(pair, grid_in(look, sealed))) <= 1
    )


def _is_shaken(timeline: Timeline, comparer: Comparer, pair: Pair) -> bool:
    """Whether the whole picture lies elsewhere in this frame. Means of cells cannot be shifted after it."""
    sealed, shown = (
        grid[:ROWS].astype(np.float32) for grid in (timeline.seal[pair.sample], timeline.copy[pair.frame])
    )
    left, top, width, height = cv2.boundingRect(comparer.compared.view(np.uint8))
    unmoved = Framing(
        np.eye(3), Box(left / COLUMNS, top / ROWS, (left + width) / COLUMNS, (top + height) / ROWS)
    )
    wanted = outlines(shown[unmoved.cells])

    def misfit(picture: Floats) -> float:
        return 1 - firmness(outlines(picture[unmoved.cells]), wanted)

    if (before := misfit(sealed)) < _LEAST_MISFIT:
        return False
    shift = refined(unmoved, sealed, shown)
    after = misfit(shift.in_view(sealed, (COLUMNS, ROWS), fineness=1))
    return not shift.is_like(unmoved) and after < min(before * _GAIN_FROM_SHIFT, _MOST_MISFIT)
