"""Turns the cells that differ into findings, and tells edits from overlays and from a poor fit."""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Bools, Floats
from edge.forensics.compare.activity import LEAST_SAMPLES, Witness
from edge.forensics.compare.cells import Comparer
from edge.forensics.edits import Edit, EditKind, Span, Spot, longest_run, paths_of
from edge.forensics.explain.loose_fit import fits_loosely
from edge.forensics.grids import Grids, evenly
from edge.forensics.register.pairing import Pair
from edge.forensics.register.timeline import Timeline
from edge.forensics.travel import travels
from edge.seal.grid import ROWS

_SLOW_INTERVAL_S = 0.3  # with samples further apart, one fewer will do
_WHOLE_FRAME = 0.6
_STILL_LEVELS = 10
_LEAD_IN_S = 0.6
_GLARING = 2.0  # too brief to prove an edit, and yet too plain to pass
_LOSS_EVERY_S, _PLAINLY_LOST = 0.095, 1.5
_POINTER_CELLS = 5  # a screen recording shows the mouse
_ONE_OVERLAY_CELLS = np.ones((3, 7), np.uint8)  # the words of a caption lie this close

DETAILS: dict[EditKind, str] = {
    "object_removed": "something that the camera saw was removed",
    "object_inserted": "something that the camera did not see was added",
    "region_changed": "a region differs from what the camera saw",
    "detail_changed": "a detail was blurred, recoloured or redrawn",
    "region_covered": "something that stands still covers or replaces part of the picture",
    "frames_frozen": "the picture stands still, though the camera saw movement",
    "frames_inserted": "the frames are not those that the camera recorded",
}


class Regions(NamedTuple):
    excesses: Floats  # how far each pair is off, where 1 starts to count
    edits: list[Edit]
    covers: list[Edit]  # differences that stand still, and hide nothing that moved
    misfits: list[Span]  # where the copy fits only in a light or in a place of its own
    faint: list[Span]  # where it lacks something too faint or brief to accuse it of


def differing_regions(timeline: Timeline, comparer: Comparer, witness: Witness, pairs: list[Pair]) -> Regions:
    copy = timeline.copy
    edits, covers, misfits, brief = [], [], [], []
    for cells in _overlays(comparer.standing()):
        if not witness.is_hidden(cells, pairs):
            comparer.leave_out(cells)
            covers.append(_finding("region_covered", copy, _throughout(copy, pairs, cells)))

    excesses, spots = _compare_all(copy, pairs, lambda number: comparer.difference(pairs[number]))
    numbers = {pair.frame: number for number, pair in enumerate(pairs)}
    slow = len(pairs) > 1 and np.median(np.diff(timeline.copy.times_s[list(numbers)])) > _SLOW_INTERVAL_S
    least_in_a_row = min(LEAST_SAMPLES - slow, len(pairs))
    for path in paths_of(spots):
        mine = np.array([numbers[spot.frame] for spot in path])
        if (in_a_row := longest_run(mine[excesses[mine] > comparer.clear_excess])) < min(least_in_a_row, 2):
            continue
        its_pairs = [pairs[number] for number in mine]
        edit = _finding(_kind_of(copy, comparer, path, its_pairs), copy, path)
        if in_a_row < least_in_a_row:
            is_glaring = (
                edit.kind == "object_removed" and excesses[mine].min() > _GLARING * comparer.clear_excess
            )
            brief += [edit.span] * bool(is_glaring)
        elif fits_loosely(timeline, comparer, witness, its_pairs, excesses[mine]):
            misfits.append(edit.span)
        elif _is_evidence(edit, witness, pairs[mine[0] : mine[-1] + 1]):
            edits.append(edit)
        else:
            covers.append(_finding("region_covered", copy, path))
    told = [edit.span for edit in edits] + misfits
    lost, faint = _losses(copy, witness, pairs, least_in_a_row, _PLAINLY_LOST * comparer.clear_excess)
    edits += [edit for edit in lost if not any(span.overlaps(edit.span) for span in told)]
    faint = [each for each in brief + faint if not any(span.overlaps(each) for span in told)]
    return Regions(excesses / comparer.clear_excess, edits, covers, misfits, faint)


def _losses(
    copy: Grids, witness: Witness, pairs: list[Pair], least_in_a_row: int, plainly: float
) -> tuple[list[Edit], list[Span]]:
    """What the camera saw and the copy lacks: plainly, or so faintly that compression may be the cause."""
    pairs = [
        pairs[n] for n in np.unique(copy.times_s[[pair.frame for pair in pairs]] // _LOSS_EVERY_S, True)[1]
    ]
    numbers = {pair.frame: number for number, pair in enumerate(pairs)}
    losses, spots = _compare_all(
        copy, pairs, lambda number: witness.lost(pairs[max(number - 1, 0)], pairs[number])
    )
    plain, faint = [], []
    for path in paths_of(spots):
        mine = np.array([numbers[spot.frame] for spot in path])
        if longest_run(mine[losses[mine] > plainly]) >= 2 * least_in_a_row:
            plain.append(_finding("object_removed", copy, path))
        elif longest_run(mine) > least_in_a_row:
            faint.append(_finding("object_removed", copy, path).span)
    return plain, faint


def _finding(kind: EditKind, copy: Grids, path: list[Spot]) -> Edit:
    span = Span(float(copy.times_s[path[0].frames[0]]), float(copy.times_s[path[-1].frames[-1]]))
    return Edit(kind, span, DETAILS[kind], tuple(path))


def _overlays(standing: Bools) -> list[Bools]:
    count, labels = cv2.connectedComponents(cv2.dilate(standing.view(np.uint8), _ONE_OVERLAY_CELLS))
    return [standing & (labels == label) for label in range(1, count)]


def _throughout(copy: Grids, pairs: list[Pair], cells: Bools) -> list[Spot]:
    frames, middle = range(pairs[0].frame, pairs[-1].frame + 1), pairs[len(pairs) // 2].frame
    return [Spot.of(middle, float(copy.times_s[middle]), frames, cells)]


def _is_evidence(edit: Edit, witness: Witness, pairs: list[Pair]) -> bool:
    """Logos, captions and clocks stay where they are, and honest people add them."""
    if edit.kind.startswith("frames_"):
        return True
    masks = [edit.path[number].mask for number in evenly(len(edit.path), 200)]
    is_pointer = edit.kind == "object_inserted" and np.median(np.sum(masks, axis=(1, 2))) <= _POINTER_CELLS
    if travels(edit.path):
        return not is_pointer
    # Only where the difference lasts: next to it, what moved is bound to show.
    share = np.mean(masks, axis=0)
    return edit.kind == "object_removed" or witness.is_hidden(share >= share.max() / 2, pairs)


def _compare_all(
    copy: Grids, pairs: list[Pair], measure: Callable[[int], tuple[float, Bools | None]]
) -> tuple[Floats, list[Spot]]:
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
        excesses[number], mask = measure(number)
        if mask is not None:
            spots.append(
                Spot.of(
                    pair.frame, float(copy.times_s[pair.frame]), range(starts[number], stops[number]), mask
                )
            )
    return excesses, spots


def _kind_of(copy: Grids, comparer: Comparer, path: list[Spot], pairs: list[Pair]) -> EditKind:
    probes = evenly(len(path), 15)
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
    return "object_inserted" if shown_odd > 2 * sealed_odd and travels(path) else "region_changed"


def _stops_dead(copy: Grids, frames: list[int]) -> bool:
    """Whether the whole copy is still in these frames, though it moved just before."""
    held = copy[frames[len(frames) // 2]]
    off = [cv2.norm(copy[frame], held, cv2.NORM_INF) for frame in frames]
    lead_in = int(copy.nearest(copy.times_s[frames[0]] - _LEAD_IN_S))
    return float(np.percentile(off, 80)) < _STILL_LEVELS < cv2.norm(copy[lead_in], held, cv2.NORM_INF) / 2
