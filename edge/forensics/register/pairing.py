"""Pairs the seal's samples with the very frames of the copy that show them."""

from typing import NamedTuple

import numpy as np

from edge.core.values import Floats
from edge.forensics.register.timeline import Stretch, Timeline
from edge.seal.grid import ROWS

_MOST_LAG_S = 0.1  # a converter that evens out a camera's rate may show pictures a further frame late
_JUMP_GUARD_S = 0.2  # frames this near a jump may belong to its other side


class Pair(NamedTuple):
    sample: int
    frame: int


def pairs_of(timeline: Timeline) -> list[Pair]:
    """In the order of the frames."""
    times_s = timeline.copy.times_s
    jumps_s = times_s[[after.frames[0] for _, after in timeline.jumps()]]
    return [
        pair
        for stretch in timeline.stretches
        for pair in _pairs_in(timeline, stretch)
        if (np.abs(jumps_s - times_s[pair.frame]) > _JUMP_GUARD_S + timeline.hold_s).all()
    ]


def _pairs_in(timeline: Timeline, stretch: Stretch) -> list[Pair]:
    """For each sample, the frame most like it among those that can be it. No picture is paired twice."""
    times_s, hold_s, (frames, line) = timeline.copy.times_s, timeline.hold_s, stretch
    sealed_frame_s = 1 / (timeline.claim.rate_hz or np.inf)
    near_s = 1.1 * max(hold_s, sealed_frame_s / abs(line.speed) / 2) + timeline.jitter_s / abs(line.speed)
    reach_s = near_s + min(1.1 * hold_s, _MOST_LAG_S)
    due_s = line.copy_s(timeline.seal.times_s)
    samples = np.flatnonzero(
        (due_s > times_s[frames[0]] - hold_s / 2) & (due_s < times_s[frames[-1]] + hold_s / 2)
    )
    pairs: list[Pair] = []
    last_cost, picture_s = 0.0, -np.inf
    for sample in samples[:: 1 if line.speed > 0 else -1]:
        start, stop = np.searchsorted(times_s, due_s[sample] + reach_s * np.array([-1, 1])).clip(
            frames.start, frames.stop
        )
        off_s = np.abs(times_s[start:stop] - due_s[sample])
        if off_s.min(initial=np.inf) > near_s:
            continue
        costs = unlikeness(timeline, sample, start, stop)
        costs *= 1 + 0.05 * off_s / near_s + (off_s > near_s)  # of equals, the one that is due
        pair, cost = Pair(int(sample), int(start + costs.argmin())), float(costs.min())
        if not pairs or (pair.frame > pairs[-1].frame and times_s[pair.frame] - picture_s >= 0.75 * hold_s):
            pairs.append(pair)
            last_cost, picture_s = cost, times_s[pair.frame]
        elif cost < last_cost and (len(pairs) < 2 or pair.frame > pairs[-2].frame):
            pairs[-1], last_cost = pair, cost
    return pairs


def unlikeness(timeline: Timeline, sample: int, start: int, stop: int) -> Floats:
    """One less the correlation of a sample with each of these frames, and never quite zero."""
    pictures = np.concatenate((timeline.seal[sample][None], timeline.copy.between(start, stop)))[:, :ROWS]
    rows = pictures.reshape(len(pictures), -1).astype(np.float32)
    rows -= rows.mean(axis=1, keepdims=True)
    norms = np.sqrt(np.einsum("ij,ij->i", rows, rows) + 1)
    return 1.0001 - (rows[1:] @ rows[0]) / (norms[1:] * norms[0])
