"""Ids that are unique and sort in the order they were made, whatever the wall clock does."""

import math
import os
import threading
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from edge.core.clock import Clock

_EPOCH = datetime.fromtimestamp(0, UTC)
_MILLISECOND = timedelta(milliseconds=1)
_LEAST_STEP_S = 0.25
_LAYOUT = "%Y%m%d-%H%M%S-%f"


class Ids:
    """The time in UTC, kept from running backwards, and a random tail: 20270301-174501-250-9f3a."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._latest_ms = 0
        self._run, self._run_offset_s = "", math.inf
        self._lock = threading.RLock()

    def new(self) -> str:
        with self._lock:
            self._latest_ms = max(int(self._clock.wall_s() * 1000), self._latest_ms + 1)
            moment = _EPOCH + self._latest_ms * _MILLISECOND
        return f"{_written(moment)}-{os.urandom(2).hex()}"

    def run(self) -> str:
        """Names this run of the daemon. A step of the clock begins another, so no run has a time twice."""
        with self._lock:
            offset_s = self._clock.wall_s() - self._clock.now_s()
            if abs(offset_s - self._run_offset_s) > _LEAST_STEP_S:
                self._run, self._run_offset_s = self.new(), offset_s
            return self._run

    def follow(self, earlier_id: str) -> None:
        """Make every later id sort after this one, from an earlier run."""
        with suppress(ValueError), self._lock:
            moment = datetime.strptime(earlier_id.rpartition("-")[0], _LAYOUT).replace(tzinfo=UTC)
            self._latest_ms = max(self._latest_ms, (moment - _EPOCH) // _MILLISECOND)


def serial_at(wall_s: float) -> str:
    """Sorts among the ids that were made at that time."""
    return _written(_EPOCH + timedelta(seconds=min(max(wall_s, 0), 1e11)))


def _written(moment: datetime) -> str:
    return moment.strftime(_LAYOUT)[:-3]
