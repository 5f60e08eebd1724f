"""Which labels are in view. On a busy street one event lasts for hours, and the person in it is long gone."""

from collections.abc import Iterable

from edge.config.labels import Label
from edge.core.values import TrackedBox

LINGER_S = 10.0  # rides out a lost track, and the looks that its successor needs


class Presence:
    def __init__(self) -> None:
        self._seen_s: dict[tuple[int, Label], float] = {}

    def add(self, track_id: int, label: Label, time_s: float) -> None:
        self._seen_s[track_id, label] = time_s

    def update(self, tracks: Iterable[TrackedBox], time_s: float) -> None:
        present = {track.id for track in tracks}
        self._seen_s = {
            (track_id, label): time_s if track_id in present else seen_s
            for (track_id, label), seen_s in self._seen_s.items()
            if track_id in present or time_s - seen_s < LINGER_S
        }

    @property
    def labels(self) -> frozenset[Label]:
        return frozenset(label for _, label in self._seen_s)
