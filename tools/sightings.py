"""Records the cues of every track in labelled clips, with what the labels say of each."""

from collections.abc import Iterator
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from edge.alarms.pipeline import Pipeline
from edge.config.detection import DetectionSettings
from edge.core.values import Box, Floats
from edge.detectors.activity import detector
from edge.detectors.activity.tracks import evidence
from edge.detectors.activity.tracks.cues import Cues, cues_of
from edge.detectors.activity.tracks.track import MOST_EVIDENCE
from edge.sources.frames import Sampler
from tools.labelled_clips import LATE_S, LabelledClip

NONE = -1
_LINGERING_S = 1.2  # a blob where the visitor has just been is neither right nor wrong
_LENIENCE = 1.5
_LEAST_OVERLAP = 0.2
_SHORTEST_VISIT_S = 3.0


class Sighting(NamedTuple):
    cues: Cues
    track: int
    whole: int | None  # the track that it broke off
    time_s: float
    elapsed_s: float
    age_s: float
    box: Box


Recording = tuple[LabelledClip, list[Sighting]]


def sightings_in(clip: LabelledClip, lenient: bool) -> list[Sighting]:
    """The weights decide what the background learns. Lenient ones show the fit what a mistake leads to."""
    weights = {name: dict(getattr(evidence, name)) for name in ("STIRRING", "STANDING")}
    for each in weights.values():
        each["bias"] += lenient * _LENIENCE
    settings, seen = DetectionSettings(detectors=("motion",)), []

    def noted(track, tracks, residual, *more) -> Cues:
        cues, box = cues_of(track, tracks, residual, *more), track.blob.box(residual.noise.shape)
        seen.append(
            Sighting(cues, track.id, track.whole_id, track.seen_s, residual.elapsed_s, track.age_s, box)
        )
        return cues

    pipeline, sampler = Pipeline(settings), Sampler(settings.rate_hz)
    with patch.object(detector, "cues_of", noted), patch.multiple(evidence, **weights):
        for frame in clip.frames():
            if sampler.wants(frame.time_s):
                pipeline.process(frame)
    return seen


def table_of(recordings: list[Recording]) -> dict[str, Floats]:
    """A column for each cue, and for each key of the rows below."""
    rows: list[dict] = []
    for number, (clip, sightings) in enumerate(recordings):
        rows += list(_rows(clip, sightings, number, first_row=len(rows)))
    table = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    for group in ("moment", "arrival_of", "false_track"):  # numbered anew, so that no two clips share one
        numbers = np.unique(table[group] * len(recordings) + table["clip"], return_inverse=True)[1]
        table[group] = np.where(table[group] == NONE, NONE, numbers)
    return table


def _rows(clip: LabelledClip, sightings: list[Sighting], number: int, first_row: int) -> Iterator[dict]:
    last: dict[int | None, tuple[int, float]] = {}  # each track's row and time
    for row, each in enumerate(sightings, first_row):
        frame = round(each.time_s * clip.rate_hz)
        before, before_s = last.get(each.track) or last.get(each.whole) or (NONE, each.time_s)
        visit = next((span for span in clip.visits if span[0] <= frame <= span[1]), None)
        is_false = any(first <= frame <= end for first, end in clip.quiet)
        if clip.true_boxes:
            lately = clip.true_boxes[max(frame - round(_LINGERING_S * clip.rate_hz), 0) : frame + 1]
            is_false = not any(_overlap(each.box, box) for box in lately)
            visit = visit if _overlap(each.box, lately[-1]) > _LEAST_OVERLAP else None
        visit_s = (visit[1] - visit[0]) / clip.rate_hz if visit else 0
        yield each.cues._asdict() | {
            "clip": number,
            "before": before,  # the row whose sum this one continues
            "most_carried": MOST_EVIDENCE if each.track in last else 1.0,
            "elapsed_s": each.elapsed_s,
            "unseen_s": max(each.time_s - before_s - each.elapsed_s, 0),
            "fastest": evidence.fastest_gain_per_s(
                each.cues, knows_clutter=each.time_s >= detector.WARM_UP_S
            ),
            "moment": frame if visit else NONE,  # one row of each should alarm
            "visit_share": each.elapsed_s / max(visit_s, _SHORTEST_VISIT_S),
            "arrival_of": visit[0] if visit and frame - visit[0] < LATE_S * clip.rate_hz else NONE,
            "false_track": each.track if is_false else NONE,
            # Without boxes, a still blob during a visit may as well be a ghost as the visitor.
            "is_sure": each.age_s > 0.5 and (is_false or bool(clip.true_boxes)),
        }
        last[each.track] = row, each.time_s


def _overlap(box: Box, other: Box | None) -> float:
    """The share of the first that the other covers."""
    if other is None:
        return 0.0
    width = min(box.right, other.right) - max(box.left, other.left)
    height = min(box.bottom, other.bottom) - max(box.top, other.top)
    return max(width, 0) * max(height, 0) / ((box.right - box.left) * (box.bottom - box.top))
