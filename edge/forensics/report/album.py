"""Collects the frames that a report shows. Each video is read once, and only small pictures are kept."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Box, Pixels
from edge.forensics.footage import Progress
from edge.forensics.outcome import Counterpart
from edge.forensics.register.framing import WHOLE, Framing
from edge.forensics.report.pictures import grid_picture
from edge.sources.frames import upright
from edge.sources.video_file import VideoFile

_LONGEST_SIDE_PX = 640


class Shot(NamedTuple):
    time_s: float  # in the video that was checked
    box: Box = WHOLE  # the part to show


class Album:
    def __init__(
        self, video: Path, shots: Iterable[Shot], counterparts: dict[float, Counterpart], progress: Progress
    ) -> None:
        self.ours: dict[Shot, Pixels] = {}
        self.cameras: dict[Shot, Pixels] = {}  # what the camera saw then, framed as the video is
        originals: dict[Path, list[tuple[float, Shot]]] = defaultdict(list)
        for shot, frame in _frames(video, [(shot.time_s, shot) for shot in set(shots)], progress):
            self.ours[shot], size = _part(frame, shot.box), (frame.shape[1], len(frame))
            if counterpart := counterparts.get(shot.time_s):
                if isinstance(counterpart.source, Path):
                    originals[counterpart.source].append((counterpart.time_s, shot))
                else:
                    self.cameras[shot] = _part(
                        _framed(grid_picture(counterpart.source), counterpart.framing, size), shot.box
                    )
        for original, wanted in originals.items():
            for shot, frame in _frames(original, wanted, progress):
                self.cameras[shot] = _part(_framed(frame, counterparts[shot.time_s].framing, size), shot.box)


def _frames(
    path: Path, wanted: list[tuple[float, Shot]], progress: Progress
) -> Iterator[tuple[Shot, Pixels]]:
    """For each time, the first frame from then on, or the last frame of all."""
    wanted = sorted(wanted, reverse=True)
    last_s = wanted[0][0]
    with VideoFile(path) as video:
        for _, time_s, frame in video.decoded():
            progress(time_s / last_s if last_s else 1)
            while wanted and wanted[-1][0] <= time_s + 1e-4:
                yield wanted.pop()[1], upright(frame.to_ndarray(format="bgr24"), video.rotation_degrees)
            if not wanted:
                return
        last = upright(frame.to_ndarray(format="bgr24"), video.rotation_degrees)
        yield from ((shot, last) for _, shot in wanted)


def _framed(view: Pixels, framing: Framing, size: tuple[int, int]) -> Pixels:
    return framing.in_copy(view, size) * framing.inside(size)[..., None]


def _part(picture: Pixels, box: Box) -> Pixels:
    left, top, right, bottom = np.multiply(box, picture.shape[1::-1] * 2).round().astype(int)
    picture = picture[top : max(bottom, top + 1), left : max(right, left + 1)]
    scale = _LONGEST_SIDE_PX / max(picture.shape[:2])
    size = [max(round(side * scale), 1) for side in picture.shape[1::-1]]
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)
