"""Takes a camera, or a file that stands in for one, along the way: open, demux, time, and relay."""

import math
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Protocol

import av

from edge.config.source import SourceSettings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.sources.demuxing.demuxer import Connection, Demuxer
from edge.sources.opening.file import inspect_file, open_demuxer
from edge.sources.relay import Relay
from edge.sources.source import Sink, SourceError
from edge.sources.timing.live import Timeline
from edge.sources.timing.recorded import Timed, timed_packets

_CATCH_UP_SPEED = 5  # frames that come in a burst are passed on no faster, or the detectors would drop them


class Camera(Protocol):
    label: str  # for messages: the address without its login

    def connect(self, sink: Sink, stopping: threading.Event) -> Connection | None:
        """None if stopped meanwhile."""

    def explain(self, error: Exception) -> str:
        """The cause of a failure, and after a semicolon what mends it."""


class StreamSource:
    def __init__(self, camera: Camera, settings: SourceSettings, clock: Clock) -> None:
        self._camera, self._settings, self._clock = camera, settings, clock
        self._timeline: Timeline[av.Packet] = Timeline()
        self._passed_s = self._passed_at_s = -math.inf

    def capture(self, sink: Sink, stopping: threading.Event) -> None:
        try:
            if connection := self._camera.connect(sink, stopping):
                with connection:
                    self._relay(connection, sink, stopping)
                if not stopping.is_set():  # a camera that dies often looks just like one that has finished
                    raise connection.error or EOFError
        except SourceError as error:
            raise SourceError(f"{self._camera.label}: {error}") from None
        except (av.FFmpegError, OSError, EOFError) as error:  # FFmpeg's text holds the password
            raise SourceError(f"{self._camera.label}: {self._camera.explain(error)}") from None

    def _relay(self, connection: Connection, sink: Sink, stopping: threading.Event) -> None:
        settings, clock, timeline = self._settings, self._clock, self._timeline
        relay = Relay(connection.stream, sink, clock, settings.bitrate_kbps, settings.rotation_degrees)
        if isinstance(connection, Demuxer) and connection.is_recording:  # a web server's comes all at once
            rate_hz = float(connection.stream.guessed_rate or 25)
            timed = timed_packets(connection, rate_hz, connection.is_timed)
            return _play(timed, clock.now_s(), relay, clock, stopping)
        timeline.restart(connection.reorders)
        try:
            for packet, stamp_s in connection.pictures():
                if stopping.is_set():
                    break
                self._pass_on(timeline.place(packet, stamp_s, clock.now_s()), relay, sink, stopping)
        finally:  # the last moment before a camera is cut off may be the one that matters
            self._pass_on(timeline.flush(), relay, sink, stopping)
            relay.finish()

    def _pass_on(self, timed: Iterable[Timed], relay: Relay, sink: Sink, stopping: threading.Event) -> None:
        for packet, time_s in timed:
            due_s = self._passed_at_s + min(time_s - self._passed_s, 0.1) / _CATCH_UP_SPEED
            if sink.analyses and (early_s := due_s - self._clock.now_s()) > 0:
                stopping.wait(early_s)
            self._passed_s, self._passed_at_s = max(time_s, self._passed_s), self._clock.now_s()
            relay.take(packet, time_s)


class FileSource:
    def __init__(self, settings: SourceSettings, clock: Clock) -> None:
        self._path, self._settings, self._clock = Path(settings.url), settings, clock
        self._facts = inspect_file(self._path)

    def capture(self, sink: Sink, stopping: threading.Event) -> None:
        facts, settings = self._facts, self._settings
        rotation_degrees = (facts.rotation_degrees + settings.rotation_degrees) % 360
        while not stopping.is_set():
            try:
                with open_demuxer(self._path) as demuxer:
                    relay = Relay(demuxer.stream, sink, self._clock, settings.bitrate_kbps, rotation_degrees)
                    timed = timed_packets(demuxer, facts.rate_hz, facts.is_fully_stamped)
                    _play(timed, self._clock.now_s() + 1 / facts.rate_hz, relay, self._clock, stopping)
            except (av.FFmpegError, InputError) as error:
                raise SourceError(f"{self._path} can no longer be read; check source.url") from error
            if not settings.loop:
                return


def _play(
    timed: Iterable[Timed], origin_s: float, relay: Relay, clock: Clock, stopping: threading.Event
) -> None:
    """A recording, in real time."""
    for packet, time_s in timed:
        if stopping.wait(max(origin_s + time_s - clock.now_s(), 0)):
            break
        relay.take(packet, origin_s + time_s)
    relay.finish()
