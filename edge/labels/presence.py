"""Which labels are in view. On a busy street one event lasts for hours, and the person in it is long gone.

The reverse happens too: somebody who keeps still becomes background, and is in view long after the event.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from edge.config.labels import Label
from edge.core.values import Box, Frame, Pixels, TrackedBox
from edge.labels.recogniser import Sighting
from edge.labels.scenery import Scenery

LINGER_S = 10.0  # rides out a lost track, and the looks that its successor needs
_LOOK_AGAIN_S = 3.0


@dataclass
class Visitor:
    label: Label
    box: Box
    before: Pixels  # the view before it came
    seen_s: float
    sought_s: float = 0.0

    def may_have_stayed(self, frame: Frame) -> bool:
        """A vehicle that has stopped is parked, which is no news."""
        return self.label != "vehicle" and not Scenery(frame.y, self.before).is_unchanged(self.box)


class Presence:
    def __init__(self) -> None:
        self._visitors: dict[tuple[int, Label], Visitor] = {}  # by the track's id

    def add(self, sighting: Sighting) -> None:
        visitor = Visitor(sighting.label, sighting.box, sighting.before, sighting.frame.time_s)
        self._visitors[sighting.track_id, sighting.label] = visitor

    def update(self, tracks: Iterable[TrackedBox], time_s: float) -> None:
        boxes = dict(tracks)
        for (track_id, label), visitor in list(self._visitors.items()):
            if track_id in boxes:
                visitor.box, visitor.seen_s = boxes[track_id], time_s
            elif not 0 <= time_s - visitor.seen_s < LINGER_S:
                del self._visitors[track_id, label]

    def end_event(self, frame: Frame) -> None:
        self._visitors = {key: each for key, each in self._visitors.items() if each.may_have_stayed(frame)}

    def to_look_for(self, frame: Frame) -> Visitor | None:
        """One that has lost its track. Whoever finds it in its box renews `seen_s`."""
        for visitor in self._visitors.values():
            if frame.time_s - max(visitor.seen_s, visitor.sought_s) >= _LOOK_AGAIN_S:
                visitor.sought_s = frame.time_s
                if visitor.may_have_stayed(frame):
                    return visitor
        return None

    @property
    def labels(self) -> frozenset[Label]:
        return frozenset(label for _, label in self._visitors)
