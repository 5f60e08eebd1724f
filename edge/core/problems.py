"""What is wrong right now and what has been lost, for the log and for `health`."""

import logging
import math
import threading
from collections import Counter

from edge.core.clock import Clock
from edge.core.errors import redact

log = logging.getLogger(__name__)

LOSS_SHOWN_S = 600.0  # a loss is over at once, so it stays up long enough to be noticed


class Problems:
    """At most one cause for each part. A cause is logged when it appears, not each time it recurs."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._causes: dict[str, tuple[str, float]] = {}
        self._losses: Counter[str] = Counter()
        self._lock = threading.Lock()

    def report(self, part: str, cause: object, for_s: float = math.inf) -> None:
        text = redact(cause)[:300]
        is_new = self.current().get(part) != text
        with self._lock:
            self._causes[part] = text, self._clock.now_s() + for_s
        if is_new:
            log.warning("%s: %s", part, text)

    def clear(self, part: str) -> None:
        with self._lock:
            _, until_s = self._causes.pop(part, ("", -math.inf))
        if until_s > self._clock.now_s():
            log.info("%s: working again", part)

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
