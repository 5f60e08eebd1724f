"""Runs real sources on a clock that jumps ahead whenever all of them are waiting for it."""

import threading

from tests.support.waiting import StillClock


class TimeLapse(StillClock):
    def __init__(self):
        super().__init__()
        self.connections = 0
        self._wakes_s, self._is_over, self._changed = {}, False, threading.Condition()

    def sleep_until(self, time_s):
        with self._changed:
            self._wakes_s[threading.get_ident()] = time_s
            self._changed.notify_all()
            self._changed.wait_for(lambda: self.time_s >= time_s or self._is_over)

    def jump(self, sleepers):
        """To the next time that one of so many threads is waiting for."""
        with self._changed:
            assert self._changed.wait_for(lambda: len(self._later_s()) == sleepers, 30), (
                "a source has stopped"
            )
            self.time_s = min(self._later_s())
            self._changed.notify_all()

    def end(self):
        with self._changed:
            self._is_over = True
            self._changed.notify_all()

    def _later_s(self):
        return [time_s for time_s in self._wakes_s.values() if time_s > self.time_s]


class LapsedStop(threading.Event):
    """As a source's stop signal, it makes the source's own waits follow the clock."""

    def __init__(self, clock):
        super().__init__()
        self._clock = clock

    def wait(self, timeout=None):
        self._clock.sleep_until(self._clock.now_s() + timeout)
        return self.is_set()


class Paced:
    """A real connection, whose pictures arrive on the clock. They were sent `speed` times too fast."""

    def __init__(self, connection, clock, rate_hz, speed):
        self._connection, self._clock, self._rate_hz, self._speed = connection, clock, rate_hz, speed
        clock.connections += 1

    def __getattr__(self, name):
        return getattr(self._connection, name)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._connection.close()

    def pictures(self):
        began_s = self._clock.now_s()
        for number, (packet, stamp_s) in enumerate(self._connection.pictures()):
            self._clock.sleep_until(began_s + number / self._rate_hz)
            yield packet, stamp_s and stamp_s * self._speed
