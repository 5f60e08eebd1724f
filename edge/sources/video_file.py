"""Reads a video file at full speed, for `scan`, `learn`, `seal` and `check`."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Self

import av

from edge.core.errors import InputError
from edge.core.values import Frame
from edge.sources.files import UNTIMED_FORMATS, inspect_file, open_file
from edge.sources.frames import Sampler, frame_from_decoded


class Decoded(NamedTuple):
    number: int  # from 0, in the order shown
    time_s: float  # from the first frame; always rising
    frame: av.VideoFrame  # as stored: `VideoFile.rotation_degrees` is still to be applied


class VideoFile:
    """One pass over a file. Anything wrong with it raises InputError, on opening or part-way."""

    def __init__(self, path: Path) -> None:
        facts = inspect_file(path)
        self.path = path
        self.width, self.height, self.rotation_degrees = facts.width, facts.height, facts.rotation_degrees
        self.rate_hz, self.duration_s, self.frame_count = facts.rate_hz, facts.duration_s, facts.frame_count
        self.frames_read = 0
        self._container = open_file(path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._container.close()

    def decoded(self) -> Iterator[Decoded]:
        """Every frame, at full size."""
        is_timed = self._container.format.name not in UNTIMED_FORMATS
        origin_s, time_s = None, -1 / self.rate_hz
        for number, frame in enumerate(self._decode()):
            stamp_s = frame.time if is_timed and frame.pts is not None else number / self.rate_hz
            if origin_s is None or stamp_s - origin_s <= time_s:  # the start, or where two files were joined
                origin_s = stamp_s - (time_s + 1 / self.rate_hz)
            time_s, self.frames_read = stamp_s - origin_s, number + 1
            yield Decoded(number, time_s, frame)

    def frames(self, rate_hz: float | None) -> Iterator[Frame]:
        """The small frames that the daemon would analyse at this rate; with None, all of them."""
        sampler = Sampler(rate_hz)
        for number, time_s, frame in self.decoded():
            if sampler.wants(time_s):
                yield frame_from_decoded(frame, number, time_s, self.rotation_degrees)

    def _decode(self) -> Iterator[av.VideoFrame]:
        stream = self._container.streams.video[0]
        try:
            for packet in self._container.demux(stream):
                try:
                    yield from stream.decode(packet)
                except av.InvalidDataError:
                    if self.frames_read:  # before the first keyframe it is no damage
                        raise
        except av.FFmpegError as error:
            raise InputError(f"{self.path}: the video is damaged after frame {self.frames_read}") from error
