"""Writes encoded packets as an MP4 that browsers and iPhones play, without encoding them again."""

import math
import struct
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import BinaryIO, NamedTuple

import av
import numpy as np
from av.container import OutputContainer
from av.video.stream import VideoStream

from edge.core.values import Packet, first_shown_s
from edge.sources.codecs.packetiser import template_of
from edge.sources.codecs.syntax import SYNTAXES

TICKS_PER_S = 90_000
_LONE_FRAME_TICKS = TICKS_PER_S // 10


class Written(NamedTuple):
    width: int  # upright
    height: int
    duration_s: float
    rate_hz: float


def write_mp4(path: Path, packets: Sequence[Packet]) -> Written:
    """`packets` start with a keyframe, and share one format."""
    first, start_s = packets[0], first_shown_s(packets)
    # After an open GOP's keyframe come frames that are shown before it. The clip before has those.
    packets = [packet for packet in packets if packet.time_s >= first.time_s]
    times_s = [packet.time_s - start_s for packet in packets]
    duration_s = mux_mp4(path, times_s, lambda: packets)
    width, height = first.format.size_px[:: -1 if first.format.rotation_degrees % 180 else 1]
    shown = sum(time_s >= 0 for time_s in times_s)
    return Written(width, height, round(duration_s, 3), round(shown / duration_s, 3))


def mux_mp4(path: Path, times_s: list[float], packets: Callable[[], Iterable[Packet]]) -> float:
    """`times_s` are when each packet is shown. An edit list hides those before 0. Returns the duration."""
    shown, decoded, durations, end = _timing(times_s)
    first = next(rest := iter(packets()))
    muxing = {"movflags": "+faststart", "video_track_timescale": str(TICKS_PER_S)}
    with av.open(str(path), "w", "mp4", container_options=muxing) as output:
        stream = add_stream(output, first)
        if first.format.codec == "hevc":  # Apple's players want `hvc1`, whose sets may not change
            stream.codec_context.codec_tag = "hev1" if _changes_sets(packets()) else "hvc1"
        for packet, pts, dts, duration in zip(chain([first], rest), shown, decoded, durations, strict=True):
            muxed = av_packet_of(packet, stream, pts, dts)
            muxed.duration = duration
            output.mux(muxed)
    if first.format.rotation_degrees:
        _set_rotation(path, first.format.rotation_degrees)
    return end / TICKS_PER_S


def _changes_sets(packets: Iterable[Packet]) -> bool:
    """Whether any brings a parameter set that the first did not have."""
    sets = (SYNTAXES[packet.format.codec].sets_in(packet.data) for packet in packets)
    first = next(sets)
    return any(later - first for later in sets)


def av_packet_of(packet: Packet, stream: VideoStream, shown: int, decoded: int) -> av.Packet:
    muxed = av.Packet(packet.data)
    muxed.stream, muxed.time_base = stream, Fraction(1, TICKS_PER_S)
    muxed.pts, muxed.dts, muxed.is_keyframe = shown, decoded, packet.keyframe
    return muxed


def add_stream(output: OutputContainer, keyframe: Packet) -> VideoStream:
    """With the keyframe's own header: PyAV's `add_stream("h264")` would describe an encoder of its own."""
    with template_of(keyframe.data, keyframe.format.codec) as template:
        if hasattr(output, "add_stream_from_template"):
            return output.add_stream_from_template(template, opaque=True)
        return output.add_stream(template=template)  # type: ignore[call-overload]  # before PyAV 14


def _timing(times_s: list[float]) -> tuple[list[int], list[int], list[int], int]:
    """In ticks: showing times, decoding times, durations, and the end. Decoding comes before showing."""
    order, steps = np.argsort(times_s, kind="stable"), np.arange(len(times_s))
    ticks = np.round(np.array(times_s)[order] * TICKS_PER_S).astype(np.int64)
    rising = np.maximum.accumulate(ticks - steps) + steps  # the muxer refuses two frames at one time
    shown = np.empty_like(rising)
    shown[order] = rising
    intervals = np.diff(rising)
    last = int(np.median(intervals)) if len(intervals) else _LONE_FRAME_TICKS
    decoded = rising - (rising - shown).max()
    return shown.tolist(), decoded.tolist(), [*intervals.tolist(), last], int(rising[-1]) + last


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
