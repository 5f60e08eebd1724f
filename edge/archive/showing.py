"""The order in which a span's recordings are shown. Two may bear the same times, if a clock went back."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from msgspec.structs import replace

from edge.archive.catalogue import ASKED_SUFFIX
from edge.archive.search import Stored
from edge.archive.span import NO_GAP, Span


def showing_order(span: Span, recordings: list[Stored]) -> list[Stored]:
    """Run by run. An alarm is also in the all-day video of its run, and is then left out."""
    runs: dict[str, list[Stored]] = defaultdict(list)
    for stored in recordings:
        if stored.clip.run:
            runs[stored.clip.run].append(stored)
    shown = list(_with_guessed_runs(recordings))
    shown += [stored for run in runs.values() for stored in _fewest_covering(span, run)]
    return sorted(shown, key=lambda stored: (stored.clip.run, stored.clip.start_time))


def playing_order(span: Span, recordings: list[Stored]) -> list[Stored]:
    """Also leaves out the repeats in a guessed run. An export must not, as the guess may be wrong."""
    named = [stored for stored in recordings if stored.clip.run]
    return showing_order(span, [*named, *_with_guessed_runs(recordings)])


def _fewest_covering(span: Span, run: list[Stored]) -> Iterator[Stored]:
    """They show all of the span that any of them shows."""
    waiting = sorted(((stored.clip.span, stored) for stored in run), key=lambda pair: pair[0], reverse=True)
    until = span.start
    while waiting and until < span.end:
        until = max(until, waiting[-1][0].start)
        begun = []
        while waiting and waiting[-1][0].start <= until + NO_GAP:
            begun.append(waiting.pop())
        longest, stored = max(begun, key=lambda pair: pair[0].end)
        if longest.end > until and longest.overlaps(span):
            yield stored
            until = longest.end


def _with_guessed_runs(recordings: list[Stored]) -> Iterator[Stored]:
    """Seals before release 1.2 name no run. It is guessed for the order, and only exact copies are left out.

    Ids rise whatever the clock does, so a clip that ends before an earlier one of its chain begins a run.
    """
    run, seen = None, set()
    ends: dict[tuple[Path, bool], datetime] = {}
    for clip, folder in sorted(recordings, key=lambda stored: stored.clip.id):
        if clip.run:  # another release ran in between
            run = None
            continue
        if (identity := (clip.sha256 or clip.id, clip.start_time)) in seen:
            continue
        seen.add(identity)
        chain, end = (folder, clip.id.endswith(ASKED_SUFFIX)), clip.span.end
        if run is None or end < ends.get(chain, end) - NO_GAP:
            run, ends = clip.id, {}
        ends[chain] = end
        yield Stored(replace(clip, run=run), folder)
