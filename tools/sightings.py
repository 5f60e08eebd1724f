"""Records the cues of every track in labelled clips, with what the labels say of each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from unittest.mock import patch

import numpy as np

from edge.alarms.pipeline import Pipeline
from edge.config.detection import DetectionSettings
from edge.core.values import Floats, Ints, Pixels
from edge.detectors.activity.detector import WARM_UP_S
from edge.detectors.activity.tracks.blobs import Blob
from edge.detectors.activity.tracks.cues import CUE_NAMES
from edge.detectors.activity.tracks.evidence import FASTEST_GAIN_PER_S
from edge.detectors.activity.tracks.track import MOST_EVIDENCE, Track
from edge.detectors.shared.picture import grown
from edge.sources.frames import Sampler
from tools.labelled_clips import LATE_S, SEEN, LabelledClip

NONE = -1
_LINGERING_S = 1.0  # a blob where the visitor has just been is neither right nor wrong
_LEAST_OVERLAP = 0.6
_SHORTEST_VISIT_S = 3.0
_STIRRING = CUE_NAMES.index("stirring")
_GROUPS = ("track", "moment", "visit")


@dataclass(frozen=True)
class Sightings:
    """A row for each track in each picture. `sightings_in` says what the columns hold."""

    columns: dict[str, np.ndarray]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def __len__(self) -> int:
        return len(self["before"])

    @classmethod
    def joined(cls, parts: Sequence["Sightings"]) -> "Sightings":
        """Rows and groups are numbered on, so that no two parts share one."""
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0].columns}
        lengths = [len(part) for part in parts]
        for name in ("before", *_GROUPS):
            counts = lengths if name == "before" else [part[name].max() + 1 for part in parts]
            columns[name] += np.repeat(np.cumsum([0, *counts[:-1]]), lengths) * (columns[name] != NONE)
        return cls(columns)

    @cached_property
    def generations(self) -> list[Ints]:
        """The rows in groups, each of which continues only rows of earlier groups."""
        depths: list[int] = []
        for before in self["before"].tolist():
            depths.append(0 if before == NONE else depths[before] + 1)
        order = np.argsort(depths, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(np.take(depths, order))) + 1)

    def best(self, group: str, scores: Floats, among: np.ndarray | bool = True) -> Ints:
        """The row with the highest score in each group."""
        rows = np.flatnonzero((self[group] != NONE) & among)
        rows = rows[np.lexsort((-scores[rows], self[group][rows]))]
        return rows[np.diff(self[group][rows], prepend=NONE) != 0]


def sightings_in(clip: LabelledClip) -> Sightings | None:
    settings, rows = DetectionSettings(detectors=("motion", "codebook")), []
    last: dict[int | None, tuple[int, float]] = {}  # each track's row and time
    truths = clip.visitor_blocks() if clip.visitor_blocks else None

    def noted(track: Track, cues: Floats, elapsed_s: float) -> Floats:
        usual_cues = add_cues(track, cues, elapsed_s)
        before, before_s = last.get(track.id) or last.get(track.whole_id) or (NONE, track.seen_s)
        rows.append(
            _labels_of(track.blob, frame.index, elapsed_s, clip, truths)
            | {
                "cues": np.concatenate([cues, usual_cues]),
                "fastest": FASTEST_GAIN_PER_S * float(cues[_STIRRING]),
                "track": rows[before]["track"] if track.id in last else len(last),
                "before": before,  # the row whose sum this one continues
                "most_carried": MOST_EVIDENCE if track.id in last else 1.0,
                "elapsed_s": elapsed_s,
                "unseen_s": max(track.seen_s - before_s - elapsed_s, 0),
                "is_novel": track.novelty > 1,
            }
        )
        last[track.id] = len(rows) - 1, track.seen_s
        return usual_cues

    pipeline, sampler, add_cues = Pipeline(settings), Sampler(settings.rate_hz), Track.add_cues
    with patch.object(Track, "add_cues", noted):
        for frame in clip.frames():
            if sampler.wants(frame.time_s):
                pipeline.process(frame)
    return Sightings({name: np.array([row[name] for row in rows]) for name in rows[0]}) if rows else None


def _labels_of(blob: Blob, frame: int, elapsed_s: float, clip: LabelledClip, truths: Pixels | None) -> dict:
    visit = next((n for n, (first, last) in enumerate(clip.visits) if first <= frame <= last), NONE)
    is_false = is_quiet = any(first <= frame <= last for first, last in clip.quiet)
    is_visitor = False  # footage without masks says when somebody is there, but not which blob they are
    if truths is not None:
        lately = truths[max(frame - math.ceil(_LINGERING_S * clip.rate_hz), 0) : frame + 1].any(axis=0)
        is_false = not blob.blocks_among(grown(lately, by=2))
        overlap = blob.blocks_among(grown(truths[frame] == SEEN, by=1)) / blob.block_count
        is_visitor = overlap >= _LEAST_OVERLAP
        visit = visit if overlap else NONE
    first_s, last_s = np.divide(clip.visits[visit], clip.rate_hz) if visit != NONE else (0, 0)
    return {
        "is_visitor": is_visitor,
        "is_false": is_false,
        "is_quiet": is_quiet,
        "is_staged": truths is not None,
        "visit": visit,
        "moment": NONE if visit == NONE else frame,  # one row of each should alarm
        "is_early": frame / clip.rate_hz < max(first_s, WARM_UP_S) + LATE_S / 2,
        "visit_share": elapsed_s / max(last_s - first_s, _SHORTEST_VISIT_S),
    }
