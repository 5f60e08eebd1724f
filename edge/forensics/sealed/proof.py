"""Keeps the differences that no honest copy could have. The others only leave a doubt."""

import numpy as np

from edge.core.values import Ints
from edge.forensics.edits import Edit, Span, joined, runs_of
from edge.forensics.outcome import whenever
from edge.forensics.sealed.activity import LEAST_SAMPLES, Witness
from edge.forensics.sealed.ends import End
from edge.forensics.sealed.overlay import Overlay
from edge.forensics.sealed.pairing import Pair
from edge.forensics.travel import travels

_SLACK_S = 0.35  # a finding's ends are this uncertain
_PROBES = 100
_LEAST_DATED = 0.3  # of the number of samples that differ
_OTHER_MOMENT = "the copy differs, and nothing ties it to this clip: it may show another moment of this view"
_JOINED = "the copy shows something other than this clip, as when a title or another clip is joined on"
_HELD = "the copy stands still while the camera saw movement, as when a picture is held at its end"


def dated_frames(witness: Witness, pairs: list[Pair], regions: list[Edit]) -> Ints | None:
    """The frames that are known to show their very moments. None if the copy seems to be other footage."""
    runs = runs_of(np.array([witness.dates(pair) for pair in pairs]))
    dated = [pairs[number].frame for run in runs if len(run) >= LEAST_SAMPLES for number in run]
    # Two people who take the same path are alike now and then.
    is_scant = len(dated) < _LEAST_DATED * sum(len(edit.path) for edit in regions)
    return None if is_scant and _each_has_its_own_movement(witness, pairs, regions) else np.array(dated, int)


def proven(
    overlay: Overlay, ends: tuple[End, End], dated: Ints | None, regions: list[Edit], damage: list[Span]
) -> tuple[list[Edit], list[str]]:
    """The edits, and the doubts."""
    if dated is None:
        return [], [_OTHER_MOMENT]
    if overlay.runs_unevenly():
        return [], ["the copy's speed changes part-way, so it cannot be laid over the seal"]
    cuts = [cut for cut in overlay.cuts() if not any(_widened(span).overlaps(cut.span) for span in damage)]
    dated_s = overlay.timing.copy_times_s[dated]
    anchored = [
        span for span, _ in overlay.stretches if ((span.start_s <= dated_s) & (dated_s <= span.end_s)).any()
    ]
    if cuts and len(anchored) < min(len(overlay.stretches), 2):
        return [], [_OTHER_MOMENT]
    if not len(dated):
        if all(end.is_flush for end in ends):
            return _reconciled(cuts, regions), []
        return [], [_OTHER_MOMENT] * bool(regions)

    times_s, doubts = overlay.copy.times_s, []
    undated = Span(-np.inf, times_s[dated[0]]), Span(times_s[dated[-1]], np.inf)
    still = Span(-np.inf, times_s[ends[0].still - 1]), Span(times_s[-ends[1].still], np.inf)
    for end in zip(ends, undated, still, strict=True):
        excused, reason = _excused_at(*end, regions)
        if excused:
            doubts.append(f"{whenever(joined(edit.span for edit in excused))} {reason}")
            regions = [edit for edit in regions if edit not in excused]
    return _reconciled(cuts, regions), doubts


def _excused_at(end: End, undated: Span, still: Span, regions: list[Edit]) -> tuple[list[Edit], str]:
    """Past the last moment that is dated, an honest copy may have stopped showing this clip."""
    there = [edit for edit in regions if _widened(undated).holds(edit.span)]
    if any(edit.kind == "frames_inserted" or (_adds(edit) and not end.is_flush) for edit in there):
        return there, _JOINED
    if frozen := [edit for edit in there if edit.kind == "frames_frozen"]:
        return frozen, _HELD
    may_be_held = end.still and not end.is_flush
    return [edit for edit in regions if may_be_held and _widened(still).holds(edit.span)], _HELD


def _widened(span: Span) -> Span:
    return Span(span.start_s - _SLACK_S, span.end_s + _SLACK_S)


def _adds(edit: Edit) -> bool:
    """Whether the copy has movement of its own there."""
    return edit.kind in ("object_inserted", "frames_inserted") or (
        edit.kind == "region_changed" and travels(edit.path)
    )


def _each_has_its_own_movement(witness: Witness, pairs: list[Pair], regions: list[Edit]) -> bool:
    step = len(pairs) // _PROBES + 1
    own = max(
        sum(len(edit.path) for edit in regions if _adds(edit)), step * sum(map(witness.strays, pairs[::step]))
    )
    sealed = sum(len(edit.path) for edit in regions if edit.kind != "object_inserted")
    return min(own, sealed) > max(own, sealed) / 8


def _reconciled(cuts: list[Edit], regions: list[Edit]) -> list[Edit]:
    """Frozen or foreign frames are told once, though they differ in many places and push the rest back."""
    whole: list[Edit] = []
    for edit in sorted(regions, key=lambda edit: -edit.span.length_s):
        if edit.kind.startswith("frames_") and not any(edit.span.overlaps(other.span) for other in whole):
            whole.append(edit)

    def is_explained(edit: Edit) -> bool:
        middle_s = sum(edit.span) / 2
        where = Span(middle_s, middle_s) if edit.source_s is None else Span(edit.source_s, edit.span.end_s)
        return edit.kind != "frames_deleted" and any(
            other.span.overlaps(where) and edit.span.length_s < 2 * other.span.length_s + 1 for other in whole
        )

    return whole + [edit for edit in cuts + regions if not is_explained(edit)]
