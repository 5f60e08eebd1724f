"""What is wrong right now and what has been lost, for the log and for `health`."""

import logging
import math
import threading
from collections import Counter, defaultdict

from edge.core.clock import Clock
from edge.core.errors import redact
from edge.core.ratelimit import RateLimit

log = logging.getLogger(__name__)

LOSS_SHOWN_S = 600.0  # a loss is over at once, so it stays up long enough to be noticed
LOGGED_AT_ONCE, THEN_LOGGED_EVERY_S = 10, 600.0


class Problems:
    """At most one cause for each part. A cause is logged when it appears, not each time it recurs.

    A part whose problems come and go is soon logged only now and then. `current` is always up to date.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._causes: dict[str, tuple[str, float]] = {}
        self._logged: dict[str, str] = {}  # the log's last word on each part, unless that is "working again"
        self._unlogged: Counter[str] = Counter()
        self._limits: dict[str, RateLimit] = defaultdict(
            lambda: RateLimit(1 / THEN_LOGGED_EVERY_S, LOGGED_AT_ONCE, clock)
        )
        self._losses: Counter[str] = Counter()
        self._lock = threading.Lock()

    def report(self, part: str, cause: object, for_s: float = math.inf) -> None:
        text, now_s = redact(cause)[:300], self._clock.now_s()
        with self._lock:
            before, until_s = self._causes.get(part, ("", -math.inf))
            self._causes[part] = text, now_s + for_s
            if until_s <= now_s:
                self._logged.pop(part, None)
            if self._logged.get(part) == text:
                return
            if not self._limits[part].allows():
                self._unlogged[part] += before != text or until_s <= now_s
                return
            self._logged[part], unlogged = text, self._unlogged.pop(part, 0)
        postscript = f" (after {unlogged} more that were not logged)" if unlogged else ""
        log.warning("%s: %s%s", part, text, postscript)

    def clear(self, part: str) -> None:
        with self._lock:
            _, until_s = self._causes.pop(part, ("", -math.inf))
            was_logged = self._logged.pop(part, None) is not None
        if was_logged and until_s > self._clock.now_s():
            log.info("%s: working again", part)

    def set(self, part: str, cause: str | None) -> None:
        if cause:
            self.report(part, cause)
        else:
            self.clear(part)

    def current(self) -> dict[str, str]:
        now_s = self._clock.now_s()
        with self._lock:
            return {part: cause for part, (cause, until_s) in self._causes.items() if until_s > now_s}

    def count_loss(self, what: str) -> None:
        with self._lock:
            self._losses[what] += 1

    def losses(self) -> Counter[str]:
        with self._lock:
            return self._losses.copy()
