"""The whole daemon inside the test's process, with a camera and a clock that the test turns by hand."""

import functools
import itertools
import json
import threading
from contextlib import nullcontext
from unittest.mock import patch

import av
import msgspec
import numpy as np

from edge.config.settings import Settings
from edge.daemon.daemon import Daemon
from edge.demo.scene import filmed, hallway, with_walker
from edge.sources.codecs.encoder import Encoder
from edge.sources.frames import frame_from_bgr
from edge.sources.source import Feed
from tests.support.red_coat import RedCoatDetector
from tests.support.waiting import HurriedClock, until

RATE_HZ = 10
WALK_S = 3
WARM_UP_S = 11
AFTERMATH_S = 7  # for the event to end and its last clip to close


@functools.cache
def empty_pictures(size=(160, 120)):
    view, rng = hallway(*size), np.random.default_rng(1)
    return [filmed(view, rng) for _ in range(53)]


@functools.cache
def walker_pictures(size=(160, 120)):
    view, rng = hallway(*size), np.random.default_rng(2)
    return [filmed(with_walker(view, x), rng) for x in np.linspace(-0.05, 1.05, WALK_S * RATE_HZ)]


def settings_from(**groups):
    return msgspec.convert({"name": "door", **groups}, Settings)


class HandCamera:
    def __init__(self):
        self.sink = None
        self.connected = threading.Event()

    def capture(self, sink, stopping):
        self.sink = sink
        self.connected.set()
        stopping.wait()


class Rig:
    def __init__(self, state, clock=None, simple_detector=False, **groups):
        state.mkdir(exist_ok=True)
        self.state, self.clock, self.camera = state, clock or HurriedClock(), HandCamera()
        with patch("edge.daemon.analyser.Pipeline", RedCoatDetector) if simple_detector else nullcontext():
            self.daemon = Daemon(settings_from(**groups), state, self.clock, [Feed("camera", self.camera)])
        self.frame_count = 0
        self.time_s = self.clock.now_s()
        self._encoder = Encoder(500, RATE_HZ, 0)
        self._empty = itertools.cycle(empty_pictures())
        self._is_running = True
        self.daemon.start()
        self.camera.connected.wait()

    def stop(self):
        if self._is_running:
            self._is_running = False
            self.daemon.stop()

    def show(self, pictures, wait_for_detectors=True):
        sink, analyser = self.camera.sink, self.daemon.analyser
        for picture in pictures:
            self.time_s = max(self.time_s + 1 / RATE_HZ, self.clock.now_s())
            self.clock.advance(self.time_s - self.clock.now_s())
            for packet in self._encoder.encode(
                av.VideoFrame.from_ndarray(picture, format="bgr24"), self.time_s
            ):
                sink.take_packet(packet)
            analysed = analyser.frame_count
            if sink.wants_frame(self.time_s):
                sink.take_frame(frame_from_bgr(picture, self.frame_count, self.time_s))
                if wait_for_detectors:
                    until(lambda analysed=analysed: analyser.frame_count > analysed)
            self.frame_count += 1
            if self.frame_count % RATE_HZ == 0:
                self.daemon.tick()

    def idle(self, seconds=WARM_UP_S):
        self.show(itertools.islice(self._empty, round(seconds * RATE_HZ)))
        return self

    def visit(self):
        """Somebody walks through, and the event runs its course. Returns the wall time at which they came."""
        came_s = self.clock.wall_s()
        self.show(walker_pictures())
        self.idle(AFTERMATH_S)
        return came_s

    def until(self, condition):
        """Waits with the clock running fast, so that back-offs and retries take no real time."""

        def hurried():
            self.clock.advance(0.2)
            self.daemon.tick()
            return condition()

        return until(hurried)

    @property
    def problems(self):
        """Less those of a camera that is silent only because the test is not turning it."""
        problems = self.daemon.health().problems
        return {part: cause for part, cause in problems.items() if part not in ("camera", "threads")}

    def clips(self):
        return self.daemon.store.catalogue.after("", 10_000)

    def stored_events(self, kind="activity"):
        return [json.loads(m.payload) for m in self.daemon.history.after("", 10_000) if m.kind == kind]
