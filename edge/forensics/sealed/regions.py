"""Turns the cells that differ into edits, and says what was done to each."""

import cv2
import numpy as np

from edge.core.values import Floats
from edge.forensics.edits import Edit, EditKind, Span, Spot, paths_of, runs_of
from edge.forensics.grids import Grids
from edge.forensics.sealed.cells import Comparer
from edge.forensics.sealed.pairing import Pair
from edge.seal.grid import ROWS

_LEAST_SAMPLES = 3  # in a row; a flash or a raindrop can be in one frame that another rate leaves out
_SLOW_INTERVAL_S = 0.3  # with samples further apart, one fewer will do
_WHOLE_FRAME = 0.6
_STILL_LEVELS = 10
_LEAD_IN_S = 0.6
_LEAST_TRAVEL = 0.08  # of the frame

_DETAILS: dict[EditKind, str] = {
    "object_removed": "something that the camera saw was removed",
    "object_inserted": "something that the camera did not see was added",
    "region_changed": "a region differs from what the camera saw",
    "frames_frozen": "the picture stands still, though the camera saw movement",
    "frames_inserted": "the frames are not those that the camera recorded",
}


def edited_regions(copy: Grids, comparer: Comparer, pairs: list[Pair]) -> tuple[Floats, list[Edit]]:
    """How far each pair is off, where 1 starts to count, and the edits."""
    excesses, spots = _compare_all(copy, comparer, pairs)
    numbers = {pair.frame: number for number, pair in enumerate(pairs)}
    slow = len(pairs) > 1 and np.median(np.diff(copy.times_s[list(numbers)])) > _SLOW_INTERVAL_S
    least_in_a_row = min(_LEAST_SAMPLES - slow, len(pairs))
    edits = []
    for path in paths_of(spots):
        mine = np.array([numbers[spot.frame] for spot in path])
        clear = np.bincount(mine - mine[0], weights=excesses[mine]) > comparer.clear_excess
        if max(map(len, runs_of(clear)), default=0) >= least_in_a_row:
            span = Span(float(copy.times_s[path[0].frames[0]]), float(copy.times_s[path[-1].frames[-1]]))
            kind = _kind_of(copy, comparer, path, [pairs[number] for number in mine])
            edits.append(Edit(kind, span, _DETAILS[kind], tuple(path)))
    return excesses / comparer.clear_excess, edits


def _compare_all(copy: Grids, comparer: Comparer, pairs: list[Pair]) -> tuple[Floats, list[Spot]]:
    """How far each pair is off, and a spot, standing for the frames nearby, for each that is too far."""
    frames = np.array([pair.frame for pair in pairs])
    reach = max(int(np.median(np.diff(frames, prepend=-1))), 1)
    halfway = (frames[1:] + frames[:-1]) // 2 + 1
    starts, stops = (
        np.maximum([0, *halfway], frames - reach),
        np.minimum([*halfway, len(copy)], frames + reach + 1),
    )
    excesses, spots = np.zeros(len(pairs)), []
    for number, pair in enumerate(pairs):
        excesses[number], mask = comparer.difference(pair)
        if mask is not None:
            spots.append(
                Spot.of(
                    pair.frame, float(copy.times_s[pair.frame]), range(starts[number], stops[number]), mask
                )
            )
    return excesses, spots


def _kind_of(copy: Grids, comparer: Comparer, path: list[Spot], pairs: list[Pair]) -> EditKind:
    probes = np.unique(np.linspace(0, len(path) - 1, 15).astype(int))
    sealed_odd = shown_odd = 0.0  # how far each lies from the usual view
    for probe in probes:
        mask, (sample, frame) = path[probe].mask, pairs[probe]
        sealed_odd += np.abs(comparer.expected(sample) - comparer.usual_view)[:ROWS][mask].sum()
        shown_odd += np.abs(copy[frame] - comparer.usual_view)[:ROWS][mask].sum()
    whole_frame = np.median([path[probe].mask.mean() for probe in probes]) > _WHOLE_FRAME
    equally_odd = sealed_odd < 3 * shown_odd and not (whole_frame and shown_odd > 3 * sealed_odd)
    if equally_odd and _stops_dead(copy, [pairs[probe].frame for probe in probes]):
        return "frames_frozen"
    if whole_frame:
        return "frames_inserted"
    if sealed_odd > 1.5 * shown_odd:
        return "object_removed"
    return "object_inserted" if shown_odd > 2 * sealed_odd and _moves(path) else "region_changed"


def _moves(path: list[Spot]) -> bool:
    """A region that stays put may as well have been emptied as filled."""
    return bool(np.ptp([spot.box for spot in path], axis=0).max() > _LEAST_TRAVEL)


def _stops_dead(copy: Grids, frames: list[int]) -> bool:
    """Whether the whole copy is still in these frames, though it moved just before."""
    held = copy[frames[len(frames) // 2]]
    off = [cv2.norm(copy[frame], held, cv2.NORM_INF) for frame in frames]
    lead_in = int(copy.nearest(copy.times_s[frames[0]] - _LEAD_IN_S))
    return float(np.percentile(off, 80)) < _STILL_LEVELS < cv2.norm(copy[lead_in], held, cv2.NORM_INF) / 2
