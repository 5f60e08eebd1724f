"""Time, passed in. Logic runs on monotonic time; wall time only labels things."""

import time
from datetime import UTC, datetime

_EARLIEST_TRUE_TIME_S = datetime(2026, 1, 1, tzinfo=UTC).timestamp()


def iso_time(moment: datetime) -> str:
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


class Clock:
    def now_s(self) -> float:
        return time.monotonic()

    def wall_s(self) -> float:
        return time.time()

    def is_set(self) -> bool:
        """A Pi has no battery for its clock, and may start in 1970."""
        return self.wall_s() >= _EARLIEST_TRUE_TIME_S

    def label(self, time_s: float) -> str:
        """What the wall clock, as it is set now, makes of a monotonic time."""
        return iso_time(datetime.fromtimestamp(self.wall_s() + time_s - self.now_s(), UTC))


class Backoff:
    """Pauses that double after each failure, up to a limit."""

    def __init__(self, first_s: float, longest_s: float) -> None:
        self._first_s = self._next_s = first_s
        self._longest_s = longest_s

    def next_s(self) -> float:
        pause_s, self._next_s = self._next_s, min(2 * self._next_s, self._longest_s)
        return pause_s

    def reset(self) -> None:
        self._next_s = self._first_s
