"""An open camera, as packets with the stamps that it gave them."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Protocol

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from edge.core.clock import Clock
from edge.sources.demuxer import Demuxer
from edge.sources.files import UNTIMED_FORMATS, packets_of
from edge.sources.playback import in_real_time, timed_packets
from edge.sources.source import SourceError

# FFmpeg can take twice as long as it is given, and a fault is to be known within 15 s.
READ_TIMEOUT_S = 5.0

Stamped = tuple[av.Packet, float | None]


class Connection(Protocol):
    @property
    def video(self) -> "VideoStream | av.VideoCodecContext": ...

    def packets(self, clock: Clock, stopping: threading.Event) -> Iterator[Stamped]:
        """Each as it arrives. Raises FFmpeg's errors, OSError or SourceError."""

    def close(self) -> None: ...


class FfmpegConnection:
    def __init__(self, container: InputContainer, carriers: ExitStack | None = None) -> None:
        """`carriers` are what the container reads through, and are closed after it."""
        self._container, self._resources = container, carriers.pop_all() if carriers else ExitStack()
        self._resources.callback(container.close)
        if not container.streams.video or container.streams.video[0].codec_context is None:
            self.close()
            raise SourceError("offers no video that can be decoded; set the camera to H.264, H.265 or MJPEG")
        self.video = container.streams.video[0]

    def packets(self, clock: Clock, stopping: threading.Event) -> Iterator[Stamped]:
        format_name = self._container.format.name
        if self._container.duration and format_name != "rtsp":  # a web server's file comes all at once
            demuxer = Demuxer(self._container)
            timed = timed_packets(demuxer, float(self.video.guessed_rate or 25), demuxer.is_timed)
            yield from in_real_time(timed, clock.now_s(), clock, stopping)
            return
        tick_s = 0.0 if format_name in UNTIMED_FORMATS else float(self.video.time_base or 0)
        for number, packet in enumerate(packets_of(self._container)):
            if number == 0 and packet.pts is None and self.video.codec_context.has_b_frames:
                packet.pts = 0  # RTSP counts from it but leaves it out, and the first B-frames need it
            yield packet, packet.pts * tick_s if tick_s and packet.pts is not None else None

    def close(self) -> None:
        self._resources.close()
