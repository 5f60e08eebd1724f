"""A token bucket."""

import threading

from edge.core.clock import Clock


class RateLimit:
    def __init__(self, per_s: float, burst: float, clock: Clock) -> None:
        self._per_s, self._burst, self._clock = per_s, burst, clock
        self._tokens, self._filled_s = burst, clock.now_s()
        self._lock = threading.Lock()

    def allows(self) -> bool:
        """Whether one more may go now. If so, it is counted."""
        with self._lock:
            now_s = self._clock.now_s()
            self._tokens = min(self._tokens + (now_s - self._filled_s) * self._per_s, self._burst)
            self._filled_s = now_s
            is_allowed = self._tokens >= 1
            self._tokens -= is_allowed
            return is_allowed
