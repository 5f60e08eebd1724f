"""The verdict on a copy whose bytes are not the sealed ones."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from edge.forensics.edits import Edit, Span, runs_of
from edge.forensics.outcome import Outcome, Trace, forged, inconclusive
from edge.forensics.sealed.alignment import Stretch, Timing, align, covered
from edge.forensics.sealed.cells import Comparer
from edge.forensics.sealed.changes import Format, changes_of, same_rate
from edge.forensics.sealed.cuts import cuts_in, jumps_in, with_exact_joins
from edge.forensics.grids import Grids
from edge.forensics.sealed.pairing import Pair, hold_of, pairs_in, refined
from edge.forensics.sealed.regions import edited_regions
from edge.seal.format import Claim

_SECOND_STREAM_DELAY_S = 1.3
_SECOND_STREAM_JITTER_S = 0.1
_MOST_REFRAMING = {False: 0.02, True: 0.06}  # of the frame, by whether the grids are a second stream's
_LEAST_LIKENESS = 0.6
_LEAST_MOTION_LIKENESS = 0.55
_LEAST_CONTRAST = 0.4
_MOST_TOLERANCE_LEVELS = 60
_LEAST_COVERED = 0.5
_JOIN_GUARD_S = 0.2  # frames this near a cut may have been paired across it


class _Overlay(NamedTuple):
    timing: Timing
    speed: float
    stretches: list[Stretch]
    least_jump_s: float
    cost: float

    @property
    def jumps_s(self) -> list[float]:
        return jumps_in(self.stretches, self.least_jump_s)


def compare(copy: Grids, copy_format: Format, seal: Grids, claim: Claim) -> Outcome:
    duration_s = copy.duration_s
    if not len(seal):
        return inconclusive(
            "the file is not the sealed one, and the seal holds no picture to compare it with"
        )
    overlay = _best_overlay(copy, copy_format, seal, claim)
    gaps = _not_covered(copy, seal, overlay)
    details: dict[str, Any] = {"duration_s": duration_s, "not_covered": gaps}
    if not (pairs := _pairs(copy, seal, claim, overlay)):
        return inconclusive("the seal holds no picture of this part of the clip", **details)

    comparer = Comparer(copy, seal, overlay.timing, pairs, claim)
    if reason := _why_incomparable(comparer):
        return inconclusive(reason, **details)
    excesses, regions = edited_regions(copy, comparer, pairs)
    times_s = copy.times_s[[pair.frame for pair in pairs]]
    details["trace"] = Trace("Difference from the seal", times_s, excesses, threshold=1)
    if edits := _reconciled(_cuts(overlay, claim, duration_s), regions):
        outcome = forged(edits, **details)
        samples = {pair.frame: pair.sample for pair in pairs}
        frames = [spot.frame for edit in outcome.listed_edits for spot in edit.telling_spots()]
        return replace(outcome, sealed_grids={frame: seal[samples[frame]] for frame in frames})
    if reason := _why_unconfirmed(comparer, claim, sum(gap.length_s for gap in gaps) / duration_s):
        return inconclusive(reason, **details)

    start_s = overlay.stretches[0].offset_s
    shown = Span(start_s, start_s + duration_s * overlay.speed)
    changes = list(changes_of(claim, copy_format, shown, overlay.speed, comparer.look))
    unseen = (
        f", except for {sum(gap.length_s for gap in gaps):.1f} s that the seal does not cover" if gaps else ""
    )
    summary = f"This copy was {_listed(changes)}, and its picture matches the seal{unseen}."
    return Outcome("consistent", summary, changes=changes, limits=list(_limits(comparer)), **details)


def _best_overlay(copy: Grids, copy_format: Format, seal: Grids, claim: Claim) -> _Overlay:
    """At the recorded speed, unless the same frames at another rate explain the copy far better."""
    hold_s = hold_of(copy)
    overlay = _overlay(copy, seal, claim, hold_s, 1.0)
    speed = claim.duration_s / copy.duration_s
    if claim.rate_hz and not same_rate(claim, copy_format.rate_hz):
        speed = copy_format.rate_hz / claim.rate_hz
    elif claim.rate_hz:
        return overlay
    if overlay.cost > 1 and 0.2 < speed < 5:
        retimed = _overlay(copy, seal, claim, hold_s * speed, speed)
        if not retimed.jumps_s and retimed.cost < overlay.cost / 3:
            return retimed
    return overlay


def _overlay(copy: Grids, seal: Grids, claim: Claim, hold_s: float, speed: float) -> _Overlay:
    delay_s = _SECOND_STREAM_DELAY_S * claim.second_stream
    timing = Timing(copy.times_s * speed, hold_s, Span(-delay_s, claim.duration_s + delay_s))
    stretches, cost = align(copy, seal, timing)
    stretches = [refined(copy, seal, timing, stretch) for stretch in stretches]
    least_jump_s = (
        2.5 * max(hold_s, 1 / (claim.rate_hz or np.inf)) + 2 * _SECOND_STREAM_JITTER_S * claim.second_stream
    )
    return _Overlay(timing, speed, with_exact_joins(copy, seal, timing, stretches), least_jump_s, cost)


def _pairs(copy: Grids, seal: Grids, claim: Claim, overlay: _Overlay) -> list[Pair]:
    jitter_s = _SECOND_STREAM_JITTER_S * claim.second_stream
    guard_s, jumps_s = _JOIN_GUARD_S + overlay.timing.hold_s, overlay.jumps_s
    return [
        pair
        for stretch in overlay.stretches
        for pair in pairs_in(copy, seal, overlay.timing, stretch, jitter_s)
        if all(abs(overlay.timing.copy_times_s[pair.frame] - jump_s) > guard_s for jump_s in jumps_s)
    ]


def _not_covered(copy: Grids, seal: Grids, overlay: _Overlay) -> list[Span]:
    times_s = overlay.timing.copy_times_s
    starts_s, offsets_s = np.array(
        [(stretch.span.start_s, stretch.offset_s) for stretch in overlay.stretches]
    ).T
    unknown = ~covered(seal, times_s + offsets_s[np.searchsorted(starts_s, times_s, "right") - 1])
    gaps = [Span(copy.times_s[run[0]], copy.times_s[run[-1]] + copy.interval_s) for run in runs_of(unknown)]
    return [gap for gap in gaps if gap.length_s >= 0.25]


def _cuts(overlay: _Overlay, claim: Claim, duration_s: float) -> list[Edit]:
    if cuts := cuts_in(overlay.stretches, overlay.least_jump_s):
        return cuts
    # A converter may pad the end by a frame or two, and a variable rate leaves the last frame's length open.
    extra_s = duration_s * overlay.speed - claim.duration_s
    if extra_s < 0.3 + 2 * overlay.timing.hold_s:
        return []
    at_start = overlay.stretches[0].offset_s < -extra_s / 2
    span = Span(0, extra_s) if at_start else Span(duration_s - extra_s, duration_s)
    return [Edit("frames_inserted", span, f"the video runs {extra_s:.1f} s longer than the sealed clip")]


def _reconciled(cuts: list[Edit], regions: list[Edit]) -> list[Edit]:
    """Frozen or foreign frames push the rest back, which looks like a repeat, and differ in many places."""
    whole: list[Edit] = []
    for edit in sorted(regions, key=lambda edit: -edit.span.length_s):
        if edit.kind.startswith("frames_") and not any(edit.span.overlaps(other.span) for other in whole):
            whole.append(edit)

    def explained(edit: Edit) -> bool:
        middle_s = sum(edit.span) / 2
        slack_s = edit.span.length_s / 2 if edit.kind == "frames_repeated" else 0
        return any(
            other.span.overlaps(Span(middle_s - slack_s, middle_s + slack_s))
            and edit.span.length_s < 2 * other.span.length_s + 1
            for other in whole
        )

    return whole + [edit for edit in cuts + regions if edit.kind == "frames_deleted" or not explained(edit)]


def _why_incomparable(comparer: Comparer) -> str | None:
    if comparer.look.contrast < _LEAST_CONTRAST or comparer.likeness < _LEAST_LIKENESS:
        return "the picture is nothing like the sealed one: this is another clip's seal, or the copy was cropped, turned or washed out"
    if comparer.usual_tolerance > _MOST_TOLERANCE_LEVELS:
        return "the picture differs from the seal everywhere: this is another clip's seal, or the copy is too degraded"
    return None


def _why_unconfirmed(comparer: Comparer, claim: Claim, share_not_covered: float) -> str | None:
    if comparer.look.reframing > _MOST_REFRAMING[claim.second_stream]:
        return "the copy was cropped or padded, so it does not show the whole sealed view"
    if comparer.motion_likeness < _LEAST_MOTION_LIKENESS:
        return (
            "the view is the sealed one, but what moves in it is not: this may be the seal of another moment"
        )
    if share_not_covered > _LEAST_COVERED:
        return f"the seal holds no picture of {share_not_covered:.0%} of this copy, though the rest matches"
    return None


def _limits(comparer: Comparer) -> Iterator[str]:
    yield "A seal cannot show an edit that is smaller than two cells of its 64x48 grid, or shorter than three samples."


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))
