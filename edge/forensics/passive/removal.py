"""Looks for removed objects, a window at a time, so that memory does not grow with the video."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from edge.config.forensics import ForensicsSettings
from edge.core.values import Bools, Pixels
from edge.forensics.edits import Edit, Span, Spot, paths_of
from edge.forensics.passive import methods
from edge.forensics.passive.blocks import Blocks, measure
from edge.forensics.passive.conditions import camera_moves, is_alive, share_with_noise
from edge.forensics.passive.departures import Departures
from edge.forensics.passive.fills import fills_in
from edge.sources.frames import Sampler, planes_of, shrink, upright
from edge.sources.video_file import Decoded

LEAST_PICTURES = 20

_LONGEST_SIDE_PX = 700  # larger pictures are halved: noise survives that, and time is quartered
_SQUAREST = 0.86  # rows of blocks for each column
_WINDOW_PICTURES = 320
_OVERLAP_PICTURES = 60  # so that a trail across a border is whole in one window


class Window(NamedTuple):
    """What one stretch of the video was like."""

    span: Span
    camera_moves: bool
    share_with_noise: float


class _Picture(NamedTuple):
    frame: int
    time_s: float
    features: np.ndarray  # the fields of Blocks, in half precision


class RemovalSearch:
    """Give it every frame, then call `finish`."""

    def __init__(self, settings: ForensicsSettings) -> None:
        self.windows: list[Window] = []
        self._settings = settings
        self._size: tuple[int, int] | None = None  # the first frame's, should a later one differ
        self._sampler = Sampler(settings.rate_hz)
        self._before: Pixels | None = None
        self._pictures: deque[_Picture] = deque(maxlen=_WINDOW_PICTURES)
        self._unsearched = 0
        self._alive: dict[float, bool] = {}
        self._spots: dict[int, Spot] = {}
        self._signs: dict[int, str] = {}

    def add(self, decoded: Decoded, rotation_degrees: int) -> None:
        if not self._sampler.wants(decoded.time_s):
            return
        y, u, v, _ = planes_of(decoded.frame)
        width, height = self._size = self._size or _working_size(y.shape[1], y.shape[0])
        y = upright(shrink(y, (width, height)), rotation_degrees)
        if self._before is not None:
            u, v = (
                upright(shrink(plane, (-(-width // 2), -(-height // 2))), rotation_degrees)
                for plane in (u, v)
            )
            block_px = _block_px(width, height, self._settings.block_size)
            blocks = measure(y, u, v, self._before, block_px, self._settings.pyramid_levels)
            self._pictures.append(_Picture(decoded.number, decoded.time_s, np.array(blocks, np.float16)))
            self._unsearched += 1
            self._alive[decoded.time_s] = is_alive(blocks)
        self._before = y
        if self._unsearched >= _WINDOW_PICTURES - _OVERLAP_PICTURES * bool(self.windows):
            self._search()

    def finish(self) -> list[Edit]:
        if self._unsearched and len(self._pictures) >= LEAST_PICTURES:
            self._search()
        paths = paths_of(spot for _, spot in sorted(self._spots.items()))
        # A speck that has come loose from a trail is no finding of its own.
        least_s = min(
            self._settings.least_duration_s / 2, max((_span_of(path).length_s for path in paths), default=0)
        )
        return [self._edit(path) for path in paths if _span_of(path).length_s >= least_s]

    def is_dead(self, span: Span) -> bool:
        """Whether most pictures in a span lack even the sensor's noise."""
        alive = [alive for time_s, alive in self._alive.items() if span.start_s < time_s < span.end_s]
        return 2 * sum(alive) <= len(alive)

    def _search(self) -> None:
        self._unsearched = 0
        blocks = Blocks(*np.stack([picture.features for picture in self._pictures], axis=1))
        span = Span(self._pictures[0].time_s, self._pictures[-1].time_s)
        self.windows.append(Window(span, camera_moves(blocks), share_with_noise(blocks)))
        if self.windows[-1].camera_moves:
            return
        rate_hz = (len(self._pictures) - 1) / span.length_s
        if self._settings.as_published:
            masks = methods.anomalies_as_published(blocks, self._settings, rate_hz)
            for run in methods.lasting(masks, self._settings, rate_hz):
                self._keep(run.start, masks[run.start : run.stop], "is anomalous")
            return
        departures = Departures(blocks)
        for tube, sign in fills_in(
            departures, methods.anomalies(blocks, departures, self._settings, rate_hz)
        ):
            if methods.lasting(tube.mask, self._settings, rate_hz):
                self._keep(tube.pictures.start, tube.mask, sign)

    def _keep(self, first: int, masks: Bools, sign: str) -> None:
        frames = [picture.frame for picture in self._pictures]
        borders = [frames[0], *((np.add(frames[1:], frames[:-1]) + 1) // 2), frames[-1] + 1]
        for number, mask in enumerate(masks, first):
            if mask.any():
                frame, time_s, _ = self._pictures[number]
                known = self._spots[frame].mask if frame in self._spots else False
                self._spots[frame] = Spot.of(
                    frame, time_s, range(borders[number], borders[number + 1]), mask | known
                )
                self._signs.setdefault(frame, sign)

    def _edit(self, path: list[Spot]) -> Edit:
        sign = self._signs[path[len(path) // 2].frame]
        detail = f"a moving patch {sign} with nothing visible in it, as where an object was removed"
        return Edit("object_removed", _span_of(path), detail, tuple(path))


def _span_of(path: list[Spot]) -> Span:
    return Span(path[0].time_s, path[-1].time_s)


def _block_px(width: int, height: int, share: float) -> int:
    """A share of the longer side, or more where a squarish picture would have too many blocks to keep."""
    least_px = math.ceil(share * math.sqrt(width * height / _SQUAREST))
    return max(round(share * max(width, height)), least_px, 2)


def _working_size(width: int, height: int) -> tuple[int, int]:
    while max(width, height) > _LONGEST_SIDE_PX:
        width, height = max(width // 2, 1), max(height // 2, 1)
    return width, height
