"""A clip in the making, and the grids that its seal will hold."""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Protocol

from edge.core.clock import Clock
from edge.core.values import Packet, Pixels, first_shown_s

KEYFRAME_PATIENCE_S = 3.0  # then cut anyway, and let the next clip repeat the part since the last keyframe
MAX_LAG_S = 8.0
_NEGLIGIBLE_LAG_S = 0.3
_LAG_SLACK_S = 0.5


class DeferredGrids(Protocol):
    """Grids of frames that were not decoded as they came. Iterating decodes, so it is left to the writer."""

    def overlaps(self, first_s: float, last_s: float) -> bool: ...

    def __iter__(self) -> Iterator[tuple[float, Pixels]]: ...


@dataclass
class Segment:
    id: str
    events: list[str]
    due_s: float = math.inf
    patience_s: float = KEYFRAME_PATIENCE_S
    is_announced: bool = False  # its id has been given out, so it has to be saved
    packets: list[Packet] = field(default_factory=list)
    size_bytes: int = 0
    samples: list[tuple[float, Pixels]] = field(
        default_factory=list
    )  # the seal's grids, by the time of analysis
    deferred: list[DeferredGrids] = field(default_factory=list)
    lag_s: float = 0.0  # a grid of time t shows the packet of time t - lag_s

    def extend(self, packets: list[Packet]) -> None:
        self.packets += packets
        self.size_bytes += sum(len(packet.data) for packet in packets)

    @property
    def start_s(self) -> float:
        return first_shown_s(self.packets) if self.packets else math.inf

    @property
    def analysed_s(self) -> tuple[float, float]:
        """When its first and last frames were analysed."""
        return self.start_s + self.lag_s, max(packet.time_s for packet in self.packets) + self.lag_s

    def grids(self) -> list[tuple[float, Pixels]]:
        """All of them, in order, by the time from its first frame. This may be slow."""
        first_s, last_s = self.analysed_s
        timed = itertools.chain(self.samples, *self.deferred)
        return sorted(((t - first_s, grid) for t, grid in timed if first_s <= t <= last_s), key=itemgetter(0))


class Grids:
    """Gives each finished segment its grids, and hands it on. Not thread-safe."""

    def __init__(self, clock: Clock, on_segment: Callable[[Segment], None]) -> None:
        self.lag_s = 0.0
        self._clock, self._on_segment = clock, on_segment
        self._samples: deque[tuple[float, Pixels]] = deque()
        self._deferred: deque[DeferredGrids] = deque()
        self._waiting: deque[tuple[Segment, float]] = deque()  # and since when

    def add(self, time_s: float, grid: Pixels) -> None:
        self._samples.append((time_s, grid))
        self.hand_on()

    def add_deferred(self, deferred: DeferredGrids) -> None:
        self._deferred.append(deferred)

    def forget_before(self, time_s: float) -> None:
        needed_s = min(time_s, self._waiting[0][0].start_s) if self._waiting else time_s
        needed_s -= MAX_LAG_S  # the lag may be found only later
        while self._samples and self._samples[0][0] < needed_s:
            self._samples.popleft()
        while len(self._deferred) > 1 and not self._deferred[0].overlaps(needed_s, math.inf):
            self._deferred.popleft()  # never the newest, which is still filling

    def finish(self, segment: Segment) -> None:
        if segment.packets:
            self._waiting.append((segment, self._clock.now_s()))
            self.hand_on()

    def hand_on(self, at_once: bool = False) -> None:
        """A segment waits for the grids of its last frames, where those lag behind."""
        while self._waiting:
            segment, since_s = self._waiting[0]
            segment.lag_s = self.lag_s
            first_s, last_s = segment.analysed_s
            has_come = self._samples and self._samples[-1][0] >= last_s
            is_overdue = self._clock.now_s() - since_s >= self.lag_s + _LAG_SLACK_S
            if not (at_once or self.lag_s <= _NEGLIGIBLE_LAG_S or has_come or is_overdue):
                return
            segment.samples = [sample for sample in self._samples if first_s <= sample[0] <= last_s]
            segment.deferred = [deferred for deferred in self._deferred if deferred.overlaps(first_s, last_s)]
            self._waiting.popleft()
            self._on_segment(segment)
