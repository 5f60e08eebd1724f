"""Labels the events of a file. With no camera to keep up with, every look that is due is taken."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from edge.config.labels import Label
from edge.core.values import Event, Frame, TrackedBox
from edge.labels.net import Net
from edge.labels.recogniser import Recogniser
from edge.labels.scenery import Past


class FileLabeller:
    def __init__(self, net: Net) -> None:
        self.labels: dict[int, set[Label]] = defaultdict(set)  # by the event's number
        self._net, self._past = net, Past()
        self._activity: tuple[int, Recogniser] | None = None

    def process(self, frame: Frame, events: Iterable[Event], tracks: Sequence[TrackedBox]) -> None:
        scenery = self._past.scenery_of(frame)
        for event in events:
            if event.kind == "activity":
                self._activity = (event.number, Recogniser(self._net)) if event.phase == "start" else None
        if self._activity:
            number, recogniser = self._activity
            self.labels[number] |= {seen.label for seen in recogniser.process(frame, tracks, scenery)}
