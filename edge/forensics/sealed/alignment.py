"""Finds which moment of the seal each moment of a copy shows.

An honest copy lies at one offset from its seal. A cut shows as a jump to another offset. Jumps are found by
matching what *moves* in the copy, because a walker who was painted out leaves a picture that matches every
empty moment of the seal better than its own, and that must not be taken for a jump.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edge.core.values import Bools, Floats, Ints, Pixels
from edge.forensics.edits import Span
from edge.forensics.grids import Grids

TICK_S = 0.1

_LONG_CLIP_S = 700  # past this, coarser sketches keep time and memory down
_BLOCK_TICKS = 128
_STILL_LEVELS = 25.0  # motion whose norm over a sketch is below this may be an encoder's doing
_FAIR_MATCH = 0.3  # an offset whose correlation is this close to the best one's is as good
_JUMP_COST = 0.7  # for each tick of the lag over which motion is measured
_OVERHANG_COST = 0.25  # for each tick of the copy that lies outside the sealed clip
_UNSEEN_SHARE = 0.15  # of that, where the seal has no sample: what matches elsewhere belongs there
_SLOWEST_SAMPLES_S = 0.5  # samples are further apart only while nothing moves
_LOOK_COST = 0.5  # small: the look of the picture only chooses among offsets that motion cannot tell apart


class Stretch(NamedTuple):
    """A part of the copy that runs in step with the seal."""

    span: Span  # in the copy
    offset_s: float  # add this to get the seal's time


class Timing(NamedTuple):
    """What is known of the two clocks before they are aligned."""

    copy_times_s: Floats  # of each frame, from the first, at the speed of the seal
    hold_s: float  # how long the copy shows each distinct picture
    sealed: Span  # the times of the seal at which a copy's frames can lie
    speed: float = 1.0
    start_s: float = 0.0  # of the first frame, as the copy has it

    def in_copy(self, span: Span) -> Span:
        """From these times to the copy's own."""
        return Span(*(self.start_s + time_s / self.speed for time_s in span))

    @property
    def end_s(self) -> float:
        return float(self.copy_times_s[-1])

    def keeps_every_frame(self, recorded_hz: float | None) -> bool:
        """Whether the copy shows each recorded frame, at the same rate or padded to a higher one."""
        if not recorded_hz or len(self.copy_times_s) < 2:
            return False
        interval_s = self.end_s / (len(self.copy_times_s) - 1)
        return interval_s * recorded_hz < 1.02 and abs(self.hold_s - 1 / recorded_hz) < 0.75 * interval_s


def covered(seal: Grids, times_s: Floats) -> Bools:
    """Whether a sample lies close enough to each time to speak for it."""
    reach_s = float(np.clip(1.5 * seal.interval_s, 0.3, 0.8))
    return np.abs(seal.times_s[seal.nearest(times_s)] - times_s) <= reach_s


def align(copy: Grids, seal: Grids, timing: Timing) -> list[Stretch]:
    shrink = shrink_for(max(timing.end_s, timing.sealed.length_s))
    copy_ticks_s = np.arange(0, timing.end_s + TICK_S / 2, TICK_S)
    seal_ticks_s = np.arange(timing.sealed.start_s - TICK_S, timing.sealed.end_s + 1.5 * TICK_S, TICK_S)
    shown = copy.sketches(np.interp(copy_ticks_s, timing.copy_times_s, copy.times_s), shrink)
    sealed, known = seal.sketches(seal_ticks_s, shrink), covered(seal, seal_ticks_s)
    lag = _lag_ticks(seal, timing)
    path = cheapest_path(
        _motion_costs(shown, sealed, known, lag),
        _LOOK_COST * _look_costs(shown, sealed, known),
        _JUMP_COST * lag,
    )
    starts_s = [max((tick - 0.5) * TICK_S, 0) for tick, _ in path]
    offsets_s = [float(seal_ticks_s[0] + (state - len(shown) + 1) * TICK_S) for _, state in path]
    spans = map(Span, starts_s, [*starts_s[1:], timing.end_s])
    return list(map(Stretch, spans, offsets_s))


def agreement(copy: Grids, seal: Grids, timing: Timing, stretch: Stretch) -> float:
    """How well the seal explains some of what moves in a stretch: 1 at best, and 0 if nothing moves."""
    lag = _lag_ticks(seal, timing)
    ticks_s = np.arange(stretch.span.start_s, stretch.span.end_s + TICK_S / 2, TICK_S)
    shown = copy.sketches(np.interp(ticks_s, timing.copy_times_s, copy.times_s), shrink_for(timing.end_s))
    sealed = seal.sketches(ticks_s + stretch.offset_s, shrink_for(timing.end_s))
    known = covered(seal, ticks_s + stretch.offset_s)
    matches = []
    for first in range(0, len(ticks_s), _BLOCK_TICKS):
        ticks = np.arange(first, min(first + _BLOCK_TICKS, len(ticks_s)))
        ours, theirs = _motion(shown, ticks, lag), _motion(sealed, ticks, lag)
        moves = (np.einsum("ij,ij->i", ours, ours) > 0.5) & known[ticks]
        matches += np.einsum("ij,ij->i", ours, theirs)[moves].tolist()
    return float(np.percentile(matches, 80)) if len(matches) > 1 else 0.0


def shrink_for(duration_s: float) -> int:
    return 2 if duration_s < _LONG_CLIP_S else 4


def motion_between(before: np.ndarray, after: np.ndarray) -> Floats:
    """Each change of a sketch as a vector, of length 1 where it is clear and less where faint."""
    change = after.astype(np.float32) - before
    change /= np.sqrt(np.einsum("ij,ij->i", change, change) + _STILL_LEVELS**2)[:, None]
    return change


def _lag_ticks(seal: Grids, timing: Timing) -> int:
    return max(round(2 * max(timing.hold_s, min(seal.interval_s, _SLOWEST_SAMPLES_S), TICK_S) / TICK_S), 2)


def _motion(sketches: Pixels, ticks: Ints, lag: int) -> Floats:
    before, after = (np.clip(ticks + shift, 0, len(sketches) - 1) for shift in (-(lag // 2), lag - lag // 2))
    return motion_between(sketches[before], sketches[after])


def _motion_costs(shown: Pixels, sealed: Pixels, known: Bools, lag: int) -> Iterator[Floats]:
    """For each tick of the copy: how much worse than the best each offset explains its motion."""
    sealed_motion = _motion(sealed, np.arange(len(sealed)), lag)
    judged = np.convolve(~known, np.ones(lag + 1))[lag // 2 :][: len(known)] == 0
    for first in range(0, len(shown), _BLOCK_TICKS):
        ticks = np.arange(first, min(first + _BLOCK_TICKS, len(shown)))
        for tick, match in zip(ticks, _motion(shown, ticks, lag) @ sealed_motion.T, strict=True):
            shortfall = np.maximum(match.max() - _FAIR_MATCH - np.maximum(match, 0), 0)
            costs = np.full(len(shown) + len(sealed) - 1, _OVERHANG_COST + shortfall.max(), np.float32)
            costs[len(shown) - 1 - tick :][: len(sealed)] = np.where(
                judged, shortfall, _UNSEEN_SHARE * shortfall.max()
            )
            yield costs


def _look_costs(shown: Pixels, sealed: Pixels, known: Bools) -> Floats:
    """For each offset, from 0 to 1: how unlike the pictures are over the whole copy, whatever their tone."""
    length = len(shown) + len(sealed) - 1
    size = 1 << length.bit_length()

    def spectrum(sketches: Pixels, columns: slice, mean: Floats, norm: Floats) -> Floats:
        return np.fft.rfft((sketches[:, columns] - mean) / norm, size, axis=0)

    (shown_mean, shown_norm), (sealed_mean, sealed_norm) = _moments(shown), _moments(sealed)
    sealed_norm[~known] = np.inf
    product = np.zeros(size // 2 + 1, complex)
    for first in range(0, shown.shape[1], 16):
        columns = slice(first, first + 16)
        backwards = spectrum(shown[::-1], columns, shown_mean[::-1], shown_norm[::-1])
        product += (backwards * spectrum(sealed, columns, sealed_mean, sealed_norm)).sum(axis=1)
    compared = np.convolve(np.ones(len(shown)), known)
    # Half a tick that matches nothing is counted in, so that little overlap is never the better choice.
    unlike = 1 - np.fft.irfft(product, size)[:length] / (compared + 1e-4 * len(shown))
    return np.clip(unlike, 0, 1)


def _moments(sketches: Pixels) -> tuple[Floats, Floats]:
    mean = sketches.mean(axis=1)
    energy = np.einsum("ij,ij->i", sketches, sketches, dtype=float) - sketches.shape[1] * mean**2
    return mean[:, None], np.sqrt(energy + sketches.shape[1])[:, None]


def cheapest_path(costs: Iterator[Floats], entry_costs: Floats, jump_cost: float) -> list[tuple[int, int]]:
    """Viterbi's search, where any jump costs the same. Gives each run's first tick and state."""
    totals = entry_costs.copy()
    entered = np.zeros(len(totals), int)
    leaders = []  # before each tick: the cheapest state, and when it was entered
    for tick, step in enumerate(costs):
        leader = int(totals.argmin())
        leaders.append((int(entered[leader]), leader))
        by_jump = totals[leader] + jump_cost + entry_costs
        entered[by_jump < totals] = tick
        np.minimum(totals, by_jump, out=totals)
        totals += step
    last = int(totals.argmin())
    path = [(int(entered[last]), last)]
    while path[-1][0]:
        path.append(leaders[path[-1][0]])
    return path[::-1]
