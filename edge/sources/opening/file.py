"""Opens a video file, and nothing that it names. A bad one is refused before any result is given."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

import av

from edge.core.errors import InputError
from edge.sources.codecs.decoder import MAX_PIXELS, Decoder
from edge.sources.demuxing.card import CARD_CODECS, Card
from edge.sources.demuxing.demuxer import Demuxer
from edge.sources.source import SourceError
from edge.sources.timing.recorded import rate_of

# Containers that hold their own pictures. FFmpeg would also "play" text, stills, and lists of other files.
_FORMATS = (
    "mov,matroska,avi,mpegts,mpeg,flv,live_flv,asf,ogg,mxf,nut,rm,wtv,dv,ivf,yuv4mpegpipe,swf,gif,apng,"
    "dhav,ifv,mxg,mpjpeg,mjpeg,jpeg_pipe,h264,hevc,vvc,av1,obu,m4v,mpegvideo,h261,h263,vc1,dirac"
)
_OPTIONS = {
    "format_whitelist": _FORMATS,
    "protocol_whitelist": "file",
    "correct_ts_overflow": "0",  # it takes any long step back for a wrap, and adds 26 hours
}
_CAUSES_BY_HEAD = {
    (b"#EXTM3U", b"ffconcat", b"[playlist]", b"v=0"): "not a video file but a playlist; name the video",
    (b"\xff\xd8\xff", b"\x89PNG"): "not a video file but a still picture",
}
_TRIAL_FRAMES = 3
_TRIAL_PACKETS = 5000  # a capture may well begin between keyframes
_SHORTFALL_ALLOWED_S = 0.6
_STATE_NO_LENGTH = ("mpegts", "mpeg", "dhav", "gif")  # FFmpeg works theirs out from what it finds
_STATE_THEIR_RATE = ("mov", "matroska")


def head_of(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            head = file.read(16)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if not head:
        raise InputError(f"{path}: the file is empty")
    return head


def open_demuxer(path: Path) -> Demuxer:
    head = head_of(path)
    codec = CARD_CODECS.get(head[:4])
    try:
        with ExitStack() as carriers:
            source = carriers.enter_context(closing(Card(path))) if codec else f"file:{path}"
            return Demuxer(source, _OPTIONS, carriers, format=codec)
    except SourceError:
        raise InputError(f"{path}: holds no video that can be decoded") from None
    except av.FFmpegError as error:
        causes = (cause for heads, cause in _CAUSES_BY_HEAD.items() if head.startswith(heads))
        is_video = codec or head[4:8] == b"ftyp"
        cause = "the video is truncated or damaged" if is_video else next(causes, "not a video file")
        raise InputError(f"{path}: {cause}") from error


class FileFacts(NamedTuple):
    width: int  # as stored, before any rotation
    height: int
    rotation_degrees: int
    rate_hz: float
    duration_s: float
    frame_count: int
    is_strict: bool  # a strict Decoder finds no fault with its first frames
    is_fully_stamped: bool


def inspect_file(path: Path, strict: bool = True) -> FileFacts:
    """Reads through it, and decodes only its first frames."""
    with open_demuxer(path) as demuxer:
        stream, codec = demuxer.stream, demuxer.stream.codec_context
        if codec.width * codec.height > MAX_PIXELS:
            raise InputError(f"{path}: the picture is larger than the limit of 4096x4096")
        decoder = Decoder(codec, strict)
        frames: list[av.VideoFrame] = []
        stamps_s, last_is_partial, lead_in, wanted = [], False, 0, _TRIAL_FRAMES if decoder.is_strict else 1
        for packet, stamp_s in demuxer.pictures():
            if demuxer.reorders and demuxer.is_timed and packet.dts is not None and stamp_s is not None:
                stamp_s = float(packet.dts * (stream.time_base or 0))  # these rise, even among B-frames
            stamps_s.append(stamp_s)
            last_is_partial, lead_in = packet.is_corrupt, lead_in + packet.is_discard
            if len(frames) < wanted and len(stamps_s) < _TRIAL_PACKETS:
                frames += decoder.decode(packet)
            if decoder.is_strict and decoder.has_failed:
                return inspect_file(path, strict=False)  # its maker's habit, which players put up with
        frames = frames or decoder.decode(None)
        if not frames or _is_truncated(path, demuxer, stamps_s, last_is_partial):
            raise InputError(f"{path}: the video is truncated or damaged")
        if len(stamps_s) == 1 and demuxer.format in ("jpeg_pipe", "mjpeg"):
            raise InputError(f"{path}: not a video file but a still picture")

        stated_hz = stream.average_rate if demuxer.format in _STATE_THEIR_RATE else None
        rate_hz = float(stated_hz or rate_of(stamps_s) or stream.guessed_rate or 25)
        rotation = getattr(frames[0], "rotation", None)
        if rotation is None:  # before PyAV 14
            rotation = getattr(stream, "side_data", {}).get("DISPLAYMATRIX", 0)
        return FileFacts(
            frames[0].width,
            frames[0].height,
            rotation_degrees=round(rotation / 90) % 4 * 90,
            rate_hz=rate_hz,
            duration_s=(len(stamps_s) - lead_in) / rate_hz,
            frame_count=len(stamps_s) - lead_in,
            is_strict=decoder.is_strict,
            is_fully_stamped=demuxer.is_timed and None not in stamps_s,
        )


def _is_truncated(path: Path, demuxer: Demuxer, stamps_s: list[float | None], last_is_partial: bool) -> bool:
    """Whether it holds less than it says. One that says nothing is read as far as it goes."""
    container, stream = demuxer.container, demuxer.stream
    declared_s = (container.duration or 0) / av.time_base
    if demuxer.format == "avi":
        if int.from_bytes(head_of(path)[4:8], "little") + 8 == path.stat().st_size:
            return False
        declared_s = float(stream.frames * (stream.time_base or 0))  # FFmpeg's shrinks with the file
    if demuxer.format in _STATE_NO_LENGTH or not declared_s or demuxer.end_s is None:
        return False
    held_s = demuxer.end_s - min((container.start_time or 0) / av.time_base, 0)
    return last_is_partial or declared_s - held_s > max(_SHORTFALL_ALLOWED_S, 2 * declared_s / len(stamps_s))
