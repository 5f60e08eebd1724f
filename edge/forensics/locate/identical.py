"""Proves, with no fitting, that a copy has the very frames of verified clips: an export, a remux, a trim."""

import bisect
import hashlib
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from edge.core.values import Floats
from edge.forensics.compare.frames import Frames
from edge.forensics.comparison import Comparison
from edge.forensics.edits import Span
from edge.forensics.footage import Footage
from edge.forensics.grids import Grids
from edge.forensics.locate.clips import Clip, Clips
from edge.forensics.locate.search import Search
from edge.forensics.locate.shelf import Entry, Shelf
from edge.forensics.outcome import Counterpart, Part
from edge.forensics.register.framing import Framing

_MARK_BYTES = 8
_TRIES = 2  # clips from each kind of hint; each has to be decoded
_SAME_TIME_S = 0.25


def identical_parts(
    footage: Footage, shelf: Shelf, clips: Clips, search: Search
) -> list[tuple[Clip, Comparison]]:
    """The copy divided among its clips. Empty unless every frame is theirs, and each is shown uncut."""
    marks, start = _marks(footage.grids), 0
    runs: list[tuple[Clip, range, int]] = []
    while start < len(footage.grids):
        shown = [clip.entry for clip, _, _ in runs]
        best: tuple[Clip, range, int] | None = None
        for entry in _candidates(footage, shelf, search, start, shown):
            if (clip := clips[entry]) and clip.original:
                count, first = _longest_run(marks[start * _MARK_BYTES :], _marks(clip.grids))
                if count > (len(best[1]) if best else 0):
                    best = clip, range(start, start + count), first
                if count and (first + count == len(clip.grids) or start + count == len(footage.grids)):
                    break
        if not best:
            return []
        runs.append(best)
        start = best[1].stop
    with closing(Frames(footage.path)) as copy:
        proved = [_proved(footage.grids, copy, *run) for run in runs]
    return [(run[0], each) for run, each in zip(runs, proved, strict=True) if each] if all(proved) else []


def _candidates(
    footage: Footage, shelf: Shelf, search: Search, frame: int, shown: list[Entry]
) -> Iterator[Entry]:
    """Those recorded next, and those most like this frame. An export begins with its earliest clip."""
    alike = search.most_alike(float(footage.grids.times_s[frame]))[:_TRIES]
    if shown:
        last = shown[-1]
        end_s = (last.start_s or 0) + last.claim.duration_s
        later = [
            entry for entry in shelf.beside(last) if (entry.start_s or 0) + entry.claim.duration_s > end_s
        ]
        following = [entry for entry in shelf.beside(last) if entry.follows(last)]
        entries = [*following, *sorted(later, key=lambda entry: entry.start_s or 0)[:_TRIES], *alike]
    else:
        entries = [*alike, *sorted(search.entries, key=lambda entry: entry.start_s or 0)[:1]]
    for entry in dict.fromkeys(entries):
        if entry not in shown and (shown or entry.claim.width in (None, footage.width)):
            yield entry


def _marks(grids: Grids) -> bytes:
    """A few bytes for each frame. They only say where to look."""
    return b"".join(
        hashlib.sha256(grids[number].tobytes()).digest()[:_MARK_BYTES] for number in range(len(grids))
    )


def _longest_run(ours: bytes, theirs: bytes) -> tuple[int, int]:
    """How many of our first frames they have in a row, and from which of theirs."""
    lengths = range(_MARK_BYTES, min(len(ours), len(theirs)) + 1, _MARK_BYTES)
    count = bisect.bisect(lengths, False, key=lambda length: ours[:length] not in theirs)
    return count, theirs.find(ours[: count * _MARK_BYTES]) // _MARK_BYTES


def _proved(grids: Grids, copy: Frames, clip: Clip, frames: range, first: int) -> Comparison | None:
    assert clip.original
    ours_s, theirs_s = grids.times_s[frames], clip.grids.times_s[first : first + len(frames)]
    if _hurries(ours_s, theirs_s):
        return None
    with closing(Frames(clip.original)) as original:
        for number, frame in enumerate(frames, first):
            if not all(map(np.array_equal, copy[frame], original[number])):
                return None
    spans = (
        Span(float(at_s[0]), float(at_s[-1]) + each.interval_s)
        for at_s, each in ((ours_s, grids), (theirs_s, clip.grids))
    )
    middle = len(frames) // 2
    return Comparison(
        Part(clip.signer, next(spans), next(spans), original=clip.original, is_identical=True),
        is_dated=True,
        changes=["retimed"] * bool(np.ptp(ours_s - theirs_s) > _SAME_TIME_S),
        counterparts={
            float(ours_s[middle]): Counterpart(
                clip.signer.claim, float(theirs_s[middle]), Framing.plain(), clip.original
            )
        },
    )


def _hurries(ours_s: Floats, theirs_s: Floats) -> bool:
    """Whether a part plays faster than the rest and than life: timestamps alone can hide a visit."""
    speed = max(np.ptp(theirs_s) / (np.ptp(ours_s) or 1), 1)
    behind_s = ours_s * speed - theirs_s
    return bool((np.maximum.accumulate(behind_s) - behind_s).max() > _SAME_TIME_S * speed)
