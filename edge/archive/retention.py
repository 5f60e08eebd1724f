"""Which clips go: a pure function of what is stored, the limits, and the free space."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

DAY_S = 86_400
# However much is kept, other clips get this share of the size limit. Else a new alarm would have no room.
LEAST_SHARE = 0.25


class Candidate(NamedTuple):
    folder: str
    id: str
    size_bytes: int
    age_s: float  # in running time


class Queue(NamedTuple):
    """Clips of equal worth. They are read only as far as they are needed, however many there are."""

    size_bytes: int
    oldest_first: Iterable[Candidate]


class Stock(NamedTuple):
    """Clips under the same limits."""

    settings: str  # the group that has its `keep_days` and `max_size_mb`
    queues: Sequence[Queue]  # least worth first, and without what is kept
    kept_bytes: int = 0
    keep_s: float = math.inf
    max_bytes: float = math.inf

    @property
    def size_bytes(self) -> int:
        return self.kept_bytes + sum(queue.size_bytes for queue in self.queues)


class Disk(NamedTuple):
    setting: str
    free_bytes: int
    floors_bytes: Sequence[int]  # what should stay free: the first of these that can be reached


class Doomed(NamedTuple):
    clip: Candidate
    limit: str


@dataclass
class Plan:
    doomed: list[list[Doomed]] = field(default_factory=list)  # for each stock
    short_bytes: int = 0  # of the first floor, even if all that may go went


def plan(stocks: Sequence[Stock], disk: Disk, incoming_bytes: int = 0) -> Plan:
    """Makes room for a new clip in the last stock. For free space, earlier stocks go first.

    Nothing goes for a floor that cannot be reached: something else has filled the disk, or kept video has.
    """
    result, free_bytes = Plan(), disk.free_bytes - incoming_bytes
    drains = [_Drain(stock) for stock in stocks]
    for stock, drain in zip(stocks, drains, strict=True):
        room_bytes = max(stock.max_bytes - stock.kept_bytes, LEAST_SHARE * stock.max_bytes)
        room_bytes -= incoming_bytes if drain is drains[-1] else 0
        free_bytes += drain.take_older_than(stock.keep_s, f"{stock.settings}.keep_days")
        free_bytes += drain.take(drain.left_bytes - room_bytes, f"{stock.settings}.max_size_mb")
        result.doomed.append(drain.doomed)
    reachable_bytes = free_bytes + sum(drain.left_bytes for drain in drains)
    result.short_bytes = max([0, *(floor - reachable_bytes for floor in disk.floors_bytes[:1])])
    floor_bytes = next((floor for floor in disk.floors_bytes if floor <= reachable_bytes), -math.inf)
    for drain in drains:
        free_bytes += drain.take(floor_bytes - free_bytes, disk.setting)
    return result


def crowding(stock: Stock, kept_bytes: int, short_bytes: int) -> str | None:
    """What to tell the owner, if kept video leaves no room. `kept_bytes` are those of all stocks."""
    if 0 < short_bytes <= kept_bytes:
        return "kept video leaves no room on the disk; export and release some"
    if stock.kept_bytes > (1 - LEAST_SHARE) * stock.max_bytes:
        return f"kept video leaves no room within {stock.settings}.max_size_mb; release some, or raise it"
    return None


class _Drain:
    """Takes from the fronts of a stock's queues. Each method returns the bytes that it took."""

    def __init__(self, stock: Stock) -> None:
        self.doomed: list[Doomed] = []
        self._left_bytes = [queue.size_bytes for queue in stock.queues]
        self._rests: list[Iterator[Candidate]] = [iter(queue.oldest_first) for queue in stock.queues]
        self._fronts = [next(rest, None) for rest in self._rests]

    @property
    def left_bytes(self) -> int:
        return sum(self._left_bytes)

    def take_older_than(self, age_s: float, limit: str) -> int:
        before_bytes = self.left_bytes
        for number in range(len(self._fronts)):
            while (clip := self._fronts[number]) and clip.age_s > age_s:
                self._doom(number, clip, limit)
        return before_bytes - self.left_bytes

    def take(self, wanted_bytes: float, limit: str) -> int:
        before_bytes = self.left_bytes
        for number in range(len(self._fronts)):
            while before_bytes - self.left_bytes < wanted_bytes and self._left_bytes[number] > 0:
                if not (clip := self._fronts[number]):
                    return before_bytes - self.left_bytes  # the rest of this queue is for the next plan
                self._doom(number, clip, limit)
        return before_bytes - self.left_bytes

    def _doom(self, number: int, clip: Candidate, limit: str) -> None:
        self.doomed.append(Doomed(clip, limit))
        self._left_bytes[number] -= clip.size_bytes
        self._fronts[number] = next(self._rests[number], None)
