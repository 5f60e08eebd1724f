"""Reads through a file without decoding it, so that a bad one is refused before any result is given."""

from dataclasses import dataclass
from pathlib import Path

import av

from edge.core.errors import InputError
from edge.sources.demuxer import Demuxer, open_demuxer
from edge.sources.file_times import rate_of
from edge.sources.files import MAX_PIXELS, head_of

# Two decoders patch damage without a word, unless they are told to fail on it.
STRICT_DECODING = {"err_detect": "explode"}
_SILENT_DECODERS = ("hevc", "mjpeg")
_TRIAL_FRAMES = 3
_TRIAL_PACKETS = 5000  # a capture may well begin between keyframes
_SHORTFALL_ALLOWED_S = 0.6
_STATE_NO_LENGTH = ("mpegts", "mpeg", "dhav", "gif")  # FFmpeg works theirs out from what it finds
_STATE_THEIR_RATE = ("mov", "matroska")


@dataclass(frozen=True)
class FileFacts:
    width: int  # as stored, before any rotation
    height: int
    rotation_degrees: int
    rate_hz: float
    duration_s: float
    frame_count: int
    is_strict: bool  # it is to be decoded with STRICT_DECODING
    is_fully_stamped: bool


def inspect_file(path: Path) -> FileFacts:
    try:
        return _inspect(path, may_be_strict=True)
    except av.FFmpegError:  # from the first frames on: its maker's habit, which players put up with
        return _inspect(path, may_be_strict=False)


def _inspect(path: Path, may_be_strict: bool) -> FileFacts:
    with open_demuxer(path) as demuxer:
        stream, codec = demuxer.stream, demuxer.stream.codec_context
        if codec.width * codec.height > MAX_PIXELS:
            raise InputError(f"{path}: the picture is larger than the limit of 4096x4096")
        if is_strict := may_be_strict and codec.name in _SILENT_DECODERS:
            codec.options |= STRICT_DECODING
        frames: list[av.VideoFrame] = []
        stamps_s, last_is_partial, wanted = [], False, _TRIAL_FRAMES if is_strict else 1
        for packet, stamp_s in demuxer.pictures():
            if demuxer.reorders and demuxer.is_timed and packet.dts is not None and stamp_s is not None:
                stamp_s = float(packet.dts * (stream.time_base or 0))  # these rise, even among B-frames
            stamps_s.append(stamp_s)
            last_is_partial = packet.is_corrupt
            if len(frames) < wanted and len(stamps_s) < _TRIAL_PACKETS:
                frames += _decoded(codec, packet, is_strict)
        frames = frames or _decoded(codec, None, is_strict)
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
            duration_s=len(stamps_s) / rate_hz,
            frame_count=len(stamps_s),
            is_strict=is_strict,
            is_fully_stamped=demuxer.is_timed and None not in stamps_s,
        )


def _decoded(codec: "av.VideoCodecContext", packet: av.Packet | None, is_strict: bool) -> list[av.VideoFrame]:
    try:
        return codec.decode(packet)
    except av.FFmpegError:
        if is_strict:
            raise
        return []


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
