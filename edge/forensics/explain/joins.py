"""What lies between two clips that a copy shows one after the other."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from edge.forensics.compare.activity import active_runs
from edge.forensics.comparison import Comparison
from edge.forensics.edits import Edit, Span
from edge.forensics.locate.clips import Clip
from edge.forensics.locate.shelf import Shelf
from edge.forensics.outcome import Counterpart, lasting, listed
from edge.forensics.register.framing import Framing
from edge.seal.grid import COLUMNS, ROWS

_SEAMLESS_S = 0.5
_MOST_TOLD = 3


def judge_joins(compared: Sequence[tuple[Clip, Comparison]], framing: Framing, shelf: Shelf) -> list[str]:
    """Adds any finding or doubt to the comparison after its join, and returns the changes."""
    gaps = [
        gap
        for before, after in itertools.pairwise(compared)
        for gap in _judge(*before, *after, framing, shelf)
    ]
    more = [f"{len(gaps) - _MOST_TOLD} more gaps"] * (len(gaps) > _MOST_TOLD)
    between = f" (with {listed(gaps[:_MOST_TOLD] + more)})" if gaps else ""
    return [f"joined from {len(compared)} clips{between}"] * (len(compared) > 1)


def _judge(
    one: Clip, before: Comparison, other: Clip, after: Comparison, framing: Framing, shelf: Shelf
) -> Iterator[str]:
    at_s, ours, theirs = after.part.span.start_s, one.entry.claim, other.entry.claim
    left_out = (
        (one, Span(before.part.sealed.end_s, ours.duration_s)),
        (other, Span(0, after.part.sealed.start_s)),
    )
    left_out_s = sum(max(span.length_s, 0) for _, span in left_out)
    one_s, other_s = one.entry.start_s, other.entry.start_s
    if one_s is None or other_s is None or one.signer.fingerprint != other.signer.fingerprint:
        if left_out_s > _SEAMLESS_S:
            yield f"{lasting(left_out_s)} left out at {at_s:.1f} s"
            if any(_has_activity(clip, span) for clip, span in left_out):
                after.doubts.append(
                    f"at the join at {at_s:.1f} s, {lasting(left_out_s)} with movement are left "
                    "out, and their seals do not say whether they are one recording"
                )
        return

    skipped_s = other_s + after.part.sealed.start_s - one_s - before.part.sealed.end_s
    steps = theirs.sequence - ours.sequence if ours.chain == theirs.chain else None
    is_one_recording = steps == 1 and abs(other_s - one_s - ours.duration_s) < _SEAMLESS_S
    if steps < 0 if steps else other_s + after.part.sealed.end_s < one_s + before.part.sealed.end_s:
        after.doubts.append(
            f"the clip that begins at {at_s:.1f} s was recorded before the one that it follows"
        )
    elif is_one_recording and left_out_s > _SEAMLESS_S and not ours.chain:
        detail = f"{left_out_s:.1f} s of the recording are missing, where two of its clips meet"
        clip, longer = max(left_out, key=lambda each: each[1].length_s)
        missing_s = sum(longer) / 2
        after.edits.append(Edit("frames_deleted", Span(at_s, at_s), detail, missing_s=missing_s))
        source = clip.original or clip.grids[int(clip.grids.nearest(np.array(missing_s)))]
        after.counterparts[at_s] = Counterpart(clip.signer.claim, missing_s, framing, source)
    elif skipped_s > _SEAMLESS_S:
        between = (steps or 1) - 1
        clips = f" and {between} clip{'s' * (between > 1)}" if between else ""
        yield f"{lasting(skipped_s)}{clips} not shown at {at_s:.1f} s"
        skipped = Span(
            one_s + before.part.sealed.end_s + _SEAMLESS_S, other_s + after.part.sealed.start_s - _SEAMLESS_S
        )
        others = (entry for entry in shelf.beside(one.entry) if entry not in (one.entry, other.entry))
        if (
            between
            or any(
                skipped.overlaps(Span(start_s := entry.start_s or 0, start_s + entry.claim.duration_s))
                for entry in others
            )
            or any(
                span.length_s > _SEAMLESS_S and (clip.entry.claim.chain or _has_activity(clip, span))
                for clip, span in left_out
            )
        ):
            after.doubts.append(
                f"at {at_s:.1f} s the copy skips {lasting(skipped_s)}, in which the camera recorded more"
            )


def _has_activity(clip: Clip, span: Span) -> bool:
    samples = range(*np.searchsorted(clip.grids.times_s, span))
    return bool(active_runs(clip.grids, samples, np.ones((ROWS, COLUMNS), bool)))
