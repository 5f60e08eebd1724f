"""Chooses when to look at which track of one event. `scan` and the daemon both run this."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edge.config.labels import Label
from edge.core.values import Box, Frame, Pixels, TrackedBox
from edge.labels.boxes import area
from edge.labels.evidence import Evidence
from edge.labels.look import look_at
from edge.labels.net import Net
from edge.labels.scenery import Scenery

MOST_LOOKS = 8  # with ever longer waits, these cover a track's first 13 s
MOST_SECOND_LOOKS = 4  # each soon follows a hint of a person, as a far one's score leaps from frame to frame
_FIRST_WAIT_S, _WAIT_GROWTH = 0.3, 1.6
_CLOSER_AREA_RATIO = 1.5  # a thing that has grown by this much earns one more
_MOST_TRACKS = 40  # each keeps a small frame
_BETTER_RATIO = 1.15  # each better look is a new snapshot to send and to store


class Sighting(NamedTuple):
    label: Label
    track_id: int
    box: Box
    frame: Frame
    is_best_look: bool  # at a person, in this event so far
    before: Pixels  # the view before its track came


@dataclass
class _Followed:
    evidence: Evidence
    looks: int = 0
    second_looks: int = 0
    looked_s: float = -math.inf
    largest_area: float = 0.0

    def is_due(self, box: Box, time_s: float) -> bool:
        waited_s = time_s - self.looked_s
        if self._wants_second_look() or area(box) > _CLOSER_AREA_RATIO * self.largest_area:
            return waited_s >= _FIRST_WAIT_S
        return self.looks < MOST_LOOKS and waited_s >= _FIRST_WAIT_S * _WAIT_GROWTH ** (self.looks - 1)

    def note_look(self, box: Box, time_s: float) -> None:
        if self._wants_second_look():
            self.second_looks += 1
        else:
            self.looks += 1
        self.looked_s, self.largest_area = time_s, max(self.largest_area, area(box))

    def _wants_second_look(self) -> bool:
        return self.evidence.may_be_a_person and self.second_looks < MOST_SECOND_LOOKS


class Recogniser:
    """Reads no clock. It may be shown every frame, or only those that there is time for."""

    def __init__(self, net: Net) -> None:
        self._net = net
        self._followed: dict[int, _Followed] = {}  # the longest unseen first
        self._best_quality = 0.0

    def process(self, frame: Frame, tracks: Sequence[TrackedBox], scenery: Scenery) -> list[Sighting]:
        """Takes one look at most: at the due track that has had the fewest, and of those the largest."""
        self._follow(tracks, scenery)
        due = [track for track in tracks if self._followed[track.id].is_due(track.box, frame.time_s)]
        if not due:
            return []
        track = min(due, key=lambda track: (self._followed[track.id].looks, -area(track.box)))
        followed = self._followed[track.id]
        followed.note_look(track.box, frame.time_s)
        detections = look_at(track.box, frame.picture(), self._net)
        before = followed.evidence.before
        return [
            Sighting(label, track.id, box, frame, label == "person" and self._is_best(score, box), before)
            for label, score, box in followed.evidence.add(detections, track.box, scenery)
        ]

    def _follow(self, tracks: Sequence[TrackedBox], scenery: Scenery) -> None:
        for track in tracks:
            self._followed[track.id] = self._followed.pop(track.id, _Followed(Evidence(scenery.before)))
        for track_id in list(self._followed)[: -max(_MOST_TRACKS, len(tracks))]:
            del self._followed[track_id]

    def _is_best(self, score: float, box: Box) -> bool:
        """Large and plain to see, and better whole than cut by the frame's edge."""
        is_cut = min(box.left, box.top, 1 - box.right) < 0.01
        quality = score * math.sqrt(area(box)) * (0.5 if is_cut else 1)
        if is_best := quality > _BETTER_RATIO * self._best_quality:
            self._best_quality = quality
        return is_best
