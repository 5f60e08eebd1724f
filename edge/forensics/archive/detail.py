"""Finds what a seal is too coarse for: a blurred face, a recoloured coat, a changed plate or clock."""

import bisect
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Self

import cv2
import numpy as np

from edge.forensics.archive.clips import Clip
from edge.forensics.archive.frames import Frames
from edge.forensics.archive.pixels import Difference, PixelComparer, blended, exactly
from edge.forensics.edits import Edit, EditKind, Span, Spot, near, paths_of, runs_of
from edge.forensics.footage import Footage, Progress
from edge.forensics.framing.framing import Framing
from edge.forensics.outcome import Counterpart, Trace
from edge.forensics.sealed.activity import LEAST_SAMPLES
from edge.forensics.sealed.compare import Comparison
from edge.forensics.sealed.pairing import Pair
from edge.forensics.sealed.regions import DETAILS
from edge.forensics.travel import travels

_EVERY_S, _AFTER_A_DIFFERENCE_S = 0.19, 0.09  # of the camera's time
_SAME_TIME_S, _SAME_PLACE = 0.3, 0.02
_POINTER_AREA = 0.002  # of the picture


class DetailCheck:
    """Goes through a copy once, with one original after another."""

    def __init__(self, footage: Footage, framing: Framing, progress: Progress) -> None:
        self._footage, self._framing, self._progress = footage, framing, progress
        self._copy = Frames(footage.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._copy.close()

    def added_to(self, coarse: Comparison, clip: Clip) -> Comparison:
        assert clip.original
        times_s = self._footage.grids.times_s
        left_out = coarse.not_covered + [
            edit.span for edit in coarse.edits if edit.kind.startswith("frames_")
        ]
        pairs = [
            pair
            for pair in coarse.pairs
            if not _within(left_out, times_s[pair.frame])
            and not _within(clip.damage, clip.grids.times_s[pair.sample])
        ]
        compared: list[Pair] = []
        altered: list[Spot] = []
        covered: list[Spot] = []
        excesses = []
        with closing(Frames(clip.original)) as original:
            for pair, (excess, *masks) in self._differences(pairs, clip, original):
                frames = range(compared[-1].frame + 1 if compared else pair.frame, pair.frame + 1)
                compared.append(pair)
                excesses.append(excess)
                for spots, mask in zip((altered, covered), masks, strict=True):
                    spots += (
                        [Spot.of(pair.frame, float(times_s[pair.frame]), frames, mask)] if mask.any() else []
                    )
        if not compared:
            return coarse

        altered, covered = _settled(altered, covered)
        numbers = {pair.frame: number for number, pair in enumerate(compared)}
        edits, covers = _findings(
            *([path for path in paths_of(each) if _lasts(path, numbers)] for each in (altered, covered))
        )
        edits = coarse.edits + _apart(edits, coarse.edits)
        covers = _apart(covers, edits)
        covers += _apart(coarse.covers, edits + covers)
        counterparts = {
            time_s: each._replace(source=clip.original) for time_s, each in coarse.counterparts.items()
        }
        for spot in (
            spot for edit in edits + covers for spot in edit.telling_spots() if spot.frame in numbers
        ):
            time_s = float(clip.grids.times_s[compared[numbers[spot.frame]].sample])
            counterparts[spot.time_s] = Counterpart(clip.signer.claim, time_s, self._framing, clip.original)
        return replace(
            coarse,
            part=coarse.part._replace(original=clip.original),
            edits=edits,
            covers=covers,
            counterparts=counterparts,
            not_covered=coarse.not_covered
            + [coarse.part.in_copy(span) for span in clip.damage if span.overlaps(coarse.part.sealed)],
            trace=Trace("Difference from the original", times_s[list(numbers)], np.array(excesses), 1),
        )

    def _differences(
        self, pairs: list[Pair], clip: Clip, original: Frames
    ) -> Iterator[tuple[Pair, Difference]]:
        comparer, last_s, step_s = None, -np.inf, 0.0
        for pair in pairs:
            if 0 <= clip.grids.times_s[pair.sample] - last_s < step_s:
                continue
            self._progress(pair.frame / len(self._footage.grids))
            planes = self._copy[pair.frame]
            if not comparer:
                self._framing = exactly(self._framing, planes[0], original[pair.sample][0])
                comparer = PixelComparer(self._framing, planes[0].shape)
            shown, sealed = comparer.of_copy(planes), comparer.of_original(original[pair.sample])
            difference = comparer.difference(shown, sealed)
            if difference.excess > 1:
                around = np.clip([pair.sample - 1, pair.sample + 1], 0, len(clip.grids) - 1)
                before, after = (comparer.of_original(original[number]) for number in around)
                other = comparer.difference(shown, blended(shown, before, sealed, after))
                difference = min(difference, other, key=lambda each: (each.altered | each.covered).sum())
            yield pair, difference
            last_s = clip.grids.times_s[pair.sample]
            step_s = _AFTER_A_DIFFERENCE_S if difference.excess > 1 else _EVERY_S


def _within(spans: list[Span], time_s: float) -> bool:
    return any(span.start_s <= time_s <= span.end_s for span in spans)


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


def _lasts(path: list[Spot], numbers: dict[int, int]) -> bool:
    seen = np.bincount([numbers[spot.frame] - numbers[path[0].frame] for spot in path]) > 0
    return max(map(len, runs_of(seen))) >= LEAST_SAMPLES


def _findings(altered: list[list[Spot]], covered: list[list[Spot]]) -> tuple[list[Edit], list[Edit]]:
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
    return [edit for edit in kept if edit.kind != "region_covered"], [
        edit for edit in kept if edit.kind == "region_covered"
    ]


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
