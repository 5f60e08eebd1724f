"""Reads a video file at full speed, for `scan`, `learn`, `seal` and `check`."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Self

import av

from edge.errors import InputError
from edge.sources.frames import Sampler, frame_from_decoded
from edge.values import Frame


class Decoded(NamedTuple):
    number: int  # from 0, in the order shown
    time_s: float  # from the first frame; always rising
    frame: av.VideoFrame  # as stored: `VideoFile.rotation_degrees` is still to be applied


class VideoFile:
    """One pass over a file. Anything wrong with it raises InputError, on opening or part-way."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._container = av.open(str(path))
            self._stream = self._container.streams.video[0]
        except (av.FFmpegError, IndexError) as error:
            raise InputError(f"{path}: not a video") from error
        self._stream.codec_context.thread_count = 1
        self.rate_hz = float(self._stream.average_rate or 25)
        self.duration_s: float | None = (self._container.duration or 0) / 1e6 or None
        self.width, self.height = self._stream.codec_context.width, self._stream.codec_context.height
        self.rotation_degrees = 0
        self.frames_read = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._container.close()

    def decoded(self) -> Iterator[Decoded]:
        """Every frame, at full size."""
        first_s = None
        for number, frame in enumerate(self._container.decode(self._stream)):
            time_s = number / self.rate_hz if frame.pts is None else frame.time
            first_s = time_s if first_s is None else first_s
            self.frames_read = number + 1
            yield Decoded(number, time_s - first_s, frame)

    def frames(self, rate_hz: float | None) -> Iterator[Frame]:
        """The small frames that the daemon would analyse at this rate; with None, all of them."""
        sampler = Sampler(rate_hz)
        for number, time_s, frame in self.decoded():
            if sampler.wants(time_s):
                yield frame_from_decoded(frame, number, time_s, self.rotation_degrees)
