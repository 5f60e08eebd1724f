"""A video that was read once, and what is kept of it for comparing."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Self

from edge.core.values import Pixels
from edge.forensics.edits import Span
from edge.forensics.grids import Grids
from edge.forensics.quick_grid import quick_grid, reframed_grid
from edge.forensics.register.framing import Framing
from edge.forensics.register.stills import Stills
from edge.seal.samples import Sample
from edge.sources.video_file import Decoded, VideoFile

Progress = Callable[[float], None]
Reader = Callable[[Decoded, int], None]  # is given each frame, and the rotation that sets it upright


class Footage:
    def __init__(self, path: Path, progress: Progress, also: Reader | None = None) -> None:
        self.path, self._progress = path, progress
        self.stills = Stills()
        self._reframed: tuple[Framing, Grids] | None = None
        readers = [self.stills.add, *filter(None, [also])]

        def grid_of(decoded: Decoded, rotation_degrees: int) -> Pixels:
            for reader in readers:
                reader(decoded, rotation_degrees)
            return quick_grid(decoded, rotation_degrees)

        with VideoFile(path) as video:
            self.width, self.height = video.width, video.height
            self.grids = Grids(self._read(video, grid_of))  # of the whole picture
            self.damage = [Span(*damage) for damage in video.damage]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.grids.close()
        if self._reframed:
            self._reframed[1].close()

    def grids_in(self, framing: Framing) -> Grids:
        """Over the camera's view. If that is not the whole picture, the video is read again."""
        if framing.is_like(Framing.plain()):
            return self.grids.through(framing.window)
        if not (self._reframed and framing.is_like(self._reframed[0])):
            if self._reframed:
                self._reframed[1].close()
            with VideoFile(self.path) as video:
                self._reframed = (
                    framing,
                    Grids(self._read(video, partial(reframed_grid, framing=framing))),
                )
        return self._reframed[1].through(framing.window)

    def _read(self, video: VideoFile, grid_of: Callable[[Decoded, int], Pixels]) -> Iterator[Sample]:
        for decoded in video.decoded():
            if video.duration_s:
                self._progress(decoded.time_s / video.duration_s)
            yield Sample(decoded.time_s, 0, grid_of(decoded, video.rotation_degrees))


def damage_in(path: Path, progress: Progress) -> tuple[float, list[Span]]:
    """The video's length and its damage, at the cost of decoding alone."""
    with VideoFile(path) as video:
        time_s = 0.0
        for _, time_s, _ in video.decoded():
            if video.duration_s:
                progress(time_s / video.duration_s)
        return video.duration_s or time_s, [Span(*damage) for damage in video.damage]
