"""Joins clips into one MP4 without encoding them again. Gaps are closed, and repeats left out."""

import hashlib
import itertools
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import av

from edge.core.errors import InputError
from edge.export.incident import Exhibit
from edge.recording.mp4 import mux_mp4, rotation_of
from edge.recording.span import NO_GAP
from edge.sources.files import open_file, packets_of

_SAME_S = 1e-4  # two clips round one frame's time differently


class Place(NamedTuple):
    """Where a clip begins in the joined video."""

    exhibit: Exhibit
    video: Path
    position_s: float


class _Part(NamedTuple):
    exhibit: Exhibit
    position_s: float
    repeats: int  # so many of its first packets are in the video already


class _Format(NamedTuple):
    codec: str
    parameter_sets: bytes
    rotation_degrees: int


def join(exhibits: list[Exhibit], folder: Path) -> list[Place]:
    """Writes video.mp4. One MP4 has one format, so each change of it begins video-2.mp4 and so on."""
    places: list[Place] = []
    try:
        for number, (form, run) in enumerate(itertools.groupby(exhibits, _format_of), 1):
            video = folder / ("video.mp4" if number == 1 else f"video-{number}.mp4")
            places += _write(list(run), video, form.rotation_degrees)
    except av.FFmpegError as error:
        raise InputError(f"the clips cannot be joined: {error.strerror}") from error
    return places


def _format_of(exhibit: Exhibit) -> _Format:
    with open_file(exhibit.video) as container:
        context = container.streams.video[0].codec_context
        codec, sets = context.name, context.extradata or b""
    if codec == "h264":  # its picture parameter set may change on the way, so only the sequence's counts
        sets = sets[: 8 + int.from_bytes(sets[6:8])]
    return _Format(codec, sets, rotation_of(exhibit.video))


def _write(exhibits: list[Exhibit], video: Path, rotation_degrees: int) -> list[Place]:
    """In two passes, as an MP4's decoding times depend on all of its showing times."""
    timeline = _Timeline()
    parts = [timeline.add(exhibit) for exhibit in exhibits]
    packets = (
        packet for part in parts for packet in itertools.islice(_packets(part.exhibit), part.repeats, None)
    )
    with open_file(exhibits[0].video) as first:
        mux_mp4(video, first.streams.video[0], timeline.times_s, packets, rotation_degrees)
    return [Place(part.exhibit, video, part.position_s) for part in parts]


class _Timeline:
    """A clip that repeats the end of an earlier one is known by its first keyframe's bytes and time."""

    def __init__(self) -> None:
        self.times_s: list[float] = []  # of the joined video's packets, in their order
        self._keyframes: dict[bytes, list[tuple[datetime, float]]] = {}
        self._end_s = 0.0

    def add(self, exhibit: Exhibit) -> _Part:
        packets = [
            (float((packet.pts or 0) * (packet.time_base or 0)), packet.is_keyframe and _digest(packet))
            for packet in _packets(exhibit)
        ]
        start = exhibit.span.start
        alike = self._keyframes.get(packets[0][1] or b"", [])
        known_s = next((time_s for moment, time_s in alike if abs(moment - start) < NO_GAP), None)
        position_s = self._end_s if known_s is None else known_s
        times_s = [position_s + time_s - packets[0][0] for time_s, _ in packets]
        repeats = 0 if known_s is None else self._count_repeats(times_s)
        for time_s, (_, digest) in zip(times_s, packets, strict=True):
            if digest:
                moment = start + timedelta(seconds=time_s - position_s)
                self._keyframes.setdefault(digest, []).append((moment, time_s))
        self.times_s += times_s[repeats:]
        self._end_s = max(self._end_s, position_s + exhibit.span.duration_s)
        return _Part(exhibit, position_s, repeats)

    def _count_repeats(self, times_s: list[float]) -> int:
        latest_s = max(self.times_s)  # with B-frames, that is not the last
        for count, time_s in enumerate(times_s):
            if time_s > latest_s + _SAME_S:
                return count
            if abs(time_s - self.times_s[-1]) < _SAME_S:
                return count + 1
        return len(times_s)


def _packets(exhibit: Exhibit) -> Iterator[av.Packet]:
    with open_file(exhibit.video) as clip:
        yield from packets_of(clip)


def _digest(packet: av.Packet) -> bytes:
    return hashlib.sha256(bytes(packet)).digest()
