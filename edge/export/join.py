"""Joins clips into one MP4 without encoding them again. Gaps are closed, and repeats left out."""

import hashlib
import itertools
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import av

from edge.archive.span import NO_GAP
from edge.core.errors import InputError
from edge.core.values import Packet, StreamFormat
from edge.export.incident import Exhibit
from edge.recording.mp4 import mux_mp4, rotation_of
from edge.sources.codecs.packetiser import Packetiser
from edge.sources.codecs.syntax import SYNTAXES
from edge.sources.opening.file import open_demuxer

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


class _Outline(NamedTuple):
    """A clip without its pictures. They are read again later, as decoding times depend on all of these."""

    exhibit: Exhibit
    format: StreamFormat
    times_s: list[float]  # from its first whole picture, so those of a lead-in are negative
    digests: list[bytes | None]  # of the keyframes


def join(exhibits: list[Exhibit], folder: Path) -> list[Place]:
    """Writes video.mp4. A clip that cannot follow in the same MP4 begins video-2.mp4, and so on."""
    videos: list[_Video] = []
    places: list[Place] = []
    try:
        for outline in map(_outline_of, exhibits):
            if not (videos and videos[-1].can_take(outline)):
                videos.append(_Video(outline.format))
            videos[-1].add(outline)
        for number, video in enumerate(videos, 1):
            path = folder / ("video.mp4" if number == 1 else f"video-{number}.mp4")
            mux_mp4(path, video.times_s, video.packets)
            places += [Place(part.exhibit, path, part.position_s) for part in video.parts]
    except av.FFmpegError as error:
        raise InputError(f"the clips cannot be joined: {error.strerror}") from error
    return places


class _Video:
    """A clip that repeats the end of an earlier one is known by its first keyframe's bytes, run and time."""

    def __init__(self, stream_format: StreamFormat) -> None:
        self.format = stream_format
        self.parts: list[_Part] = []
        self.times_s: list[float] = []  # of its packets, in their order
        self._keyframes: dict[tuple[str | None, bytes | None], list[tuple[datetime, float]]] = {}
        self._end_s = 0.0

    def can_take(self, clip: _Outline) -> bool:
        """An MP4 has one format, and can hide a lead-in only at its start."""
        return clip.format == self.format and (clip.times_s[0] >= 0 or self._known_s(clip) is not None)

    def add(self, clip: _Outline) -> None:
        known_s, span = self._known_s(clip), clip.exhibit.span
        position_s = self._end_s if known_s is None else known_s - clip.times_s[0]
        times_s = [position_s + time_s for time_s in clip.times_s]
        repeats = 0 if known_s is None else self._count_repeats(times_s)
        for time_s, digest in zip(clip.times_s, clip.digests, strict=True):
            if digest:
                moment = span.start + timedelta(seconds=time_s)
                self._keyframes.setdefault((clip.exhibit.run, digest), []).append(
                    (moment, position_s + time_s)
                )
        self.times_s += times_s[repeats:]
        self._end_s = max(self._end_s, position_s + span.duration_s)
        self.parts.append(_Part(clip.exhibit, position_s, repeats))

    def packets(self) -> Iterator[Packet]:
        for part in self.parts:
            yield from itertools.islice(_packets(part.exhibit), part.repeats, None)

    def _known_s(self, clip: _Outline) -> float | None:
        """Where its first keyframe is, if the video has that already."""
        start = clip.exhibit.span.start + timedelta(seconds=clip.times_s[0])
        alike = self._keyframes.get((clip.exhibit.run, clip.digests[0]), [])
        return next((time_s for moment, time_s in alike if abs(moment - start) < NO_GAP), None)

    def _count_repeats(self, times_s: list[float]) -> int:
        latest_s = max(self.times_s)  # with B-frames, that is not the last
        for count, time_s in enumerate(times_s):
            if time_s > latest_s + _SAME_S:
                return count
            if abs(time_s - self.times_s[-1]) < _SAME_S:
                return count + 1
        return len(times_s)


def _outline_of(exhibit: Exhibit) -> _Outline:
    marks = [
        (packet.format, packet.time_s, _digest(packet) if packet.keyframe else None)
        for packet in _packets(exhibit)
    ]
    if not marks:
        raise InputError(f"the clips cannot be joined: {exhibit.video.name} has no keyframe")
    formats, times_s, digests = zip(*marks, strict=True)
    return _Outline(exhibit, formats[0], list(times_s), list(digests))


def _packets(exhibit: Exhibit) -> Iterator[Packet]:
    """As the camera gave them: each keyframe has its parameter sets, which a clip may keep in its header."""
    with open_demuxer(exhibit.video) as clip:
        packetiser = Packetiser(clip.stream.codec_context.name, rotation_of(exhibit.video), clip.stream)
        for demuxed, time_s in clip.pictures():
            if packet := packetiser.packet(demuxed, time_s or 0.0):
                yield packet
        if clip.error:  # or the video would end short, and nobody be told
            raise clip.error


def _digest(packet: Packet) -> bytes:
    """Of a keyframe's picture. Its headers depend on how its clip was written."""
    return hashlib.sha256(SYNTAXES[packet.format.codec].split(packet.data)[1]).digest()
