"""Keeps the differences that no honest copy could have. The others only leave a doubt."""

import numpy as np

from edge.core.values import Ints
from edge.forensics.compare.activity import LEAST_SAMPLES, Witness
from edge.forensics.compare.cells import Comparer
from edge.forensics.edits import Edit, Span, joined, runs_of
from edge.forensics.explain.ends import End, Ends
from edge.forensics.explain.order import edits_to_order, may_wander, unsteady_pauses
from edge.forensics.explain.pace import fits_at_another_pace
from edge.forensics.explain.regions import Regions
from edge.forensics.outcome import whenever
from edge.forensics.register.pairing import Pair
from edge.forensics.register.timeline import Timeline
from edge.forensics.travel import travels

_SLACK_S = 0.35  # a finding's ends are this uncertain
_PROBES = 100
_ALL_BUT_EXACT = 0.88  # of the copy's movement
_LEAST_DATED = 0.3  # of the number of samples that differ
_OTHER_MOMENT = "the copy differs, and nothing ties it to this clip: it may show another moment of this view"
_JOINED = "the copy shows something other than this clip, as when a title or another clip is joined on"
_UNEVEN = "the copy's speed changes part-way, so it cannot be laid over the seal"
HELD = "the copy stands still while the camera saw movement, as when a picture is held at its end"


def proven(
    timeline: Timeline,
    comparer: Comparer,
    witness: Witness,
    pairs: list[Pair],
    ends: Ends,
    differences: Regions,
    damage: list[Span],
) -> tuple[Ints, list[Edit], list[str]]:
    """The frames that are known to show their very moments, the edits, and the doubts."""
    regions, misfits = differences.edits, joined(differences.misfits, 2 * _SLACK_S)
    cuts = [
        cut
        for cut in edits_to_order(timeline)
        if not any(_widened(span).overlaps(cut.span) for span in damage)
        and not any(span.holds(cut.span) for span in misfits)  # where the copy's time is a guess
    ]
    runs = runs_of(np.array([witness.dates(pair) for pair in pairs]))
    dated = np.array([pairs[n].frame for run in runs if len(run) >= LEAST_SAMPLES for n in run], int)
    if (cuts or regions) and not _is_this_clip(timeline, dated, regions):
        own, sealed = _unmatched_samples(witness, pairs, regions)
        if min(own, sealed) > max(own, sealed) / 8:  # each has movement that the other lacks
            return dated[:0], [], [_OTHER_MOMENT]
        dated = dated if timeline.is_tied and timeline.speed > 0 and own < sealed else dated[:0]
    anchored = sum(np.isin(dated, frames).any() for frames, _ in timeline.stretches)
    if cuts and anchored < min(len(timeline.stretches), 2):
        return dated, [], [_OTHER_MOMENT]
    may_be_pace = regions or (cuts and may_wander(timeline))
    if may_be_pace and fits_at_another_pace(timeline, comparer, witness, cuts + regions):
        return dated, [], [_UNEVEN]
    if not len(dated):  # only its length can tie it to the clip
        is_flush = all(end.is_flush for end in ends.both)
        return (
            (dated, _reconciled(cuts, regions), [])
            if is_flush
            else (dated, [], [_OTHER_MOMENT] * bool(regions))
        )

    first_s, last_s = timeline.copy.times_s[dated[[0, -1]]]
    doubts = [_UNEVEN] if unsteady_pauses(timeline) and not cuts else []
    for end, undated in zip(ends.both, (Span(-np.inf, first_s), Span(last_s, np.inf)), strict=True):
        excused, reason = _excused_at(end, undated, regions)
        if excused:
            doubts.append(f"{whenever(joined(edit.span for edit in excused))} {reason}")
            regions = [edit for edit in regions if edit not in excused]
    return dated, _reconciled(cuts, regions), doubts


def _is_this_clip(timeline: Timeline, dated: Ints, regions: list[Edit]) -> bool:
    """Whether enough matches, though much may differ."""
    unlike = [
        spot.frame for edit in regions if edit.kind == "region_changed" and _adds(edit) for spot in edit.path
    ]
    if unlike and timeline.explained < _ALL_BUT_EXACT:
        # Somebody else on the same path is much alike, above all when the speed is chosen to suit.
        dated = np.setdiff1d(dated, unlike) if timeline.speed == 1 else dated[:0]
    is_plenty = len(dated) >= _LEAST_DATED * sum(len(edit.path) for edit in regions)
    return timeline.is_tied and (timeline.is_whole or is_plenty)


def _unmatched_samples(witness: Witness, pairs: list[Pair], regions: list[Edit]) -> tuple[int, int]:
    """Those in which the copy has movement of its own, and those in which the seal has."""
    step = len(pairs) // _PROBES + 1
    added = sum(len(edit.path) for edit in regions if _adds(edit))
    sealed = sum(len(edit.path) for edit in regions if edit.kind != "object_inserted")
    return max(added, step * sum(map(witness.strays, pairs[::step]))), sealed


def _excused_at(end: End, undated: Span, regions: list[Edit]) -> tuple[list[Edit], str]:
    """Past the last moment that is dated, an honest copy may have stopped showing this clip."""
    there = [edit for edit in regions if _widened(undated).holds(edit.span)]
    if any(edit.kind == "frames_inserted" or (_adds(edit) and not end.is_flush) for edit in there):
        return there, _JOINED
    if frozen := [edit for edit in there if edit.kind == "frames_frozen"]:
        return frozen, HELD
    held = [edit for edit in regions if end.still and _widened(end.still).holds(edit.span)]
    # A held picture seldom ends just where the clip does; a copy from which somebody was erased always can.
    return [edit for edit in held if not (end.is_flush and edit.kind == "object_removed")], HELD


def _widened(span: Span) -> Span:
    return Span(span.start_s - _SLACK_S, span.end_s + _SLACK_S)


def _adds(edit: Edit) -> bool:
    """Whether the copy has movement of its own there."""
    return edit.kind in ("object_inserted", "frames_inserted") or (
        edit.kind == "region_changed" and travels(edit.path)
    )


def _reconciled(cuts: list[Edit], regions: list[Edit]) -> list[Edit]:
    """Frozen or foreign frames are told once, though they differ in many places."""
    whole: list[Edit] = []
    for edit in sorted(regions, key=lambda edit: -edit.span.length_s):
        if edit.kind.startswith("frames_") and not any(edit.span.overlaps(other.span) for other in whole):
            whole.append(edit)

    def is_explained(edit: Edit) -> bool:
        middle = Span(*[sum(edit.span) / 2] * 2)
        return edit.kind != "frames_deleted" and any(
            other.span.holds(middle) and edit.span.length_s < 2 * other.span.length_s + 1 for other in whole
        )

    return whole + [edit for edit in cuts + regions if not is_explained(edit)]
