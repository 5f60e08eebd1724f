"""Divides a copy among the clips that it shows."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge.core.values import Floats
from edge.forensics.grids import Grids, evenly
from edge.forensics.locate.clips import Clip, Clips
from edge.forensics.locate.search import Sighting
from edge.forensics.locate.shelf import Entry, Shelf
from edge.forensics.register.framing import Framing
from edge.forensics.register.lines import Line
from edge.forensics.register.sketches import Sketches, dots
from edge.forensics.register.timeline import Timeline, timeline_of

MOST_PIECES = 250

_LEAST_GAP_S = 0.5
_SLOWEST = 4  # a clip is sought no further from its sighting than this many times its length
_PROBES = 300


@dataclass
class Piece:
    clip: Clip
    timeline: Timeline
    start: int  # the frames of the copy
    stop: int
    rivals: list[Entry]
    guess: Line | None = None  # where only the clip next to it places it

    def misfits(self, copy: Grids, frames: np.ndarray) -> Floats:
        """How unlike the clip each of these frames is."""
        seal, sealed_s = self.timeline.seal, self.timeline.sealed_times_s[frames - self.timeline.copy.first]
        return 1 - dots(
            Sketches.of(copy, frames).looks(copy.times_s[frames]), Sketches.of(seal).looks(sealed_s)
        )


class Divider:
    def __init__(self, copy: Grids, framing: Framing, shelf: Shelf, clips: Clips) -> None:
        self._copy, self._framing, self._shelf, self._clips = copy, framing, shelf, clips

    def pieces(self, sightings: list[Sighting]) -> list[Piece]:
        """In order, and with every frame in one of them."""
        pieces = self._sighted(sightings[:MOST_PIECES])
        for before, after in itertools.pairwise(pieces):
            if after.start < before.stop:
                before.stop = after.start = self._join(before, after)
        pieces = [piece for piece in pieces if piece.start < piece.stop]
        for side in (1, -1):
            pieces = list(self._with_quiet_clips(pieces[::side], side))[::side]
        borders = [0, *(piece.start for piece in pieces[1:]), len(self._copy)]
        for piece, (start, stop) in zip(pieces, itertools.pairwise(borders), strict=False):
            piece.start, piece.stop = start, stop
        return pieces

    def _sighted(self, sightings: list[Sighting]) -> list[Piece]:
        pieces: list[Piece] = []
        earliest_s = -np.inf
        for number, (span, entries) in enumerate(sightings):
            latest_s = sightings[number + 1].span.start_s if number + 1 < len(sightings) else np.inf
            reach_s = _SLOWEST * entries[0].claim.duration_s
            between_s = max(earliest_s, span.start_s - reach_s), min(latest_s, span.end_s + reach_s)
            frames = range(*np.searchsorted(self._copy.times_s, between_s))
            placed = (self._piece(entry, frames) for entry in entries)
            if piece := next(
                (piece for piece in placed if piece and (piece.timeline.explained or len(sightings) == 1)),
                None,
            ):
                piece.rivals = [entry for entry in entries if entry != piece.clip.entry]
                pieces.append(piece)
                earliest_s = span.end_s
        return pieces

    def _piece(self, entry: Entry, frames: range, guess: Line | None = None) -> Piece | None:
        """Those of these frames that lie within the clip."""
        if not frames or not (clip := self._clips[entry]):
            return None
        seal = clip.grids.through(self._framing.window)
        timeline = timeline_of(self._copy.part(frames), seal, clip.signer.claim, guess)
        middles_s = timeline.clip_times_s + timeline.frame_s / 2
        inside = frames.start + np.flatnonzero((middles_s >= 0) & (middles_s <= entry.claim.duration_s))
        return Piece(clip, timeline, int(inside[0]), int(inside[-1]) + 1, [], guess) if len(inside) else None

    def _join(self, before: Piece, after: Piece) -> int:
        """Where the copy stops fitting one clip and starts to fit the next."""
        frames = np.arange(max(before.start, after.start), min(before.stop, after.stop))
        if not len(frames):
            return before.stop
        gain = np.append(0, np.cumsum(after.misfits(self._copy, frames) - before.misfits(self._copy, frames)))
        return int(frames[0] + gain.argmax())

    def _with_quiet_clips(self, pieces: list[Piece], side: int) -> Iterator[Piece]:
        """Nothing moves in them to be sighted, but the camera recorded them next to one that was."""
        for number, first in enumerate(pieces):
            piece: Piece | None = first
            other = pieces[number + 1] if number + 1 < len(pieces) else None
            for _ in range(MOST_PIECES):
                if not piece:
                    break
                yield piece
                if side > 0:
                    gap = range(piece.stop, other.start if other else len(self._copy))
                else:
                    gap = range(other.stop if other else 0, piece.start)
                piece = (
                    self._next_to(piece, gap, side)
                    if len(gap) * self._copy.interval_s > _LEAST_GAP_S and piece.timeline.speed > 0
                    else None
                )

    def _next_to(self, piece: Piece, gap: range, side: int) -> Piece | None:
        speed, times_s = piece.timeline.speed, self._copy.times_s
        found: list[Piece] = []
        for entry, meets_s in self._neighbours(piece, side):
            length_s = (entry.claim.duration_s - meets_s if side > 0 else meets_s) / speed
            count = min(round(length_s / self._copy.interval_s), len(gap))
            if frames := gap[:count] if side > 0 else gap[len(gap) - count :]:
                met_s = times_s[gap.start if side > 0 else gap.stop]
                found += filter(None, [self._piece(entry, frames, Line(speed, meets_s - speed * met_s))])

        def misfit(each: Piece) -> float:
            return float(
                each.misfits(self._copy, each.start + evenly(each.stop - each.start, _PROBES)).mean()
            )

        return min(found, key=misfit, default=None)

    def _neighbours(self, piece: Piece, side: int) -> Iterator[tuple[Entry, float]]:
        """The clips that may go on from this one, each with the time in it at which the two meet."""
        mine = piece.clip.entry
        edge_s = (mine.start_s or 0) + mine.claim.duration_s * (side > 0)
        for entry in self._shelf.beside(mine):
            if (entry.claim.chain, entry.claim.sequence) == (mine.claim.chain, mine.claim.sequence + side):
                yield entry, entry.claim.duration_s * (side < 0)
            if (
                _LEAST_GAP_S
                < (meets_s := edge_s - (entry.start_s or 0))
                < entry.claim.duration_s - _LEAST_GAP_S
            ):
                yield entry, meets_s
