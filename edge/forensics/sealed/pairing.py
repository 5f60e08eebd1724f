"""Pairs the seal's samples with the very frames of the copy that show them."""

from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Floats, Ints
from edge.forensics.grids import Grids, evenly
from edge.forensics.sealed.alignment import TICK_S, Stretch, Timing
from edge.seal.grid import ROWS

_LONGEST_HOLD_S = 0.5  # two frames a second
_CLEAR_CHANGE_LEVELS = 12
_MOST_LAG_S = 0.1  # a converter that evens out a camera's rate may show pictures a further frame late
_PROBES = 120


class Pair(NamedTuple):
    sample: int
    frame: int


def hold_of(copy: Grids, changes: Floats) -> float:
    """How long each distinct picture is shown: several frames, where a low rate was padded."""
    if not len(changes):
        return copy.interval_s
    change = changes[None]
    nearby = cv2.dilate(
        change, np.ones((1, int(_LONGEST_HOLD_S / max(copy.interval_s, 0.004)) * 2 + 1), np.uint8)
    )
    gaps_s = np.diff(copy.times_s[1:][((change > nearby / 4) & (nearby > _CLEAR_CHANGE_LEVELS))[0]])
    gaps_s = gaps_s[gaps_s <= _LONGEST_HOLD_S * 1.1]
    return max(float(np.percentile(gaps_s, 75)), copy.interval_s) if len(gaps_s) > 4 else copy.interval_s


def refined(copy: Grids, seal: Grids, timing: Timing, stretch: Stretch) -> Stretch:
    """The stretch with its offset to the frame, where the alignment had it to a tick or so."""
    samples = _samples_in(seal, stretch)
    if not len(samples):
        return stretch
    probes = samples[evenly(len(samples), _PROBES)]
    reach_s = 1.5 * max(TICK_S, timing.hold_s)
    offsets_s = stretch.offset_s + np.linspace(reach_s, -reach_s, 31)
    costs = np.zeros(len(offsets_s))
    for sample in probes:
        frames = _nearest(timing, seal.times_s[sample] - offsets_s)
        costs += np.log(unlikeness(copy, seal, sample, frames[0], frames[-1] + 1))[frames - frames[0]]
    return stretch._replace(offset_s=float(np.median(offsets_s[costs <= costs.min() + 1e-6])))


def within_the_clip(timing: Timing, whole: Stretch, duration_s: float) -> Stretch:
    """A copy that nothing dates has to fit its clip, as all that moved and could place it may be erased."""
    latest_s = duration_s - timing.end_s - timing.hold_s
    return whole._replace(offset_s=max(min(whole.offset_s, latest_s), 0))


def pairs_in(copy: Grids, seal: Grids, timing: Timing, stretch: Stretch, jitter_s: float) -> list[Pair]:
    """For each sample, the frame most like it among those that can be it. No picture is paired twice."""
    times_s, near_s = timing.copy_times_s, timing.hold_s * 1.1 + jitter_s
    reach_s = near_s + min(timing.hold_s * 1.1, _MOST_LAG_S)
    first, stop = np.searchsorted(times_s, [stretch.span.start_s, stretch.span.end_s + 1e-6])
    pairs: list[Pair] = []
    last_cost, picture_s = 0.0, -np.inf
    for sample in _samples_in(seal, stretch):
        due_s = seal.times_s[sample] - stretch.offset_s
        start, end = np.searchsorted(times_s, [due_s - reach_s, due_s + reach_s]).clip(first, stop)
        if start == end or np.abs(times_s[start:end] - due_s).min() > near_s:
            continue
        costs = unlikeness(copy, seal, sample, start, end)
        off_s = np.abs(times_s[start:end] - due_s)
        costs *= 1 + 0.05 * off_s / near_s + (off_s > near_s)  # of equals, the one that is due
        pair, cost = Pair(int(sample), int(start + costs.argmin())), float(costs.min())
        if pairs and (
            pair.frame <= pairs[-1].frame or times_s[pair.frame] - picture_s < 0.75 * timing.hold_s
        ):
            if cost < last_cost and (len(pairs) < 2 or pair.frame > pairs[-2].frame):
                pairs[-1], last_cost = pair, cost
        else:
            pairs.append(pair)
            last_cost, picture_s = cost, times_s[pair.frame]
    return pairs


def log_misfits(copy: Grids, seal: Grids, timing: Timing, stretch: Stretch) -> tuple[Floats, Floats]:
    """The times of a stretch's pairs, and how unlike each pair is."""
    pairs = pairs_in(copy, seal, timing, stretch, jitter_s=0)
    misfits = [unlikeness(copy, seal, sample, frame, frame + 1)[0] for sample, frame in pairs]
    return timing.copy_times_s[[pair.frame for pair in pairs]], np.log(misfits)


def _samples_in(seal: Grids, stretch: Stretch) -> Ints:
    slack_s = 0.01  # times in a seal are rounded
    start_s, end_s = stretch.span.start_s - slack_s, stretch.span.end_s + slack_s
    return np.arange(*np.searchsorted(seal.times_s - stretch.offset_s, [start_s, end_s]))


def _nearest(timing: Timing, times_s: Floats) -> Ints:
    return np.interp(times_s, timing.copy_times_s, np.arange(len(timing.copy_times_s))).round().astype(int)


def unlikeness(copy: Grids, seal: Grids, sample: int, start: int, stop: int) -> Floats:
    """One less the correlation of a sample with each of these frames, and never quite zero."""
    pictures = np.concatenate((seal.between(sample, sample + 1), copy.between(start, stop)))[:, :ROWS]
    rows = pictures.reshape(len(pictures), -1).astype(np.float32)
    rows -= rows.mean(axis=1, keepdims=True)
    norms = np.sqrt(np.einsum("ij,ij->i", rows, rows) + 1)
    return 1.0001 - (rows[1:] @ rows[0]) / (norms[1:] * norms[0])
