"""Checks a video against a folder of sealed clips."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path

from edge.forensics.archive.clips import Clip, Clips
from edge.forensics.archive.detail import DetailCheck
from edge.forensics.archive.joins import judge_joins
from edge.forensics.archive.pieces import Divider, Piece
from edge.forensics.archive.search import Sighting, readings_of
from edge.forensics.archive.shelf import Shelf
from edge.forensics.archive.shortlist import shortlist
from edge.forensics.footage import Footage, Progress
from edge.forensics.framing.framing import Framing
from edge.forensics.framing.search import Viewfinder
from edge.forensics.outcome import Outcome, authentic, inconclusive, listed, when
from edge.forensics.sealed.compare import Comparison, compare
from edge.forensics.verdict import verdict_on
from edge.seal.samples import MAX_DURATION_S


class Archive:
    def __init__(self, folders: Sequence[Path], trusted: Mapping[bytes, str], progress: Progress) -> None:
        self._shelf, self._progress = Shelf(folders, trusted), progress
        self._passed_over = 0  # usable clips that were judged by their summaries alone

    def at_sight(self, video_sha256: str) -> Outcome | None:
        for entry in self._shelf.entries:
            if entry.claim.video_sha256 == video_sha256 and (opened := self._shelf.opened(entry)):
                return authentic(opened[1])
        return None if self._shelf.entries else self._not_found()

    def compared_with(self, footage: Footage) -> Outcome:
        if footage.grids.duration_s > MAX_DURATION_S + 60:
            return inconclusive(f"the video is longer than {MAX_DURATION_S // 3600} hours: split it")
        framing, entries = shortlist(footage, self._shelf, self._progress)
        self._passed_over = sum(
            each.path not in self._shelf.unusable for each in {*self._shelf.entries} - {*entries}
        )
        readings = readings_of(footage.grids_in(framing), framing, self._shelf, entries, self._progress)
        outcomes = (self._judged(footage, framing, sightings) for sightings in readings)
        likeliest = next(outcomes, None) or self._not_found()
        return next(
            (each for each in chain([likeliest], outcomes) if each.verdict == "consistent"), likeliest
        )

    def _judged(self, footage: Footage, framing: Framing, sightings: list[Sighting]) -> Outcome:
        with ExitStack() as stack:
            clips, entry = Clips(self._shelf, stack, self._progress), sightings[0].entries[0]
            # A second stream's grids may be framed otherwise than the clip.
            if entry.claim.second_stream and (clip := clips[entry]):
                found = Viewfinder(footage.stills).find(clip.grids, entry.claim)
                framing = found.framing if found else framing
            pieces = Divider(footage.grids_in(framing), framing, self._shelf, clips).pieces(sightings)
            detail = stack.enter_context(DetailCheck(footage, framing, self._progress))
            compared = [_Trial(footage, framing, detail).best(piece, clips) for piece in pieces]
            if not any(comparison.is_dated for _, comparison in compared):
                return self._not_found()
            joins = judge_joins(compared, framing)
        return verdict_on([comparison for _, comparison in compared], joins)

    def _not_found(self) -> Outcome:
        unusable = Counter(self._shelf.unusable.values())
        usable = sum(entry.path not in self._shelf.unusable for entry in self._shelf.entries)
        reason = (
            f"none of the archive's sealed clips ({usable}) is known to be this copy's: it may be gone, or "
            "nothing moves in the copy that could date it"
            if usable
            else "the archive holds no sealed clip that can be used"
        )
        if self._passed_over:
            reason += (
                f"; the search was cut short after the {usable - self._passed_over} likeliest, "
                "so try a folder with only the clips of that time"
            )
        told = [
            f"{count} {'seal is' if count == 1 else 'seals are'} {why}" for why, count in unusable.items()
        ]
        return inconclusive(f"{reason}; {listed(told)}" if told else reason)


class _Trial:
    """A piece of the copy is accused only if none of the clips that it may show clears it."""

    def __init__(self, footage: Footage, framing: Framing, detail: DetailCheck) -> None:
        self._footage, self._framing, self._detail = footage, framing, detail

    def best(self, piece: Piece, clips: Clips) -> tuple[Clip, Comparison]:
        best = piece.clip, self._compare(piece, piece.clip)
        for entry in piece.rivals:
            if _faults(best[1]) > (False, False, False, 0) and (clip := clips[entry]):
                best = min(best, (clip, self._compare(piece, clip)), key=lambda each: _faults(each[1]))
        return best

    def _compare(self, piece: Piece, clip: Clip) -> Comparison:
        frames = range(piece.start, piece.stop)
        result = compare(self._footage, frames, self._framing, clip.grids, clip.signer, piece.guess)
        if not clip.original:
            result.doubts.append(
                f"the original of the clip {clip.entry.path.stem} is missing or is not the sealed file, "
                "so only its seal was compared"
            )
        elif result.pairs and (result.is_dated or piece.guess):
            result = self._detail.added_to(result, clip)
        if result.is_dated or (piece.guess and not result.edits):
            return result
        doubt = f"{when(result.part.span)} the copy cannot be tied to any clip in the archive"
        return replace(result, edits=[], covers=[], doubts=[doubt], not_covered=[result.part.span])


def _faults(result: Comparison) -> tuple[bool, bool, bool, int]:
    """To sort by. A clip that holds only some of the piece cannot clear it."""
    sightings = sum(len(edit.path) or 1 for edit in result.edits + result.covers)
    is_partial = sum(gap.length_s for gap in result.not_covered) > 0.5
    return not result.is_dated or is_partial, bool(result.edits), bool(result.doubts), sightings
