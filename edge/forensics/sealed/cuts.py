"""Reads deleted, repeated and reordered frames from the jumps in an alignment."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from edge.core.values import Floats
from edge.forensics.edits import Edit, Span
from edge.forensics.grids import Grids
from edge.forensics.sealed.alignment import Stretch, Timing, agreement
from edge.forensics.sealed.pairing import log_misfits

_SEARCH_S = 4.0  # to each side of a jump
_SEARCH_STEP_S = 1 / 30
_CHANCE_LOG_RATIO = 0.3  # one offset may fit a sample this much better than another by chance
_LEAST_EVIDENCE = 1.0  # what is left beyond that, summed over a stretch
_LEAST_AGREEMENT = 0.5
_LEAST_SHARE_OF_BEST = 0.8  # another walker on the same path agrees fairly well, but less than the same one


def dated(copy: Grids, seal: Grids, timing: Timing, stretches: list[Stretch]) -> list[Stretch]:
    """The stretches that their own movement ties to the seal, each grown over those that follow and are not.

    Foreign or held frames lie somewhere too, but that is no sign of a cut.
    """
    agreements = [agreement(copy, seal, timing, stretch) for stretch in stretches]
    least = max(_LEAST_AGREEMENT, _LEAST_SHARE_OF_BEST * max(agreements))
    kept = [stretch for stretch, each in zip(stretches, agreements, strict=True) if each >= least]
    if not kept:
        return []
    borders_s = [0.0, *(stretch.span.start_s for stretch in kept[1:]), timing.end_s]
    return [
        stretch._replace(span=Span(*span))
        for stretch, span in zip(kept, itertools.pairwise(borders_s), strict=True)
    ]


def confirmed(copy: Grids, seal: Grids, timing: Timing, stretches: list[Stretch]) -> list[Stretch]:
    """Without the stretches that a neighbour's offset fits as well, frame for frame.

    The alignment goes by blended sketches, in which one shake of a mast can pass for another.
    """

    def evidence(stretch: Stretch, rival: Stretch) -> float:
        times_s, own = log_misfits(copy, seal, timing, stretch)
        rival_times_s, other = log_misfits(copy, seal, timing, stretch._replace(offset_s=rival.offset_s))
        if not len(own) or len(other) < len(own) / 2:
            return np.inf if len(own) else 0.0
        gain = np.interp(times_s, rival_times_s, other) - own
        return float((np.sign(gain) * np.maximum(np.abs(gain) - _CHANCE_LOG_RATIO, 0)).sum())

    kept: list[Stretch] = []
    for stretch in stretches:
        while kept:
            for_before, for_this = evidence(kept[-1], stretch), evidence(stretch, kept[-1])
            if min(for_before, for_this) >= _LEAST_EVIDENCE:
                break
            before = kept.pop()
            offset_s = before.offset_s if for_before > for_this else stretch.offset_s
            stretch = Stretch(Span(before.span.start_s, stretch.span.end_s), offset_s)
        kept.append(stretch)
    return kept


def with_exact_joins(copy: Grids, seal: Grids, timing: Timing, stretches: list[Stretch]) -> list[Stretch]:
    """Moves each join to where the picture stops fitting one offset and starts to fit the next."""
    joined = stretches[:1]
    for after in stretches[1:]:
        before = joined.pop()
        join_s = after.span.start_s
        start_s = max(before.span.start_s, join_s - _SEARCH_S, timing.sealed.start_s - after.offset_s)
        end_s = min(after.span.end_s, join_s + _SEARCH_S, timing.sealed.end_s - before.offset_s)
        times_s = np.arange(start_s, end_s, _SEARCH_STEP_S)
        if len(times_s) > 2:
            shown = standardised(copy.sketches(np.interp(times_s, timing.copy_times_s, copy.times_s), 2))
            fit_before, fit_after = (
                (shown * standardised(seal.sketches(times_s + stretch.offset_s, 2))).sum(axis=1)
                for stretch in (before, after)
            )
            join_s = float(times_s[1 + np.cumsum(fit_before - fit_after)[:-1].argmax()])
        joined += [
            before._replace(span=Span(before.span.start_s, join_s)),
            after._replace(span=Span(join_s, after.span.end_s)),
        ]
    return joined


def jumps_in(stretches: list[Stretch], least_s: float) -> list[float]:
    """When the offset changes by more than drift and rounding explain."""
    pairs = itertools.pairwise(stretches)
    return [after.span.start_s for before, after in pairs if abs(after.offset_s - before.offset_s) >= least_s]


def cuts_in(stretches: list[Stretch], timing: Timing, least_s: float) -> list[Edit]:
    if not (jumps_s := jumps_in(stretches, least_s)):
        return []
    cuts = [
        *_shown_out_of_turn(stretches, timing, jumps_s, least_s),
        *_never_shown(stretches, jumps_s, least_s),
    ]
    cuts = cuts or [Edit("frames_reordered", Span(jumps_s[0], jumps_s[-1]), "frames are out of order")]
    return [replace(cut, span=timing.in_copy(cut.span)) for cut in cuts]


def _sealed_span(stretch: Stretch) -> Span:
    return Span(stretch.span.start_s + stretch.offset_s, stretch.span.end_s + stretch.offset_s)


def _shown_out_of_turn(
    stretches: list[Stretch], timing: Timing, jumps_s: list[float], least_s: float
) -> Iterator[Edit]:
    for number, stretch in enumerate(stretches):
        if stretch.span.start_s not in jumps_s or stretch.offset_s > stretches[number - 1].offset_s:
            continue
        mine = _sealed_span(stretch)
        for earlier in stretches[:number]:
            theirs = _sealed_span(earlier)
            shared = Span(max(mine.start_s, theirs.start_s), min(mine.end_s, theirs.end_s))
            if shared.length_s >= max(
                least_s, min(mine.length_s, stretches[number - 1].offset_s - stretch.offset_s) / 2
            ):
                # Out of place is the one that the other shows in full, with what surrounds it.
                source, repeat = (stretch, earlier) if mine.holds(theirs) else (earlier, stretch)
                source_s = timing.start_s + (shared.start_s - source.offset_s) / timing.speed
                span = Span(shared.start_s - repeat.offset_s, shared.end_s - repeat.offset_s)
                yield Edit(
                    "frames_repeated",
                    span,
                    f"the frames from {source_s:.1f} s are shown here too",
                    (),
                    source_s,
                )
                break
        else:
            yield Edit(
                "frames_reordered", stretch.span, "the frames were recorded before those that they follow"
            )


def _never_shown(stretches: list[Stretch], jumps_s: list[float], least_s: float) -> Iterator[Edit]:
    in_order = sorted(stretches, key=_sealed_span)
    furthest = in_order[0]
    for stretch in in_order[1:]:
        missing_s = _sealed_span(stretch).start_s - _sealed_span(furthest).end_s
        # Between reordered stretches, a small gap is only the error in placing their joins.
        in_turn = stretch.span.start_s == furthest.span.end_s
        if missing_s >= (least_s if in_turn else least_s + 0.3) and stretch.span.start_s in [0, *jumps_s]:
            at_s, middle_s = stretch.span.start_s, _sealed_span(stretch).start_s - missing_s / 2
            detail = f"{missing_s:.1f} s of the sealed clip are missing"
            yield Edit("frames_deleted", Span(at_s, at_s), detail, missing_s=middle_s)
        furthest = max(furthest, stretch, key=lambda other: _sealed_span(other).end_s)


def standardised(sketches: Floats) -> Floats:
    centred = sketches - sketches.mean(axis=1, keepdims=True)
    return centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1)
