"""A clip in the making, and the grids that its seal will hold."""

import bisect
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from operator import itemgetter

from edge.core.clock import Clock
from edge.core.values import Packet, Pixels

KEYFRAME_PATIENCE_S = 3.0  # then cut anyway, and let the next clip repeat the part since the last keyframe
MAX_LAG_S = 8.0
_NEGLIGIBLE_LAG_S = 0.3
_LAG_SLACK_S = 0.5


@dataclass
class Segment:
    id: str
    events: list[str]
    due_s: float = math.inf
    patience_s: float = KEYFRAME_PATIENCE_S
    is_announced: bool = False  # its id has been given out, so it has to be saved
    packets: list[Packet] = field(default_factory=list)
    size_bytes: int = 0
    samples: list[tuple[float, Pixels]] = field(default_factory=list)  # the seal's grids

    def extend(self, packets: list[Packet]) -> None:
        self.packets += packets
        self.size_bytes += sum(len(packet.data) for packet in packets)

    @property
    def start_s(self) -> float:
        return self.packets[0].time_s if self.packets else math.inf


class Grids:
    """Gives each finished segment its grids, and hands it on. Not thread-safe."""

    def __init__(self, clock: Clock, on_segment: Callable[[Segment], None]) -> None:
        self.lag_s = 0.0  # a grid of time t shows the packet of time t - lag_s
        self._clock, self._on_segment = clock, on_segment
        self._samples: deque[tuple[float, Pixels]] = deque()
        self._waiting: deque[tuple[Segment, float, float]] = (
            deque()
        )  # with its last frame's time, and since when

    def add(self, time_s: float, grid: Pixels) -> None:
        bisect.insort(self._samples, (time_s, grid), key=itemgetter(0))
        self.hand_on()

    def forget_before(self, time_s: float) -> None:
        needed_s = min(time_s, self._waiting[0][0].start_s) if self._waiting else time_s
        while self._samples and self._samples[0][0] < needed_s - MAX_LAG_S:  # the lag may be found later
            self._samples.popleft()

    def finish(self, segment: Segment) -> None:
        if segment.packets:
            self._waiting.append(
                (segment, max(packet.time_s for packet in segment.packets), self._clock.now_s())
            )
            self.hand_on()

    def hand_on(self, at_once: bool = False) -> None:
        """A segment waits for the grids of its last frames, where those lag behind."""
        while self._waiting and (at_once or self._is_due(*self._waiting[0][1:])):
            segment, last_s, _ = self._waiting.popleft()
            shown = ((time_s - self.lag_s, grid) for time_s, grid in self._samples)
            first_s = segment.start_s
            segment.samples = [
                (time_s - first_s, grid) for time_s, grid in shown if first_s <= time_s <= last_s
            ]
            self._on_segment(segment)

    def _is_due(self, last_s: float, since_s: float) -> bool:
        has_come = bool(self._samples) and self._samples[-1][0] - self.lag_s >= last_s
        is_overdue = self._clock.now_s() - since_s >= self.lag_s + _LAG_SLACK_S
        return self.lag_s <= _NEGLIGIBLE_LAG_S or has_come or is_overdue
