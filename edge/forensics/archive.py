"""Checks a video against a folder of sealed clips."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import chain
from pathlib import Path

from edge.archive.folders import VIDEO_SUFFIX
from edge.forensics.compare.frames import Frames
from edge.forensics.comparison import Comparison
from edge.forensics.explain.detail import in_detail
from edge.forensics.explain.joins import judge_joins
from edge.forensics.footage import Footage, Progress
from edge.forensics.locate.clips import Clip, Clips
from edge.forensics.locate.identical import identical_parts
from edge.forensics.locate.pieces import Divider, Piece
from edge.forensics.locate.search import Search, Sighting
from edge.forensics.locate.shelf import Shelf
from edge.forensics.locate.shortlist import shortlist
from edge.forensics.one_seal import OneSeal
from edge.forensics.outcome import Outcome, authentic, inconclusive, listed, when
from edge.forensics.register.framing import Framing
from edge.forensics.register.viewfinder import Viewfinder
from edge.forensics.stages import compare
from edge.forensics.verdict import verdict_on
from edge.seal.samples import MAX_DURATION_S


class Archive:
    def __init__(self, folders: Sequence[Path], trusted: Mapping[bytes, str], progress: Progress) -> None:
        self._shelf, self._trusted, self._progress = Shelf(folders, trusted), trusted, progress
        self._read_whole = 0  # the other clips were judged by their summaries alone

    def at_sight(self, video_sha256: str) -> Outcome | None:
        for entry in self._shelf.entries:
            if entry.claim.video_sha256 == video_sha256 and (opened := self._shelf.opened(entry)):
                return authentic(opened[1])
        return None if self._shelf.entries else self._not_found()

    def compared_with(self, footage: Footage) -> Outcome:
        if footage.grids.duration_s > MAX_DURATION_S + 60:
            return inconclusive(f"the video is longer than {MAX_DURATION_S // 3600} hours: split it")
        framing, entries = shortlist(footage, self._shelf, self._progress)
        self._read_whole = len(entries)
        search = Search(footage.grids_in(framing), framing, self._shelf, entries, self._progress)
        with ExitStack() as stack:
            clips = Clips(self._shelf, stack, self._progress)
            if parts := identical_parts(footage, self._shelf, clips, search):
                return self._verdict_on(parts, Framing.plain())
            readings = list(search.readings())
            outcomes = (self._judged(footage, framing, sightings, clips) for sightings in readings)
            likeliest = next(outcomes, None) or self._not_found()
            best = next(
                (each for each in chain([likeliest], outcomes) if each.verdict == "consistent"), likeliest
            )
            if best.verdict == "inconclusive" and readings and len(best.parts) <= 1:
                return self._by_seal(footage, readings[0], stack, best)
            return best

    def _judged(self, footage: Footage, framing: Framing, sightings: list[Sighting], clips: Clips) -> Outcome:
        entry = sightings[0].entries[0]
        # A second stream's grids may be framed otherwise than the clip.
        if entry.claim.second_stream and (first := clips[entry]):
            found = Viewfinder(footage.stills).find(first.grids, entry.claim)
            framing = found.framing if found else framing
        compared = []
        with closing(Frames(footage.path)) as copy:
            for piece in Divider(footage.grids_in(framing), framing, self._shelf, clips).pieces(sightings):
                # A piece is accused only if none of the clips that it may show clears it.
                tried = []
                for clip in filter(None, (clips[entry] for entry in (piece.clip.entry, *piece.rivals))):
                    tried.append((clip, self._compared(footage, copy, framing, piece, clip)))
                    if not any(_faults(tried[-1][1])):
                        break
                compared.append(min(tried, key=lambda each: _faults(each[1])))
        if not any(comparison.is_dated for _, comparison in compared):
            return self._not_found()
        return self._verdict_on(compared, framing)

    def _compared(
        self, footage: Footage, copy: Frames, framing: Framing, piece: Piece, clip: Clip
    ) -> Comparison:
        result = compare(
            footage, range(piece.start, piece.stop), framing, clip.grids, clip.signer, piece.guess
        )
        if result.is_dated or piece.guess:
            result = in_detail(result, clip, footage, copy, framing, self._progress)
        if not clip.original and (video := clip.entry.path.with_suffix(VIDEO_SUFFIX)).exists():
            result.doubts.append(f"{video.name} is not the sealed file, so only its seal was compared")
        if result.is_dated or (piece.guess and not result.edits):
            return result
        doubt = f"{when(result.part.span)} the copy cannot be tied to any clip in the archive"
        return replace(result, edits=[], covers=[], doubts=[doubt], not_covered=[result.part.span])

    def _verdict_on(self, compared: list[tuple[Clip, Comparison]], framing: Framing) -> Outcome:
        joins = judge_joins(compared, framing, self._shelf)
        return verdict_on([comparison for _, comparison in compared], joins)

    def _by_seal(
        self, footage: Footage, sightings: list[Sighting], stack: ExitStack, unsure: Outcome
    ) -> Outcome:
        """More evidence never gives a weaker verdict, so the clip's seal has its say too.

        Only among other clips does it prove nothing that a copy without movement is as long as this one.
        """
        entry = max(sightings, key=lambda sighting: sighting.span.length_s).entries[0]
        try:
            seal = OneSeal(entry.path, self._trusted, stack)
        except OSError:  # retention may take a clip at any moment
            return unsure
        outcome = seal.at_sight("") or seal.compared_with(footage)
        is_sure = outcome.is_dated or (self._read_whole == 1 and not self._shelf.unusable)
        if outcome.verdict == "forged" and is_sure:
            return outcome
        return outcome if outcome.verdict == "consistent" and not unsure.parts else unsure

    def _not_found(self) -> Outcome:
        unusable = Counter(self._shelf.unusable.values())
        usable = sum(entry.path not in self._shelf.unusable for entry in self._shelf.entries)
        reason = (
            f"none of the archive's sealed clips ({usable}) is known to be this copy's: it may be gone, or "
            "nothing moves in the copy that could date it"
            if usable
            else "the archive holds no sealed clip that can be used"
        )
        if 0 < self._read_whole < usable:
            reason += (
                f"; the search was cut short after the {self._read_whole} likeliest, "
                "so try a folder with only the clips of that time"
            )
        told = [
            f"{count} {'seal is' if count == 1 else 'seals are'} {why}" for why, count in unusable.items()
        ]
        return inconclusive(f"{reason}; {listed(told)}" if told else reason)


def _faults(result: Comparison) -> tuple[bool, bool, bool, int]:
    """To sort by. A clip that holds only some of the piece cannot clear it."""
    sightings = sum(len(edit.path) or 1 for edit in result.edits + result.covers)
    is_partial = sum(gap.length_s for gap in result.not_covered) > 0.5
    return not result.is_dated or is_partial, bool(result.edits), bool(result.doubts), sightings
