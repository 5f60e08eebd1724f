"""The verdict on a video that has no seal."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from edge.forensics.edits import Edit, Span, joined, paths_of
from edge.forensics.outcome import Outcome, forged, inconclusive
from edge.forensics.passive.fills.search import Fill
from edge.forensics.passive.model import Model, Suspect

_ACCUSING, _ACCUSING_FILL = 0.8, 0.98  # the probability that makes a video forged. Faint things mimic fills.
_SUPPORTING = 0.6  # and from which a suspect counts towards that
_FITTED_S = 10.0  # the model's copies are about this long. A longer video has more chances to mislead.
_CAUTION = {"fill": 0.5, "break": 0.5, "copy": 0.25}  # below 1, as the surprises of one view soon recur
_LEAST_DURATION_S = 3.0
_LEAST_SHARE_WITH_NOISE = 0.01
_STUTTER_INTERVAL_S = 5.0  # more than three breaks, this close on average, are the camera's own
_BESIDE_S = 0.5


@dataclass
class Evidence:
    duration_s: float = 0.0
    suspects: list[Suspect] = field(default_factory=list)
    fills: list[Fill] = field(default_factory=list)
    as_published: list[Edit] = field(default_factory=list)  # what the paper's own rule accuses
    moving: list[Span] = field(default_factory=list)  # the windows in which the camera moves
    shares_with_noise: list[float] = field(default_factory=list)  # one for each window


def verdict_on(evidence: Evidence, model: Model, damaged: Sequence[Span] = ()) -> Outcome:
    duration_s, moving = evidence.duration_s, joined(evidence.moving)
    if duration_s < _LEAST_DURATION_S or not evidence.shares_with_noise:
        return inconclusive("the video is too short to learn what is normal in it", duration_s=duration_s)

    likely = list(_likely(evidence, model, damaged))
    regions = [edit for edit in likely if edit.kind not in ("frames_deleted", "frames_frozen")]
    breaks = [edit for edit in likely if edit not in regions and not _beside(edit.span, moving)]
    stutters = len(breaks) > max(3, duration_s / _STUTTER_INTERVAL_S)
    edits = regions if stutters else regions + breaks
    accusing = {edit.kind for edit in edits if _accuses(edit, breaks)}
    # A doubtful trail may be more of a sure one, but a cut or a copy says nothing for it.
    edits = [edit for edit in edits if accusing and (edit.kind != "object_removed" or edit.kind in accusing)]
    edits += [edit for edit in evidence.as_published if not _beside(edit.span, damaged)]
    limits = list(_limits(evidence, stutters))
    details: dict[str, Any] = {"duration_s": duration_s, "not_covered": moving, "limits": limits}
    if edits:
        return forged(_distinct(edits), **details)
    if sum(span.length_s for span in moving) > duration_s / 2:
        return inconclusive(
            "the camera moves or the view changes, and the analysis needs a fixed one", **details
        )
    if np.median(evidence.shares_with_noise) < _LEAST_SHARE_WITH_NOISE:
        reason = "nothing was found, but compression has erased the noise in which a fill would show"
        return inconclusive(reason, **details)
    return Outcome(
        "no_evidence", "No sign of editing was found, which without a seal proves nothing.", **details
    )


def _likely(evidence: Evidence, model: Model, damaged: Sequence[Span]) -> Iterator[Edit]:
    weighed: list[tuple[str, Edit, float]] = [("fill", *fill) for fill in evidence.fills]
    weighed += [
        (sign, edit, float(model[sign].log_odds(np.array(each)))) for sign, edit, each in evidence.suspects
    ]
    for sign, edit, own_log_odds in weighed:
        chances = max(evidence.duration_s / max(edit.span.length_s, _FITTED_S), 1)
        log_odds = own_log_odds - _CAUTION[sign] * math.log(chances)
        probability = float(1 + np.tanh(log_odds / 2)) / 2
        starts_s = (edit.span.start_s, edit.source_s or edit.span.start_s)
        is_whole = not any(_beside(Span(at_s, at_s + edit.span.length_s), damaged) for at_s in starts_s)
        if probability >= _SUPPORTING and is_whole:
            yield replace(edit, probability=probability)


def _accuses(edit: Edit, breaks: list[Edit]) -> bool:
    """A copy with a jump beside it has two witnesses."""
    seams = [seam for seam in breaks if edit.source_s is not None and _beside(seam.span, [edit.span])]
    doubt = (1 - _probability(edit)) * (1 - max(map(_probability, seams), default=0))
    return 1 - doubt >= (_ACCUSING_FILL if edit.kind == "object_removed" else _ACCUSING)


def _probability(edit: Edit) -> float:
    return edit.probability or 0


def _distinct(edits: list[Edit]) -> list[Edit]:
    """One finding for each trail, across windows. A copy explains a fill, and either explains a seam."""
    copies: list[Edit] = []
    for edit in sorted(edits, key=lambda edit: -edit.span.length_s):
        repeated = (copy.span for copy in copies if not copy.path)
        if edit.source_s is not None and not any(map(edit.span.overlaps, repeated)):
            copies.append(edit)
    copied = [edit.span for edit in copies]
    pieces = [edit for edit in edits if edit.kind == "object_removed" and not _beside(edit.span, copied)]
    fills, unrest = [], {frame: each for edit in pieces for frame, each in edit.unrest.items()}
    for path in paths_of(
        sorted((spot for edit in pieces for spot in edit.path), key=lambda spot: spot.frame)
    ):
        span = Span(path[0].time_s, path[-1].time_s)
        best = max((edit for edit in pieces if edit.span.overlaps(span)), key=_probability)
        if span.length_s >= min(_BESIDE_S, best.span.length_s):  # a speck that came loose is no finding
            shown = {spot.frame: unrest[spot.frame] for spot in path if spot.frame in unrest}
            fills.append(replace(best, span=span, path=tuple(path), unrest=shown))
    explained = copied + [edit.span for edit in fills]
    breaks = [edit for edit in edits if not edit.path and not _beside(edit.span, explained)]
    frozen = [edit.span for edit in breaks if edit.span.length_s]
    return copies + fills + [edit for edit in breaks if edit.span.length_s or not _beside(edit.span, frozen)]


def _limits(evidence: Evidence, stutters: bool) -> Iterator[str]:
    yield "Without a seal, a careful edit can leave no trace, and a finding is a strong sign but no proof."
    if (share := float(np.mean(evidence.shares_with_noise))) < 0.5:
        yield f"Only {share:.0%} of the picture has kept its noise. Elsewhere, a pasted fill would not show."
    if evidence.moving:
        yield "Where the camera moves, only copies were looked for."
    if stutters:
        yield "The video stutters throughout, so a cut or a freeze cannot be told from the camera's own."


def _beside(span: Span, others: Sequence[Span]) -> bool:
    return any(Span(span.start_s - _BESIDE_S, span.end_s + _BESIDE_S).overlaps(other) for other in others)
