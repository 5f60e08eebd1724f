"""Finds what a seal is too coarse for: a blurred face, a recoloured coat, a changed plate or clock."""

import bisect
from contextlib import closing
from dataclasses import replace

import cv2
import numpy as np

from edge.forensics.compare.activity import LEAST_SAMPLES
from edge.forensics.compare.frames import Frames
from edge.forensics.compare.originals import differences
from edge.forensics.comparison import Comparison
from edge.forensics.edits import Edit, EditKind, Span, Spot, longest_run, near, paths_of, within
from edge.forensics.explain.proof import HELD
from edge.forensics.explain.regions import DETAILS
from edge.forensics.footage import Footage, Progress
from edge.forensics.locate.clips import Clip
from edge.forensics.outcome import Counterpart, Trace, when
from edge.forensics.register.framing import Framing
from edge.forensics.travel import travels

_SAME_TIME_S, _SAME_PLACE = 0.3, 0.02
_POINTER_AREA = 0.002  # of the picture


def in_detail(
    coarse: Comparison, clip: Clip, footage: Footage, copy: Frames, framing: Framing, progress: Progress
) -> Comparison:
    """The comparison of grids, with what the pixels of the original add to it."""
    times_s, sealed_s = footage.grids.times_s, clip.grids.times_s
    left_out = coarse.not_covered + [edit.span for edit in coarse.edits if edit.kind.startswith("frames_")]
    pairs = [
        pair
        for pair in coarse.pairs
        if not (within(left_out, times_s[pair.frame]) or within(clip.damage, sealed_s[pair.sample]))
    ]
    if not (pairs and clip.original):  # findings may span it all
        return replace(coarse, part=coarse.part._replace(original=clip.original)) if coarse.edits else coarse
    samples: dict[int, int] = {}  # by frame
    altered: list[Spot] = []
    covered: list[Spot] = []
    excesses = []
    with closing(Frames(clip.original)) as original:
        for (sample, frame), (excess, *masks) in differences(copy, original, clip.grids, framing, pairs):
            progress(frame / len(times_s))
            frames = range(next(reversed(samples), frame - 1) + 1, frame + 1)
            samples[frame] = sample
            excesses.append(excess)
            for spots, mask in zip((altered, covered), masks, strict=True):
                spots += [Spot.of(frame, float(times_s[frame]), frames, mask)] if mask.any() else []

    numbers = {frame: number for number, frame in enumerate(samples)}
    found = _findings(
        *(
            [
                path
                for path in paths_of(each)
                if longest_run([numbers[spot.frame] for spot in path]) >= LEAST_SAMPLES
            ]
            for each in _settled(altered, covered)
        )
    )
    edits = _apart([edit for edit in found if edit.kind != "region_covered"], coarse.edits)
    held = [edit for edit in edits if any(span.holds(edit.span) for span in coarse.still_ends)]
    edits = coarse.edits + [edit for edit in edits if edit not in held]
    covers = _apart([edit for edit in found if edit.kind == "region_covered"], edits)
    covers += _apart(coarse.covers, edits + covers)
    counterparts = {
        time_s: each._replace(source=clip.original) for time_s, each in coarse.counterparts.items()
    }
    for spot in (spot for edit in edits + covers for spot in edit.telling_spots() if spot.frame in samples):
        counterparts[spot.time_s] = Counterpart(
            clip.signer.claim, sealed_s[samples[spot.frame]], framing, clip.original
        )
    damage = [coarse.part.in_copy(span) for span in clip.damage if span.overlaps(coarse.part.sealed)]
    return replace(
        coarse,
        part=coarse.part._replace(original=clip.original),
        edits=edits,
        covers=covers,
        doubts=coarse.doubts + [f"{when(edit.span)} {HELD}" for edit in held[:1]],
        counterparts=counterparts,
        not_covered=coarse.not_covered + damage,
        trace=Trace("Difference from the original", times_s[list(samples)], np.array(excesses), 1),
    )


def _settled(altered: list[Spot], covered: list[Spot]) -> tuple[list[Spot], list[Spot]]:
    """A caption stands out less while something passes under it, and is a caption still."""
    if not (altered and covered):
        return altered, covered
    times_altered, times_covered = (
        sum(spot.mask.astype(np.int32) for spot in each) for each in (altered, covered)
    )
    is_overlay = np.asarray(times_covered >= np.maximum(LEAST_SAMPLES, times_altered / 4))
    is_overlay = cv2.dilate(is_overlay.view(np.uint8), np.ones((5, 5), np.uint8)).view(bool)
    within, beyond = (
        [spot.with_mask(mask) for spot in altered if (mask := spot.mask & blocks).any()]
        for blocks in (is_overlay, ~is_overlay)
    )
    return beyond, sorted(covered + within, key=lambda spot: spot.frame)


def _findings(altered: list[list[Spot]], covered: list[list[Spot]]) -> list[Edit]:
    """The edits and the overlays. What looks like each in turn is what it mostly is."""
    found = [_finding("detail_changed", path) for path in altered]
    for path in covered:
        is_pointer = np.median([spot.mask.mean() for spot in path]) < _POINTER_AREA
        found.append(
            _finding("region_changed" if travels(path) and not is_pointer else "region_covered", path)
        )
    kept: list[Edit] = []
    for edit in sorted(found, key=lambda edit: -sum(int(spot.mask.sum()) for spot in edit.path)):
        kept += _apart([edit], kept)
    return kept


def _finding(kind: EditKind, path: list[Spot]) -> Edit:
    return Edit(kind, Span(path[0].time_s, path[-1].time_s), DETAILS[kind], tuple(path))


def _apart(edits: list[Edit], others: list[Edit]) -> list[Edit]:
    """Those that are not, for the most part, at the time and place of one of the others."""

    def is_told(spot: Spot, other: Edit) -> bool:
        if not other.path or not other.span.overlaps(
            Span(spot.time_s - _SAME_TIME_S, spot.time_s + _SAME_TIME_S)
        ):
            return False
        number = bisect.bisect_left(
            other.path, spot.frame, hi=len(other.path) - 1, key=lambda each: each.frame
        )
        return near(other.path[number].box, spot.box, _SAME_PLACE)

    def share_told(edit: Edit) -> float:
        return float(np.mean([any(is_told(spot, other) for other in others) for spot in edit.path]))

    return [edit for edit in edits if share_told(edit) < 0.7]
