"""Writes encoded packets as an MP4 that browsers and iPhones play, without encoding them again."""

import io
import math
import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO, NamedTuple

import av
import numpy as np
from av.container import OutputContainer
from av.video.stream import VideoStream

from edge.core.values import Packet

TICKS_PER_S = 90_000
_LONE_FRAME_TICKS = TICKS_PER_S // 10
_FFMPEG_6_1 = (60, 16)  # as its libavformat is numbered


class Written(NamedTuple):
    width: int  # upright
    height: int
    duration_s: float
    rate_hz: float


def write_mp4(path: Path, packets: Sequence[Packet]) -> Written:
    """`packets` start with a keyframe, and share one format."""
    first = packets[0]
    # After an open GOP's keyframe come frames that are shown before it, and need the GOP before.
    packets = [packet for packet in packets if packet.time_s >= first.time_s]
    times_s, degrees = [packet.time_s - first.time_s for packet in packets], first.format.rotation_degrees
    with template_of(first) as template:
        size = template.codec_context.width, template.codec_context.height
        duration_s = mux_mp4(path, template, times_s, map(av_packet_of, packets), degrees)
    width, height = size[::-1] if degrees % 180 else size
    return Written(width, height, round(duration_s, 3), round(len(packets) / duration_s, 3))


def mux_mp4(
    path: Path,
    template: VideoStream,
    times_s: list[float],
    packets: Iterable[av.Packet],
    rotation_degrees: int,
) -> float:
    """`times_s` are when each packet is shown, from 0. Returns the duration."""
    shown, decoded, durations = _timing(times_s)
    muxing = {"movflags": "+faststart", "video_track_timescale": str(TICKS_PER_S)}
    with av.open(str(path), "w", "mp4", container_options=muxing) as output:
        stream = copy_stream(output, template)
        for packet, pts, dts, duration in zip(packets, shown, decoded, durations, strict=True):
            packet.stream, packet.time_base = stream, Fraction(1, TICKS_PER_S)
            packet.pts, packet.dts, packet.duration = pts, dts, duration
            output.mux(packet)
    if rotation_degrees:
        _set_rotation(path, rotation_degrees)
    return sum(durations) / TICKS_PER_S


def av_packet_of(packet: Packet) -> av.Packet:
    converted = av.Packet(packet.data)
    converted.is_keyframe = packet.keyframe
    return converted


@contextmanager
def template_of(keyframe: Packet) -> Iterator[VideoStream]:
    """The stream that a keyframe's parameter sets describe."""
    # Later FFmpegs find all that the header needs by parsing. 5.1 has to decode, or the size stays 0x0.
    can_skip = av.library_versions["libavformat"] >= _FFMPEG_6_1
    decoding = {"threads": "1", "skip_frame": "all" if can_skip else "default"}
    probing = {"probesize": "32", "analyzeduration": "0", "fpsprobesize": "0"}
    with av.open(io.BytesIO(keyframe.data), "r", keyframe.format.codec, decoding, probing) as sample:
        yield sample.streams.video[0]


def copy_stream(output: OutputContainer, template: VideoStream) -> VideoStream:
    """With the template's own header: `add_stream("h264")` would describe an encoder of PyAV's."""
    if hasattr(output, "add_stream_from_template"):
        stream = output.add_stream_from_template(template, opaque=True)
    else:  # before PyAV 14
        stream = output.add_stream(template=template)  # type: ignore[call-overload]
    if template.codec_context.name == "hevc" and output.format.name == "mp4":
        stream.codec_context.codec_tag = "hvc1"  # Apple's players refuse `hev1`
    return stream


def _timing(times_s: list[float]) -> tuple[list[int], list[int], list[int]]:
    """Showing times, decoding times and durations in ticks. Nothing may be shown before it is decoded."""
    order, steps = np.argsort(times_s, kind="stable"), np.arange(len(times_s))
    ticks = np.round(np.array(times_s)[order] * TICKS_PER_S).astype(np.int64)
    rising = np.maximum.accumulate(ticks - steps) + steps  # the muxer refuses two frames at one time
    shown = np.empty_like(rising)
    shown[order] = rising
    intervals = np.diff(rising)
    last = int(np.median(intervals)) if len(intervals) else _LONE_FRAME_TICKS
    return shown.tolist(), (rising - (rising - shown).max()).tolist(), [*intervals.tolist(), last]


def _set_rotation(path: Path, degrees: int) -> None:
    """Write the track header's matrix (ISO 14496-12, 8.3.2), which older PyAV has no way to set."""
    cos, sin = (round(ratio(math.radians(degrees))) << 16 for ratio in (math.cos, math.sin))
    with path.open("r+b") as file:
        _seek_matrix(file)
        file.write(struct.pack(">9i", cos, -sin, 0, sin, cos, 0, 0, 0, 1 << 30))


def rotation_of(path: Path) -> int:
    """Of a file that was written here."""
    with path.open("rb") as file:
        _seek_matrix(file)
        cos, minus_sin = struct.unpack(">2i", file.read(8))
    return round(math.degrees(math.atan2(-minus_sin, cos))) % 360


def _seek_matrix(file: BinaryIO) -> None:
    head = file.read(1024)
    box = head.index(b"tkhd")
    file.seek(box + (56 if head[box + 4] else 44))  # version 1 has 64-bit times
