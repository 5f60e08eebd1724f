"""The figures that say whether the camera is doing its job."""

import os
from collections import deque
from pathlib import Path

from msgspec import Struct

from edge import __version__

RATE_WINDOW_S = 10.0


class Health(Struct, frozen=True, kw_only=True):
    v: int = 1
    version: str = __version__
    ok: bool
    problems: dict[str, str]
    ready: bool
    dozing: bool
    connected: bool
    uptime_s: int
    fps: float
    analysed_fps: float
    lag_s: float
    memory_bytes: int
    disk_free_bytes: int
    clips: int
    clips_bytes: int
    kept_bytes: int
    backlog_events: int
    backlog_clips: int
    payload_limit_bytes: int | None
    lost: dict[str, int]
    deleted: dict[str, int]


class Rate:
    """How fast a count has been rising lately."""

    def __init__(self) -> None:
        self.per_s = 0.0
        self._readings: deque[tuple[float, int]] = deque()

    def note(self, time_s: float, count: int) -> None:
        self._readings.append((time_s, count))
        while len(self._readings) > 2 and time_s - self._readings[0][0] > RATE_WINDOW_S:
            self._readings.popleft()
        first_s, first_count = self._readings[0]
        self.per_s = round((count - first_count) / (time_s - first_s), 1) if time_s > first_s else 0.0


def resident_bytes(process: int | str = "self") -> int:
    try:
        return int(Path(f"/proc/{process}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        return 0
