"""The verdict on a copy, from its comparisons with one clip or several."""

from collections import ChainMap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from edge.forensics.compare.activity import LEAST_SAMPLES
from edge.forensics.comparison import Comparison
from edge.forensics.edits import Edit, joined
from edge.forensics.explain.changes import of_the_ends
from edge.forensics.outcome import Outcome, Trace, and_more, forged, inconclusive, listed, when, where

_UNDATED = "nothing moves in it that could date it, and any quiet moment of this view would look the same"
_ONLY_BY_LENGTH = "nothing else moves in this copy, so only its view and length tie it to this clip"
_NOT_BY_SEAL = "Faces, number plates and clocks were not compared"
_MOST_TOLD = 3


def verdict_on(comparisons: Sequence[Comparison], joins: Sequence[str] = ()) -> Outcome:
    """`joins` are the changes that joining the clips made."""
    edits = [edit for each in comparisons for edit in each.edits]
    covers = [cover for each in comparisons for cover in each.covers]
    doubts = [doubt for each in comparisons for doubt in each.doubts]
    is_dated = any(each.is_dated for each in comparisons)
    in_detail = all(each.part.original for each in comparisons)
    details = _details(comparisons, in_detail)
    details["is_dated"] = is_dated
    if is_dated or edits:
        first, last = comparisons[0], comparisons[-1]
        details["changes"] = [*first.changes, *joins, *of_the_ends(first.part, last.part)]
        details["parts"] = [each.part for each in comparisons]
    if edits:
        besides = [*[_ONLY_BY_LENGTH] * (not is_dated), *doubts, *map(_told, covers)]
        details["limits"] += [f"Apart from the findings, {doubt}." for doubt in besides[:_MOST_TOLD]]
        return forged(edits, **details)
    if doubts:
        details["limits"] += [f"Also, {doubt}." for doubt in doubts[1 : 1 + _MOST_TOLD]]
        return inconclusive(doubts[0], edits=covers if is_dated else [], **details)
    if covers:
        main = max(covers, key=lambda cover: cover.span.length_s)
        outcome = inconclusive(_told(main) + and_more(len(covers) - 1), edits=covers, **details)
        rest = "The rest matches" if is_dated else f"The rest matches, but {_UNDATED}"
        return replace(outcome, summary=f"{outcome.summary} The camera saw no clear movement there. {rest}.")
    if not is_dated:
        return inconclusive(f"the copy shows the sealed view, but {_UNDATED}", **details)
    return Outcome("consistent", _match(details, in_detail), **details)


def _details(comparisons: Sequence[Comparison], in_detail: bool) -> dict[str, Any]:
    traces = [each.trace for each in comparisons if each.trace]
    details = {
        "limits": list(_limits(traces, in_detail)),
        "not_covered": joined(gap for each in comparisons for gap in each.not_covered),
        "counterparts": dict(ChainMap(*(each.counterparts for each in comparisons))),
        "signer": comparisons[0].part.signer,
    }
    if traces:
        times_s = np.concatenate([trace.times_s for trace in traces])
        details["trace"] = traces[0]._replace(
            times_s=times_s, values=np.concatenate([each.values for each in traces])
        )
    return details


def _limits(traces: Sequence[Trace], in_detail: bool) -> Iterator[str]:
    if not in_detail:
        yield f"{_NOT_BY_SEAL}: a seal keeps only coarse pictures. --archive compares them with the original."
    if steps_s := [np.median(np.diff(trace.times_s)) for trace in traces if len(trace.times_s) > 1]:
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
    if all(part.is_identical for part in details["parts"]):
        besides = f" It was only {listed(details['changes'])}." if details["changes"] else ""
        return f"Every frame of this copy is identical to the camera's own.{besides}"
    told = f"This copy was {listed(details['changes'])}."
    if in_detail:
        exception = f", except for {unseen_s:.1f} s that could not be compared" if unseen_s else ""
        return f"{told} It matches the camera's own pictures in detail{exception}."
    exception = f", except for {unseen_s:.1f} s that the seal does not cover" if unseen_s else ""
    return f"{told} Its scene and movement match the seal{exception}. {_NOT_BY_SEAL}; --archive does that."
