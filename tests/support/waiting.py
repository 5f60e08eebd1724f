import time

from edge.core.clock import Clock


def until(condition, patience_s=30.0):
    """The condition's first true value. The patience only ends a failing test; it measures nothing."""
    deadline_s = time.monotonic() + patience_s
    pause_s = 0.0005
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "the condition never came true"
        time.sleep(pause_s := min(2 * pause_s, 0.02))
    return result


class HurriedClock(Clock):
    """Runs like the real one, and can also be pushed forward. Its wall time can be set apart from that."""

    def __init__(self):
        self.ahead_s = self.wall_error_s = 0.0

    def now_s(self):
        return time.monotonic() + self.ahead_s

    def wall_s(self):
        return time.time() + self.ahead_s + self.wall_error_s

    def advance(self, seconds):
        self.ahead_s += max(seconds, 0)


class StillClock(Clock):
    """Moves only when told to."""

    def __init__(self):
        self.time_s, self.wall_offset_s = 1000.0, 1.8e9

    def now_s(self):
        return self.time_s

    def wall_s(self):
        return self.time_s + self.wall_offset_s

    def advance(self, seconds):
        self.time_s += seconds
