"""Takes a copy and one clip through the stages: register, compare, explain. `verdict` then decides."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from edge.core.values import Ints
from edge.forensics.compare.activity import LEAST_SAMPLES, Witness
from edge.forensics.compare.cells import Comparer
from edge.forensics.comparison import Comparison
from edge.forensics.edits import Edit, Span, joined, within
from edge.forensics.explain import changes
from edge.forensics.explain.ends import Ends, ends_of
from edge.forensics.explain.order import edits_to_order, may_wander
from edge.forensics.explain.proof import proven
from edge.forensics.explain.regions import Regions, differing_regions
from edge.forensics.footage import Footage
from edge.forensics.grids import Grids
from edge.forensics.outcome import Counterpart, Signer, Trace, whenever
from edge.forensics.register.framing import Framing
from edge.forensics.register.lines import Line
from edge.forensics.register.pairing import Pair, pairs_of
from edge.forensics.register.timeline import Timeline, timeline_of

_MOST_NOT_COVERED = 0.5
_LEEWAY_FOR_UNCUT = 1.2
_MOMENTS_SHOWN = 3


def compare(
    footage: Footage, frames: range, framing: Framing, seal: Grids, signer: Signer, guess: Line | None = None
) -> Comparison:
    timeline = timeline_of(
        footage.grids_in(framing).part(frames), seal.through(framing.window), signer.claim, guess
    )
    result = _compare(footage, timeline, framing, seal, signer)
    simplest = timeline.simplest()
    is_settled = not result.differing_s and (timeline.is_tied or not result.doubts)
    if is_settled or simplest.stretches == timeline.stretches:
        return result
    if may_wander(timeline) and (timeline.is_tied or simplest.is_tied):
        return result  # no one line fits a copy whose speed wanders, so what differs along it proves nothing
    other = _compare(footage, simplest, framing, seal, signer)
    if timeline.is_tied:
        # A thing pasted from another moment passes for a cut, but then the picture around it does not fit.
        cut_s = sum(cut.span.length_s for cut in edits_to_order(timeline))
        is_better = other.differing_s <= _LEEWAY_FOR_UNCUT * (result.differing_s + cut_s)
    else:  # movement that is tied to nothing may be another moment's, however long the copy is
        is_better = not result.edits and all(edit.kind != "object_inserted" for edit in other.edits)
    return other if other.edits and is_better else result


def _compare(
    footage: Footage, timeline: Timeline, framing: Framing, seal: Grids, signer: Signer
) -> Comparison:
    copy, ends = timeline.copy, ends_of(timeline)
    whole = [pair for pair in pairs_of(timeline) if not within(footage.damage, copy.times_s[pair.frame])]
    if not (pairs := [pair for pair in whole if pair.frame in ends.live]):
        return Comparison(
            ends.part(timeline, signer), doubts=["the seal holds no picture of this part of the clip"]
        )
    comparer = Comparer(timeline, _surest(pairs, ends, copy), framing.visible)
    if comparer.failure:
        return Comparison(ends.part(timeline, signer), doubts=[comparer.failure])
    witness = Witness(timeline, comparer)
    ends = ends_of(timeline, witness.confirms)
    pairs = [pair for pair in whole if pair.frame in ends.live]

    regions = differing_regions(timeline, comparer, witness, pairs)
    dated, edits, doubts = proven(timeline, comparer, witness, pairs, ends, regions, footage.damage)
    frames, gaps = np.array([pair.frame for pair in pairs]), timeline.not_covered(ends.live)
    foreign = [end.foreign for end in ends.both if end.foreign]
    result = Comparison(
        ends.part(timeline, signer),
        edits=[_placed(edit, copy, framing) for edit in edits],
        covers=[_placed(edit, copy, framing) for edit in regions.covers],
        doubts=[*doubts, *_doubts(copy, foreign, regions, gaps), *comparer.doubts * (not regions.covers)],
        differing_s=sum(
            span.length_s for span in joined(regions.misfits + [edit.span for edit in regions.edits])
        ),
        is_dated=bool(len(dated)),
        changes=["re-encoded", *changes.of_the_copy(footage, framing, timeline, seal, comparer.look)],
        not_covered=joined(gaps + foreign + regions.misfits),
        still_ends=[end.still for end in ends.both if end.still],
        trace=Trace("Difference from the seal", copy.times_s[frames], regions.excesses, 1),
        pairs=[Pair(sample, copy.first + frame) for sample, frame in pairs],
    )
    result.counterparts = _counterparts(result, timeline, framing, seal, dated if len(dated) else frames)
    # Where its time is in doubt, these may be the wrong frames to compare in detail.
    return replace(result, pairs=[]) if doubts and not edits else result


def _surest(pairs: list[Pair], ends: Ends, copy: Grids) -> list[Pair]:
    """Without those that may be held, from which the copy's look and noise would be learned wrongly."""
    held = [end.still for end in ends.both if end.still and not end.is_flush]
    surest = [pair for pair in pairs if not within(held, copy.times_s[pair.frame])]
    return surest if len(surest) >= 5 * LEAST_SAMPLES else pairs


def _doubts(copy: Grids, foreign: list[Span], regions: Regions, gaps: list[Span]) -> Iterator[str]:
    if foreign:
        yield f"{whenever(foreign)} the copy goes beyond the sealed clip, as when clips are joined"
    if regions.misfits:
        yield f"{whenever(joined(regions.misfits))} the copy fits poorly, as when it fades or shakes"
    if faint := joined(regions.faint):
        yield f"{whenever(faint)} the copy lacks something that the camera saw; compression may be the cause"
    if (unseen := sum(gap.length_s for gap in gaps) / copy.duration_s) > _MOST_NOT_COVERED:
        yield f"the seal holds no picture of {unseen:.0%} of this copy"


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
    result: Comparison, timeline: Timeline, framing: Framing, seal: Grids, frames: Ints
) -> dict[float, Counterpart]:
    """For each finding, and for a few of these frames, which show the match."""
    copy, findings = timeline.copy, result.edits + result.covers
    some = frames[((np.arange(_MOMENTS_SHOWN) + 0.5) * len(frames) / _MOMENTS_SHOWN).astype(int)]
    times_s = [
        *copy.times_s[some].tolist(),
        *(spot.time_s for edit in findings for spot in edit.telling_spots()),
    ]
    samples = {frame - copy.first: sample for sample, frame in result.pairs}
    delay_s = timeline.clip_times_s[0] - timeline.sealed_times_s[0]
    wanted = {time_s: samples[int(copy.nearest(np.array(time_s)))] for time_s in times_s}
    wanted |= {
        edit.span.start_s: int(seal.nearest(np.array(edit.missing_s))) for edit in findings if edit.missing_s
    }
    return {
        time_s: Counterpart(timeline.claim, float(seal.times_s[sample] + delay_s), framing, seal[sample])
        for time_s, sample in wanted.items()
    }
