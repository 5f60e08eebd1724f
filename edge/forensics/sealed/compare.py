"""The verdict on a copy whose bytes are not the sealed ones."""

from dataclasses import replace
from typing import Any

from edge.forensics.edits import Edit, Span
from edge.forensics.grids import Grids
from edge.forensics.outcome import Outcome, Trace, forged, inconclusive
from edge.forensics.sealed.cells import Comparer
from edge.forensics.sealed.changes import Format, changes_of
from edge.forensics.sealed.overlay import best_overlay
from edge.forensics.sealed.regions import edited_regions
from edge.seal.format import Claim
from edge.seal.samples import MAX_DURATION_S

_MOST_REFRAMING = {False: 0.02, True: 0.06}  # of the frame, by whether the grids are a second stream's
_LEAST_LIKENESS = 0.6
_LEAST_MOTION_LIKENESS = 0.55
_LEAST_CONTRAST = 0.3
_MOST_TOLERANCE_LEVELS = 60
_MOST_STANDING_ERROR = 1.0
_MOST_NOT_COVERED = 0.5


def compare(copy: Grids, copy_format: Format, seal: Grids, claim: Claim) -> Outcome:
    if not len(seal):
        return inconclusive("the file is not the sealed one, and the seal holds no picture to go by")
    if max(copy.duration_s, claim.duration_s) > MAX_DURATION_S + 60:
        return inconclusive("the video is longer than any seal can cover")
    overlay = best_overlay(copy, seal, claim)
    if not (pairs := overlay.pairs()):
        return inconclusive("the seal holds no picture of this part of the clip")
    comparer = Comparer(copy, seal, overlay.timing, pairs, claim)
    if reason := _why_incomparable(comparer, claim):
        return inconclusive(reason)

    excesses, regions = edited_regions(copy, comparer, pairs)
    gaps = overlay.not_covered()
    details: dict[str, Any] = {
        "not_covered": gaps,
        "trace": Trace("Difference from the seal", copy.times_s[[pair.frame for pair in pairs]], excesses, 1),
    }
    if edits := _reconciled(overlay.cuts(), regions):
        outcome = forged(edits, **details)
        samples = {pair.frame: pair.sample for pair in pairs}
        frames = [spot.frame for edit in outcome.listed_edits for spot in edit.telling_spots()]
        return replace(outcome, sealed_grids={frame: seal[samples[frame]] for frame in frames})

    unseen_s = sum(gap.length_s for gap in gaps)
    if reason := _why_unconfirmed(comparer, unseen_s / copy.duration_s):
        return inconclusive(reason, **details)
    changes = list(changes_of(claim, copy_format, overlay.shown(), overlay.speed, comparer.look))
    exception = f", except for {unseen_s:.1f} s that the seal does not cover" if gaps else ""
    summary = f"This copy was {_listed(changes)}, and its picture matches the seal{exception}."
    limit = (
        "An edit would not show if it were smaller than two cells of the seal's 64x48 grid, shorter than "
        f"three of its samples, or fainter than about {comparer.faintest_edit_levels:.0f} levels in 255."
    )
    return Outcome("consistent", summary, changes=changes, limits=[limit], **details)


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


def _why_incomparable(comparer: Comparer, claim: Claim) -> str | None:
    if comparer.look.contrast < _LEAST_CONTRAST:
        return "the copy is washed out or too dark, or this is another clip's seal"
    if comparer.likeness < _LEAST_LIKENESS or comparer.usual_tolerance > _MOST_TOLERANCE_LEVELS:
        return "the picture differs everywhere: this is another clip's seal, or the copy was padded or turned"
    if comparer.look.reframing > _MOST_REFRAMING[claim.second_stream]:
        return "the copy was cropped or padded, so it does not line up with the sealed view"
    return None


def _why_unconfirmed(comparer: Comparer, share_not_covered: float) -> str | None:
    if comparer.standing_error > _MOST_STANDING_ERROR:
        return "the picture differs a little everywhere: this may be another clip's seal"
    if comparer.motion_likeness < _LEAST_MOTION_LIKENESS:
        return "the view is the sealed one, but its movement is not: this may be the seal of another moment"
    if share_not_covered > _MOST_NOT_COVERED:
        return f"the seal holds no picture of {share_not_covered:.0%} of this copy, though the rest matches"
    return None


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))
