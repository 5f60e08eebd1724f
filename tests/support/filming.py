"""Runs the Pi camera's source on a simulated Pi, a frame at a time."""

import threading
from concurrent.futures import ThreadPoolExecutor

from edge.config.source import SourceSettings
from edge.sources.choose import feeds_for
from edge.sources.frames import Sampler
from tests.support.videos import Collector
from tests.support.waiting import StillClock, until


class Filming(Collector):
    def __init__(self, pi, rate_hz=None, **settings):
        super().__init__()
        self.pi, self.clock, self.stopping = pi, StillClock(), threading.Event()
        self.settings = SourceSettings(**{"width": 320, "height": 240, "fps": 10} | settings)
        (feed,) = feeds_for(self.settings, self.clock)
        self.source, self._sampler, self._wanted = feed.source, Sampler(rate_hz), 0
        self._thread = ThreadPoolExecutor(1)

    def wants_frame(self, time_s):
        is_wanted = self._sampler.wants(time_s)
        self._wanted += is_wanted
        return is_wanted

    def attempt(self):
        """Opens the camera and closes it again, or raises what keeps it from starting."""
        self.stopping.set()
        self.source.capture(self, self.stopping)

    def start(self):
        self.stopping.clear()
        self._run = self._thread.submit(self.source.capture, self, self.stopping)
        until(lambda: self.pi.camera.queued or (self._run.done() and self._run.result()))
        return self

    def show(self, pictures):
        """Each has been dealt with before the next is exposed, however slowly the test runs."""
        for picture in pictures:
            self.clock.advance(1 / self.settings.fps)
            self.pi.expose(picture, self.clock.now_s() - 679)
            until(lambda: self.pi.is_idle() and len(self.frames) == self._wanted)
        return self

    def fault(self):
        return str(self._run.exception(30))

    def close(self):
        self.stopping.set()
        self._thread.shutdown()
