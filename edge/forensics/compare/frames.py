"""Full-size frames of a video, by number."""

from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from edge.core.errors import InputError
from edge.forensics.register.look import Planes
from edge.sources.frames import planes_of, stretched, upright
from edge.sources.video_file import Decoded, VideoFile

_KEPT = 3  # a frame and its neighbours


class Frames:
    """Quick when asked in order. To go back further, it starts again."""

    def __init__(self, path: Path) -> None:
        self._path, self._stack = path, ExitStack()
        self._decoded: Iterator[Decoded] = iter(())
        self._recent: deque[Decoded] = deque(maxlen=_KEPT)
        self._rotation_degrees = 0

    def close(self) -> None:
        self._stack.close()

    def __getitem__(self, number: int) -> Planes:
        """Upright and full-range."""
        if not self._recent or number < self._recent[0].number:
            self.close()
            video = self._stack.enter_context(VideoFile(self._path))
            self._decoded, self._rotation_degrees = video.decoded(), video.rotation_degrees
            self._recent.clear()
        while not self._recent or self._recent[-1].number < number:
            if not (decoded := next(self._decoded, None)):
                raise InputError(f"{self._path}: the video changed while it was being checked")
            self._recent.append(decoded)
        *planes, full_range = planes_of(self._recent[number - self._recent[0].number].frame)
        y, u, v = (upright(plane, self._rotation_degrees) for plane in planes)
        return (y, u, v) if full_range else stretched(y, u, v)
