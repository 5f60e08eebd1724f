"""A live camera that sends a stream: connects, times its packets, and relays them."""

import math
import threading
from collections.abc import Iterable
from contextlib import closing
from typing import Protocol

import av
from av.video.stream import VideoStream

from edge.config.source import SourceSettings
from edge.core.clock import Clock
from edge.sources.connection import Connection
from edge.sources.relay import Relay
from edge.sources.source import Sink, SourceError
from edge.sources.timeline import Timeline

_CATCH_UP_SPEED = 5  # frames that come in a burst are passed on no faster, or the detectors would drop them


class Camera(Protocol):
    @property
    def label(self) -> str:
        """For messages: the address without its login."""

    def connect(self, sink: Sink, stopping: threading.Event) -> Connection | None:
        """None if stopped meanwhile."""

    def explain(self, error: Exception) -> str:
        """The cause of a failure, and after a semicolon what mends it."""


class StreamSource:
    def __init__(
        self,
        camera: Camera,
        settings: SourceSettings,
        clock: Clock,
        records: bool = True,
        analyses: bool = True,
    ) -> None:
        self._camera, self._settings, self._clock = camera, settings, clock
        self._records, self._analyses = records, analyses
        self._timeline: Timeline[av.Packet] = Timeline()
        self._passed_s = self._passed_at_s = -math.inf

    def capture(self, sink: Sink, stopping: threading.Event) -> None:
        try:
            if connection := self._camera.connect(sink, stopping):
                with closing(connection):
                    self._relay(connection, sink, stopping)
            if not stopping.is_set():  # a camera that dies looks just like this
                raise EOFError
        except SourceError as error:
            raise SourceError(f"{self._camera.label}: {error}") from None
        except (av.FFmpegError, OSError, EOFError) as error:  # FFmpeg's text holds the password
            raise SourceError(f"{self._camera.label}: {self._camera.explain(error)}") from None

    def _relay(self, connection: Connection, sink: Sink, stopping: threading.Event) -> None:
        video, settings, clock, timeline = connection.video, self._settings, self._clock, self._timeline
        roles = self._records, self._analyses
        relay = Relay(video, sink, clock, settings.bitrate_kbps, settings.rotation_degrees, *roles)
        timeline.restart(reorders=isinstance(video, VideoStream) and bool(video.codec_context.has_b_frames))
        try:
            for packet, stamp_s in connection.packets(clock, stopping):
                if stopping.is_set():
                    break
                self._pass_on(timeline.place(packet, stamp_s, clock.now_s()), relay, stopping)
        finally:  # the last moment before a camera is cut off may be the one that matters
            self._pass_on(timeline.flush(), relay, stopping)
            relay.flush()

    def _pass_on(
        self, timed: Iterable[tuple[av.Packet, float]], relay: Relay, stopping: threading.Event
    ) -> None:
        for packet, time_s in timed:
            due_s = self._passed_at_s + min(time_s - self._passed_s, 0.1) / _CATCH_UP_SPEED
            if self._analyses and (early_s := due_s - self._clock.now_s()) > 0:
                stopping.wait(early_s)
            self._passed_s, self._passed_at_s = max(time_s, self._passed_s), self._clock.now_s()
            relay.take(packet, time_s)
