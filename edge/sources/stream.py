"""Live cameras that PyAV opens: RTSP, HTTP and V4L2."""

import errno
import threading
from collections.abc import Callable
from dataclasses import dataclass

import av
from av.container import InputContainer

from edge.config.source import SourceSettings
from edge.core.clock import Clock
from edge.sources.demuxer import Demuxer
from edge.sources.files import LENIENT_TAGS, UNTIMED_FORMATS, packets_of
from edge.sources.playback import play, timed_packets
from edge.sources.relay import Relay
from edge.sources.source import Sink, SourceError
from edge.sources.timeline import Timeline

# FFmpeg can take twice as long as it is given, and a fault is to be known within 15 s.
_TIMEOUTS_S = (6.0, 5.0)  # to open, and to read
_NETWORK_PROTOCOLS = "rtsp,rtsps,rtp,srtp,udp,tcp,tls,http,https,crypto"


@dataclass(frozen=True)
class StreamSource:
    label: str  # for messages: the address without its login
    connect: Callable[[], InputContainer]
    bitrate_kbps: int
    clock: Clock
    timeline: Timeline
    records: bool = True
    analyses: bool = True

    def capture(self, sink: Sink, stopping: threading.Event) -> None:
        try:
            self.timeline.restart()
            with self.connect() as container:
                self._relay(container, sink, stopping)
        except av.FFmpegError as error:
            raise SourceError(f"{self.label}: {_cause_of(error)}") from None  # its text holds the password

    def _relay(self, container: InputContainer, sink: Sink, stopping: threading.Event) -> None:
        if not container.streams.video or container.streams.video[0].codec_context is None:
            raise SourceError(f"{self.label}: offers no video that can be decoded")
        stream = container.streams.video[0]
        relay = Relay(stream, sink, self.clock, self.bitrate_kbps, 0, self.records, self.analyses)
        if container.duration and container.format.name != "rtsp":  # a web server's file comes all at once
            demuxer = Demuxer(container)
            play(
                timed_packets(demuxer, float(stream.guessed_rate or 25), demuxer.is_timed),
                relay,
                self.clock,
                stopping,
            )
        else:
            tick_s = 0.0 if container.format.name in UNTIMED_FORMATS else float(stream.time_base or 0)
            has_b_frames = stream.codec_context.has_b_frames
            for packet in packets_of(container):
                if stopping.is_set():
                    break
                stamp_s = packet.pts * tick_s if tick_s and packet.pts is not None else None
                relay.take(packet, self.timeline.place(stamp_s, has_b_frames and not packet.is_keyframe))
        if not stopping.is_set():  # a camera that dies looks just like this
            raise SourceError(f"{self.label}: the stream ended")


def open_network(url: str, settings: SourceSettings) -> InputContainer:
    options = {"protocol_whitelist": _NETWORK_PROTOCOLS, "analyzeduration": "500000", "fpsprobesize": "0"}
    if url.startswith("rtsp"):
        options |= {"rtsp_transport": settings.rtsp_transport, "allowed_media_types": "video"}
    return av.open(url, container_options=options, timeout=_TIMEOUTS_S, **LENIENT_TAGS)


def open_v4l2(settings: SourceSettings) -> InputContainer:
    """Takes the format that costs least: H.264 needs no encoding, and raw video is slow over USB."""

    def open_as(name: str) -> InputContainer:
        options = {"video_size": f"{settings.width}x{settings.height}", "framerate": str(settings.fps)}
        options["input_format"] = "rawvideo" if name == "raw" else name
        return av.open(settings.url, format="v4l2", container_options=options, timeout=_TIMEOUTS_S)

    *preferred, last = ("h264", "mjpeg", "raw") if settings.v4l2_format == "auto" else (settings.v4l2_format,)
    for name in preferred:
        try:
            return open_as(name)
        except av.FFmpegError:
            continue
    return open_as(last)


def _cause_of(error: av.FFmpegError) -> str:
    match error:
        case av.HTTPUnauthorizedError() | av.HTTPForbiddenError():
            return "the camera refused the login; check the user and password"
        case av.HTTPNotFoundError():
            return "the camera has no such stream; check the path"
        case av.ExitError() | TimeoutError():
            return "the camera has gone silent"
        case av.InvalidDataError():
            return "what it sends is not video"
        case av.EOFError():
            return "the stream ended"
        case _ if error.errno == errno.EIO:
            return "the connection broke"
    return error.strerror or type(error).__name__
