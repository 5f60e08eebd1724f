"""Time, passed in. Logic runs on monotonic time; wall time only labels things."""

import time
from datetime import UTC, datetime


class Clock:
    def now_s(self) -> float:
        return time.monotonic()

    def wall_s(self) -> float:
        return time.time()

    def wall_at(self, time_s: float) -> datetime:
        """What the wall clock, as it is set now, makes of a monotonic time."""
        return datetime.fromtimestamp(self.wall_s() + time_s - self.now_s(), UTC)

    def label(self, time_s: float) -> str:
        """The same in ISO 8601."""
        return self.wall_at(time_s).isoformat(timespec="milliseconds").replace("+00:00", "Z")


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
