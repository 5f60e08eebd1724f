"""How much of the daemon its visitors may take."""

import threading
from functools import lru_cache

from edge.core.clock import Clock
from edge.core.ratelimit import RateLimit

MAX_HEADER_BYTES = 16 * 1024
MAX_BODY_BYTES = 128 * 1024  # the most zones with the most corners, to full precision, take 100 KB
PIECE_BYTES = 120 * 1024  # of an upload
MAX_COPY_BYTES = 200 * 10**6
MAX_EXPORT_BYTES = 10**9  # of clips: an hour at 2 Mbit/s
MAX_STREAMS = 4
MAX_CONNECTIONS = 64
SILENCE_S = 30
MAX_VIEWERS = 8
VIEWER_GONE_S = 5.0
REQUESTS_PER_S = 60  # behind a proxy all viewers share one address, and each asks 6 times a second
REQUEST_BURST = 200
MAX_ADDRESSES = 256


class Requests:
    """An allowance for each address."""

    def __init__(self, clock: Clock) -> None:
        self._limit_of = lru_cache(MAX_ADDRESSES)(lambda _: RateLimit(REQUESTS_PER_S, REQUEST_BURST, clock))

    def allows(self, address: str) -> bool:
        return self._limit_of(address).allows()


class Viewers:
    """The tabs that watch the live picture. One keeps its place for as long as it keeps asking."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._seen_s: dict[str, float] = {}
        self._lock = threading.Lock()

    def admits(self, viewer: str) -> bool:
        with self._lock:
            now_s = self._clock.now_s()
            others = {
                other: seen_s
                for other, seen_s in self._seen_s.items()
                if other != viewer and now_s - seen_s < VIEWER_GONE_S
            }
            if len(others) >= MAX_VIEWERS:
                return False
            self._seen_s = others | {viewer: now_s}
            return True
