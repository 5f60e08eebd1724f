"""The verdict on a copy, from its comparisons with one clip or several."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from edge.forensics.edits import Edit, joined
from edge.forensics.outcome import Outcome, forged, inconclusive, listed, when, where
from edge.forensics.sealed.activity import LEAST_SAMPLES
from edge.forensics.sealed.changes import of_the_ends
from edge.forensics.sealed.compare import Comparison

UNDATED = "nothing moves in it that could date it, and any quiet moment of this view would look the same"
_NOT_BY_SEAL = "Faces, number plates and clocks were not compared"


def verdict_on(comparisons: Sequence[Comparison], joins: Sequence[str] = ()) -> Outcome:
    """`joins` are the changes that joining the clips made."""
    first, last = comparisons[0], comparisons[-1]
    changes = [*first.changes, *joins, *of_the_ends(first.part, last.part)]
    edits = [edit for each in comparisons for edit in each.edits]
    covers = [cover for each in comparisons for cover in each.covers]
    doubts = [doubt for each in comparisons for doubt in each.doubts]
    in_detail = all(each.part.original for each in comparisons)
    is_placed = any(each.is_dated or each.edits for each in comparisons)
    details: dict[str, Any] = {
        "changes": changes if is_placed else [],
        "limits": list(_limits(comparisons, in_detail)),
        "not_covered": joined(gap for each in comparisons for gap in each.not_covered),
        "parts": [each.part for each in comparisons] if is_placed else [],
        "counterparts": {
            time_s: found for each in comparisons for time_s, found in each.counterparts.items()
        },
        "signer": first.part.signer,
    }
    if traces := [each.trace for each in comparisons if each.trace]:
        times_s, values = (
            np.concatenate(each) for each in zip(*(trace[1:3] for trace in traces), strict=True)
        )
        details["trace"] = traces[0]._replace(times_s=times_s, values=values)
    if edits:
        if not any(each.is_dated for each in comparisons):
            doubts.insert(
                0, "nothing else moves in this copy, so only its view and length tie it to this clip"
            )
        details["limits"] += [
            f"Apart from the findings, {doubt}." for doubt in (*doubts[:3], *map(_told, covers[:3]))
        ]
        return forged(edits, **details)
    if doubts:
        details["limits"] += [f"Also, {doubt}." for doubt in doubts[1:4]]
        return inconclusive(doubts[0], edits=covers * is_placed, **details)
    if covers:
        main = max(covers, key=lambda cover: cover.span.length_s)
        others = f", and there are {len(covers) - 1} more such places" if len(covers) > 2 else ""
        others = ", and there is one more such place" if len(covers) == 2 else others
        rest = "The rest matches" if is_placed else f"The rest matches, but {UNDATED}"
        outcome = inconclusive(_told(main) + others, edits=covers, **details)
        return replace(outcome, summary=f"{outcome.summary} Nothing that moved is hidden by it. {rest}.")
    if not is_placed:
        return inconclusive(f"the copy shows the sealed view, but {UNDATED}", **details)
    return Outcome("consistent", _match(details, in_detail), **details)


def _limits(comparisons: Sequence[Comparison], in_detail: bool) -> Iterator[str]:
    if not in_detail:
        yield f"{_NOT_BY_SEAL}: a seal keeps only coarse pictures. --archive compares them with the original."
    if steps_s := [
        np.median(np.diff(each.trace.times_s))
        for each in comparisons
        if each.trace and len(each.trace.times_s) > 1
    ]:
        slight = (
            "no stronger than the marks of this copy's compression"
            if in_detail
            else "narrower than about a thirtieth of the picture, very faint"
        )
        shortest_s = LEAST_SAMPLES * max(steps_s)
        yield f"An edit would not show if it were {slight}, or lasted under {shortest_s:.1f} s."
    yield "Sound was not compared."


def _told(cover: Edit) -> str:
    return f"{when(cover.span)}, {cover.detail} ({where(cover.box)})"


def _match(details: dict[str, Any], in_detail: bool) -> str:
    unseen_s = sum(gap.length_s for gap in details["not_covered"])
    told = f"This copy was {listed(details['changes'])}."
    if in_detail:
        exception = f", except for {unseen_s:.1f} s of which those hold no picture" if unseen_s else ""
        return f"{told} It matches the camera's own pictures in detail{exception}."
    exception = f", except for {unseen_s:.1f} s that the seal does not cover" if unseen_s else ""
    return f"{told} Its scene and movement match the seal{exception}. {_NOT_BY_SEAL}; --archive does that."
