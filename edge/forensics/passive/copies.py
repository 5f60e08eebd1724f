"""Looks for regions and whole frames that were pasted from another moment or place in the same video."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Bools, Box, Floats, Pixels
from edge.forensics.edits import Edit, Span, Spot
from edge.forensics.grids import Grids
from edge.forensics.passive.model import Suspect
from edge.forensics.passive.recall import Proposal, Recall
from edge.forensics.passive.residues import Residues, Shift
from edge.forensics.passive.tubes import smoothed, tubes_in, widened
from edge.seal.grid import COLUMNS, ROWS

_WINDOW_FRAMES = 96  # each window overlaps half of the last
_STEP_FRAMES = 4  # share a mask
_LEAST_CHANGING = 4  # pixels of a cell, below which a match counts for less
_LEAST_LIKENESS = 0.15
_REPLAY_LIKENESS, _REPLAY_S = 0.8, 2.5
_SEAM_FRAMES = 12  # how far from the ends of a match its seams may lie


class _Match(NamedTuple):
    shift: Shift
    masks: dict[int, Bools]  # by the first frame of each step
    is_whole: bool
    features: list[float]


class CopySearch:
    """Give it every frame, then ask for the suspects."""

    def __init__(self, residues: Residues) -> None:
        self._residues, self._recall = residues, Recall()
        self._proposed: list[tuple[int, Proposal]] = []
        self._count = 0

    def add(self, luma: Pixels) -> None:
        self._recall.add(self._count, self._residues.add(luma))
        self._count += 1
        if self._count % (_WINDOW_FRAMES // 2) == 0:
            self._propose()

    def suspects(self, grids: Grids) -> Iterator[Suspect]:
        """Matches that run on from window to window are one suspect, as strong as the best of them."""
        if self._count % (_WINDOW_FRAMES // 2):
            self._propose()
        running: dict[Shift, _Match] = {}
        for stop, proposal in self._proposed:
            start = max(stop - _WINDOW_FRAMES, 0) // _STEP_FRAMES * _STEP_FRAMES
            if match := self._match(range(start, stop + -stop % _STEP_FRAMES), proposal, grids.rate_hz):
                if (last := running.get(match.shift)) and min(match.masks) <= max(last.masks) + _SEAM_FRAMES:
                    best = max(last, match, key=lambda each: each.features[0])
                    match = best._replace(masks=last.masks | match.masks)
                elif last:
                    yield self._suspect(last, grids)
                running[match.shift] = match
        yield from (self._suspect(match, grids) for match in running.values())

    def _propose(self) -> None:
        self._proposed += [(self._count, proposal) for proposal in self._recall.proposals(_WINDOW_FRAMES)]

    def _match(self, frames: range, proposal: Proposal, rate_hz: float) -> _Match | None:
        """Where the frames agree with their source better than with its rivals.

        Escalators, fans, flicker and keyframes agree with many moments. A copy agrees with one, or, where it
        was pasted over and over, with multiples of one.
        """
        shift, lag = proposal.shift, proposal.shift.frames
        moved = [rival for rival in proposal.rivals if any(rival[1:])]
        others = [
            rival for rival in proposal.rivals if rival not in moved and (not lag or rival.frames % lag)
        ]
        others += moved if any(shift[1:]) else []
        others += [shift._replace(frames=lag + 3), shift._replace(frames=lag // 2 or -3)]
        own = self._residues.agreement(frames, shift)
        if (likeness := _likeness(own)).max() < _LEAST_LIKENESS:
            return None
        rivalry = np.max([_likeness(self._residues.agreement(frames, other)) for other in others], axis=0)
        lead = likeness - rivalry.clip(0)
        for steps, masks in tubes_in(
            (lead > max(lead.max() / 3, 0.08)) & (likeness > _LEAST_LIKENESS), lead, most=1
        ):
            inside = np.zeros(own.shape[1:], bool)
            span = slice(steps.start * _STEP_FRAMES, steps.stop * _STEP_FRAMES)
            inside[span] = masks.repeat(_STEP_FRAMES, axis=0)
            agreeing, changing = (own * inside).sum(axis=(2, 3))[:, span]
            onward = self._residues.agreement(frames, Shift(*(-part for part in shift)))
            overall, within = _share(own[:, span]), _share(own[:, inside])
            # Recurring speaks for a machine, but none repeats the whole picture's noise seconds later.
            is_replay = overall > _REPLAY_LIKENESS and lag > _REPLAY_S * rate_hz
            features = [
                np.log1p(lead[steps][masks].sum()),
                np.log(proposal.votes),
                lead.max(),
                within,
                overall,
                rivalry[steps][masks].mean(),
                0 if is_replay else _share(onward[:, inside]),
                _share(self._residues.agreement(frames, moved[0])[:, inside]) if moved else 0,
                *np.percentile(agreeing / (changing + 20), (25, 50, 90)),
                np.log1p(agreeing.sum() ** 2 / (agreeing @ agreeing + 1)),  # the frames that carry the match
                np.log1p(changing.sum() / inside.sum()),
                np.log(masks.mean()),
                np.log(masks.any(axis=0).mean()),
                np.log(np.clip(lag / rate_hz or 3, 0.3, 3)),  # machines repeat soon, but never at once
                any(shift[1:]),
            ]
            starts = frames[span][::_STEP_FRAMES]
            outside = _share(own[:, span][..., ~widened(masks, 2).any(axis=0)])
            is_whole = not any(shift[1:]) and (overall > within / 2 or outside > within / 8)
            return _Match(shift, dict(zip(starts, masks, strict=True)), is_whole, [*map(float, features)])
        return None

    def _suspect(self, match: _Match, grids: Grids) -> Suspect:
        lag, (height, width) = match.shift.frames, self._residues.shape
        down, across = match.shift.down_px / height, match.shift.across_px / width
        masks = {
            min(max(frame, lag), len(grids) - 1): mask for frame, mask in match.masks.items() if mask.any()
        }
        later = {frame: _moved(mask, 0, 0) for frame, mask in sorted(masks.items())}
        earlier = {frame - lag: _moved(mask, -down, -across) for frame, mask in sorted(masks.items())}
        # The match is the same both ways. The copy is the one with a seam; failing that, the later.
        excess = _changes(grids, earlier) - _changes(grids, later)
        is_earlier = excess.max() > -2 * excess.min() and not match.is_whole
        copy, source = (
            _edit(grids, masks) for masks in ((earlier, later) if is_earlier else (later, earlier))
        )
        source_s = source.span.start_s
        if match.is_whole:
            edit = Edit(
                "frames_repeated", copy.span, f"the frames from {source_s:.1f} s play again", (), source_s
            )
        else:
            place: Box | None = source.box if down or across else None
            detail = f"a region repeats what {'another' if place else 'it'} shows from {source_s:.1f} s"
            edit = replace(copy, detail=detail, source_s=source_s, source_box=place)
        return Suspect("copy", edit, match.features)


def _likeness(agreement: Floats) -> Floats:
    """The correlation around each cell, for each step."""
    steps = agreement.reshape(2, -1, _STEP_FRAMES, *agreement.shape[2:]).mean(axis=2)
    return smoothed(steps[0], 3, 3) / (smoothed(steps[1], 3, 3) + _LEAST_CHANGING)


def _share(agreement: Floats) -> float:
    return float(agreement[0].sum() / (agreement[1].sum() + 1))


def _moved(mask: Bools, down: float, across: float) -> Bools:
    """At the size of a grid, and moved by shares of the frame."""
    fine = cv2.resize(mask * np.uint8(255), (COLUMNS, ROWS)) > 100
    return np.roll(fine, (round(down * ROWS), round(across * COLUMNS)), (0, 1))


def _changes(grids: Grids, masks: dict[int, Bools]) -> Floats:
    """How much the region changes from frame to frame, around both ends of a match."""
    region = np.any(list(masks.values()), axis=0)
    frames = np.add.outer((min(masks), max(masks)), range(-_SEAM_FRAMES, _SEAM_FRAMES)).clip(
        0, len(grids) - 1
    )
    levels = np.array([[grids[frame][:ROWS][region] for frame in end] for end in frames], np.float32)
    return np.abs(np.diff(levels, axis=1)).mean(axis=2)


def _edit(grids: Grids, masks: dict[int, Bools]) -> Edit:
    path = [
        Spot.of(frame, float(grids.times_s[frame]), range(frame, min(frame + _STEP_FRAMES, len(grids))), mask)
        for frame, mask in masks.items()
    ]
    return Edit(
        "region_copied", Span(path[0].time_s, float(grids.times_s[path[-1].frames[-1]])), "", tuple(path)
    )
