"""Opens a video file, after making sure that it is one and that it is whole."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from edge.core.errors import InputError

MAX_PIXELS = 4096 * 4096

# Containers that hold their own pictures. FFmpeg would also "play" text, stills, and lists of other files.
_FORMATS = "mov,matroska,avi,h264,hevc,mpegts,mpeg,flv,asf,ogg,mjpeg,m4v,mpegvideo,ivf,yuv4mpegpipe,nut,dhav"
# These keep no time at which a frame is shown, only the order of decoding.
UNTIMED_FORMATS = frozenset({"h264", "hevc", "avi", "mjpeg", "mpjpeg"})
_SHORTFALL_ALLOWED_S = 0.6
# Cameras write tags in any encoding. PyAV 19 takes them as they come, and no longer has this option.
LENIENT_TAGS: dict[str, Any] = (
    {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
)


@dataclass(frozen=True)
class FileFacts:
    width: int  # as stored, before any rotation
    height: int
    rotation_degrees: int
    rate_hz: float
    duration_s: float
    frame_count: int


def open_file(path: Path) -> InputContainer:
    try:
        with path.open("rb") as file:
            head = file.read(12)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if not head:
        raise InputError(f"{path}: the file is empty")
    options = {"format_whitelist": _FORMATS, "protocol_whitelist": "file"}
    try:
        container = av.open(f"file:{path}", container_options=options, **LENIENT_TAGS)
    except av.FFmpegError as error:
        cause = "the video is truncated or damaged" if head[4:8] == b"ftyp" else "not a video file"
        raise InputError(f"{path}: {cause}") from error
    if not container.streams.video or container.streams.video[0].codec_context is None:
        container.close()
        raise InputError(f"{path}: holds no video that can be decoded")
    container.streams.video[0].codec_context.thread_count = 1
    return container


def inspect_file(path: Path) -> FileFacts:
    """Reads through the file without decoding it, so that a bad one is refused before any result is given."""
    try:
        with open_file(path) as container:
            return _facts(container, path)
    except av.FFmpegError as error:
        raise InputError(f"{path}: the video is truncated or damaged") from error


def packets_of(container: InputContainer) -> Iterator[av.Packet]:
    """The video's packets, less the empty one that marks the end."""
    return (packet for packet in container.demux(container.streams.video[0]) if packet.size)


def _facts(container: InputContainer, path: Path) -> FileFacts:
    stream = container.streams.video[0]
    if stream.codec_context.width * stream.codec_context.height > MAX_PIXELS:
        raise InputError(f"{path}: the picture is larger than the limit of 4096x4096")
    first_frame, count, end_s, last_is_partial = None, 0, 0.0, False
    for packet in container.demux():
        if packet.pts is not None and packet.time_base:
            end_s = max(end_s, float((packet.pts + (packet.duration or 0)) * packet.time_base))
        if packet.stream.index == stream.index:
            first_frame = first_frame or _first_frame(stream, packet)
            if packet.size:
                count, last_is_partial = count + 1, packet.is_corrupt

    declared_s = (container.duration or 0) / av.time_base
    if container.format.name == "avi" and stream.time_base:  # whose duration FFmpeg scales to the file's size
        declared_s = float(stream.frames * stream.time_base)
    is_short = end_s and declared_s - end_s > max(_SHORTFALL_ALLOWED_S, 2 * declared_s / max(count, 1))
    if first_frame is None or last_is_partial or is_short:
        raise InputError(f"{path}: the video is truncated or damaged")

    rate_hz = count / declared_s if declared_s else float(stream.guessed_rate or 25)
    if container.format.name not in UNTIMED_FORMATS and stream.average_rate:
        rate_hz = float(stream.average_rate)
    rotation = getattr(first_frame, "rotation", None)
    if rotation is None:  # before PyAV 14
        rotation = getattr(stream, "side_data", {}).get("DISPLAYMATRIX", 0)
    turns = round(rotation / 90) % 4
    return FileFacts(first_frame.width, first_frame.height, 90 * turns, rate_hz, count / rate_hz, count)


def _first_frame(stream: VideoStream, packet: av.Packet) -> av.VideoFrame | None:
    try:
        return next(iter(stream.decode(packet)), None)
    except av.InvalidDataError:  # a capture may well begin between keyframes
        return None
