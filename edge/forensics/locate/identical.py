"""Proves, with no fitting, that a copy has the very frames of verified clips: an export, a remux, a trim."""

import bisect
import hashlib
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from edge.core.values import Floats
from edge.forensics.compare.frames import Frames
from edge.forensics.comparison import Comparison
from edge.forensics.footage import Footage
from edge.forensics.grids import Grids
from edge.forensics.locate.clips import Clip, Clips
from edge.forensics.locate.search import Search
from edge.forensics.locate.shelf import Entry, Shelf
from edge.forensics.outcome import Counterpart, Part
from edge.forensics.register.framing import Framing
from edge.forensics.register.lines import FASTEST
from edge.sources.codecs.decoder import DEEPEST_REORDERING

_MARK_BYTES = 8
_TRIES = 2  # clips from each kind of hint; each has to be decoded
_LAST_FRAMES = 3
_SAME_TIME_S = 0.25


def identical_parts(
    footage: Footage, shelf: Shelf, clips: Clips, search: Search
) -> list[tuple[Clip, Comparison]]:
    """The copy divided among its clips. Empty unless every frame is theirs, and each is shown uncut."""
    marks, start = _marks(footage.grids), 0
    runs: list[tuple[Clip, int, list[int]]] = []  # each with the copy's first frame, and the clip's frames
    while start < len(marks):
        tried = []
        for entry in _candidates(footage, shelf, search, start, [clip.entry for clip, _, _ in runs]):
            if (
                (clip := clips[entry])
                and clip.original
                and (numbers := _run(marks[start:], _marks(clip.grids)))
            ):
                tried.append((clip, start, numbers))
                if numbers[-1] == len(clip.grids) - 1 or start + len(numbers) == len(marks):
                    break
        if not tried:
            return []
        runs.append(max(tried, key=lambda run: len(run[2])))
        start += len(runs[-1][2])
    with closing(Frames(footage.path)) as copy:
        proved = [_proved(footage.grids, copy, *run) for run in runs]
    parts = [(run[0], each) for run, each in zip(runs, proved, strict=True) if each]
    if len(parts) < len(runs):
        return []
    parts[0][1].changes = max(each.changes for _, each in parts)  # only the first part's are told
    return parts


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


def _marks(grids: Grids) -> list[bytes]:
    """A few bytes for each frame. They only say where to look."""
    return [hashlib.sha256(grids[number].tobytes()).digest()[:_MARK_BYTES] for number in range(len(grids))]


def _run(ours: list[bytes], theirs: list[bytes]) -> list[int]:
    """The numbers, among their frames, of as many of our first ones as they have in a row."""
    text = b"".join(theirs)
    count = bisect.bisect(
        range(1, min(len(ours), len(theirs)) + 1), False, key=lambda n: b"".join(ours[:n]) not in text
    )
    first = text.find(b"".join(ours[:count])) // _MARK_BYTES
    numbers = list(range(first, first + count))
    if count and len(ours) - count <= _LAST_FRAMES:
        # A trim is made in the order of decoding, so it can lack B-frames before its last few.
        later = iter(range(first + count, min(first + count + DEEPEST_REORDERING, len(theirs))))
        last = [next((number for number in later if theirs[number] == mark), -1) for mark in ours[count:]]
        numbers += last if -1 not in last else []
    return numbers


def _proved(grids: Grids, copy: Frames, clip: Clip, start: int, numbers: list[int]) -> Comparison | None:
    assert clip.original
    frames = range(start, start + len(numbers))
    ours_s, theirs_s = grids.times_s[frames], clip.grids.times_s[numbers]
    if _hurries(ours_s, theirs_s):
        return None
    with closing(Frames(clip.original)) as original:
        for frame, number in zip(frames, numbers, strict=True):
            if not all(map(np.array_equal, copy[frame], original[number])):
                return None
    sealed = clip.grids.span_of(range(numbers[0], numbers[-1] + 1))
    middle = len(frames) // 2
    return Comparison(
        Part(clip.signer, grids.span_of(frames), sealed, original=clip.original, is_identical=True),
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
    speed = np.clip(np.ptp(theirs_s) / (np.ptp(ours_s) or 1), 1, FASTEST)
    behind_s = ours_s * speed - theirs_s
    return bool((np.maximum.accumulate(behind_s) - behind_s).max() > _SAME_TIME_S * speed)
