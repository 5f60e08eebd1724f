"""Lays a copy over one clip's grids, and gathers what that shows."""

from dataclasses import dataclass, field, replace

import numpy as np

from edge.forensics.edits import Edit, Span, joined
from edge.forensics.footage import Footage
from edge.forensics.framing.framing import Framing
from edge.forensics.grids import Grids
from edge.forensics.outcome import Counterpart, Part, Signer, Trace, whenever
from edge.forensics.sealed import changes
from edge.forensics.sealed.activity import LEAST_SAMPLES, Witness
from edge.forensics.sealed.cells import Comparer
from edge.forensics.sealed.ends import End, ends_of
from edge.forensics.sealed.overlay import Guess, Overlay, best_overlay
from edge.forensics.sealed.pairing import Pair
from edge.forensics.sealed.proof import dated_frames, proven
from edge.forensics.sealed.regions import differing_regions

_LEAST_CONTRAST = 0.3
_MOST_TOLERANCE_LEVELS = 60
_LEAST_MOTION_LIKENESS = 0.55
_MOST_STANDING_ERROR, _MOST_STANDING_ERROR_TO_ACCUSE = 1.0, 1.5
_MOST_NOT_COVERED = 0.5
_LEEWAY_FOR_UNCUT = 1.2
_MOMENTS_SHOWN = 3


@dataclass
class Comparison:
    """Of a copy, or a part of it, with one clip. Times and places are those of the whole copy."""

    part: Part
    edits: list[Edit] = field(default_factory=list)  # with positive evidence
    covers: list[Edit] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # why the copy cannot be cleared
    differing_s: float = 0.0  # for how long regions differ, with positive evidence or without
    is_dated: bool = False
    changes: list[str] = field(default_factory=list)
    not_covered: list[Span] = field(default_factory=list)
    trace: Trace | None = None
    counterparts: dict[float, Counterpart] = field(default_factory=dict)
    pairs: list[Pair] = field(default_factory=list)  # none where the two could not be laid over each other


def compare(
    footage: Footage, frames: range, framing: Framing, seal: Grids, signer: Signer, guess: Guess | None = None
) -> Comparison:
    copy = footage.grids_in(framing).part(frames)
    overlay = best_overlay(copy, seal.through(framing.window), signer.claim, guess)
    result = _compare(footage, overlay, framing, seal, signer)
    if len(overlay.stretches) > 1 and result.differing_s and not overlay.runs_unevenly():
        # A thing pasted from another moment passes for a cut, but then the picture around it does not fit.
        uncut = _compare(footage, overlay.uncut(), framing, seal, signer)
        cut_s = sum(cut.span.length_s for cut in overlay.cuts())
        if uncut.edits and uncut.differing_s <= _LEEWAY_FOR_UNCUT * (result.differing_s + cut_s):
            return uncut
    return result


def _compare(footage: Footage, overlay: Overlay, framing: Framing, seal: Grids, signer: Signer) -> Comparison:
    copy = overlay.copy
    head, tail = ends = ends_of(overlay)
    live = range(head.left_out, len(copy) - tail.left_out) or range(len(copy))
    shown = Span(*overlay.clip_times_s[[live.start, live.stop - 1]] + np.array([0, overlay.frame_s]))
    span = Span(float(copy.times_s[live.start]), float(copy.times_s[live.stop - 1]) + copy.interval_s)
    result = Comparison(Part(signer, span, shown, (head.held * copy.interval_s, tail.held * copy.interval_s)))
    pairs = [pair for pair in overlay.pairs() if pair.frame in live and _is_whole(footage, copy, pair)]
    if overlay.plays_backwards:
        return replace(
            result, edits=[Edit("frames_reordered", result.part.span, "the video plays backwards")]
        )
    if not pairs:
        return replace(result, doubts=["the seal holds no picture of this part of the clip"])
    comparer = Comparer(overlay, _surest(pairs, ends, len(copy)), framing.visible)
    if comparer.look.contrast < _LEAST_CONTRAST:
        return replace(result, doubts=["the copy is washed out or too dark, or this is another clip's seal"])
    if comparer.usual_tolerance > _MOST_TOLERANCE_LEVELS:
        return replace(result, doubts=["the picture differs everywhere: this may be another clip's seal"])
    if comparer.standing_error > _MOST_STANDING_ERROR_TO_ACCUSE:
        return replace(result, doubts=["the copy fits the sealed view too poorly to be compared with it"])

    witness = Witness(overlay, comparer)
    regions = differing_regions(overlay, comparer, witness, pairs)
    dated = dated_frames(witness, pairs, regions.edits)
    edits, result.doubts = proven(overlay, ends, dated, regions.edits, footage.damage)
    dated = np.empty(0, int) if dated is None else dated
    result.edits, result.covers = (
        [_placed(edit, copy, framing) for edit in each] for each in (edits, regions.covers)
    )
    result.is_dated, result.not_covered = bool(len(dated)), overlay.not_covered(live)
    differing = joined(regions.misfits + [edit.span for edit in regions.edits])
    result.differing_s = sum(span.length_s for span in differing)
    result.pairs = [Pair(sample, copy.first + frame) for sample, frame in pairs]
    result.trace = Trace(
        "Difference from the seal", copy.times_s[[frame for _, frame in pairs]], regions.excesses, 1
    )
    result.changes = [
        *changes.of_the_picture(footage, framing, overlay, seal),
        *changes.of_the_pace(overlay),
        *changes.of_the_look(comparer.look),
    ]
    _add_doubts(result, copy, ends, comparer, joined(regions.misfits))
    result.counterparts = _counterparts(result, overlay, framing, seal, dated)
    return result


def _is_whole(footage: Footage, copy: Grids, pair: Pair) -> bool:
    return not any(span.start_s <= copy.times_s[pair.frame] <= span.end_s for span in footage.damage)


def _surest(pairs: list[Pair], ends: tuple[End, End], length: int) -> list[Pair]:
    """Without those that may be held, from which the copy's look and noise would be learned wrongly."""
    head, tail = (0 if end.is_flush else end.still for end in ends)
    surest = [pair for pair in pairs if head <= pair.frame < length - tail]
    return surest if len(surest) >= 5 * LEAST_SAMPLES else pairs


def _add_doubts(
    result: Comparison, copy: Grids, ends: tuple[End, End], comparer: Comparer, misfits: list[Span]
) -> None:
    unseen = sum(gap.length_s for gap in result.not_covered) / copy.duration_s
    times_s, (head, tail) = np.append(copy.times_s, copy.end_s), ends
    outside = [Span(*times_s[[head.held, head.left_out]])] * bool(head.foreign)
    outside += [Span(*times_s[[-1 - tail.left_out, -1 - tail.held]])] * bool(tail.foreign)
    result.not_covered = joined(result.not_covered + outside + misfits)
    if outside:
        result.doubts.append(
            f"{whenever(outside)} the copy goes beyond the sealed clip, as when clips are joined"
        )
    if misfits:
        result.doubts.append(
            f"{whenever(misfits)} the copy fits poorly, as when it fades, shakes or runs unevenly"
        )
    if unseen > _MOST_NOT_COVERED:
        result.doubts.append(f"the seal holds no picture of {unseen:.0%} of this copy")
    if comparer.standing_error > _MOST_STANDING_ERROR:
        result.doubts.append("the picture differs a little everywhere: this may be another clip's seal")
    elif comparer.motion_likeness < _LEAST_MOTION_LIKENESS and not result.covers:
        result.doubts.append(
            "the view is the sealed one, but its movement is not: this may be another moment"
        )


def _placed(edit: Edit, copy: Grids, framing: Framing) -> Edit:
    """From the seal's cells and this part's frames to those of the whole copy."""
    path = [
        replace(
            spot.with_mask(framing.mask_in_copy(spot.mask)),
            frame=copy.first + spot.frame,
            frames=range(copy.first + spot.frames.start, copy.first + spot.frames.stop),
        )
        for spot in edit.path
    ]
    return replace(edit, path=tuple(path))


def _counterparts(
    result: Comparison, overlay: Overlay, framing: Framing, seal: Grids, dated: np.ndarray
) -> dict[float, Counterpart]:
    """For each finding, and for a few moments that show the match."""
    copy, findings = overlay.copy, result.edits + result.covers
    frames = dated if len(dated) else np.array([frame - copy.first for _, frame in result.pairs])
    some = frames[((np.arange(_MOMENTS_SHOWN) + 0.5) * len(frames) / _MOMENTS_SHOWN).astype(int)]
    times_s = [
        *copy.times_s[some].tolist(),
        *(spot.time_s for edit in findings for spot in edit.telling_spots()),
    ]
    samples = {frame - copy.first: sample for sample, frame in result.pairs}
    delay_s = overlay.clip_times_s[0] - overlay.sealed_times_s[0]
    wanted = {time_s: samples[int(copy.nearest(np.array(time_s)))] for time_s in times_s}
    wanted |= {
        edit.span.start_s: int(seal.nearest(np.array(edit.missing_s))) for edit in findings if edit.missing_s
    }
    return {
        time_s: Counterpart(overlay.claim, float(seal.times_s[sample] + delay_s), framing, seal[sample])
        for time_s, sample in wanted.items()
    }
