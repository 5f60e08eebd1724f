"""The last seconds of a shot, as the tests for a boundary need them."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from edge.core.values import Floats, Pixels
from edge.detectors.shared.picture import Picture
from edge.detectors.shots.innovation import discontinuity
from edge.detectors.shots.likeness import pattern_in

FLANK_S = 0.19
WINDOWS_S = (0.09, 0.19, 0.29, 0.49, 0.79, 1.29, 1.99)  # just short of round, so that jitter adds no picture


@dataclass(frozen=True)
class Moment:
    time_s: float
    shown_s: float  # a clock that stops while the picture is blank
    luma: Pixels  # block means
    dc_image: Floats
    steadied: Floats  # the DC image, with all motion so far taken out
    step: float  # the discontinuity that motion does not explain
    steps: float  # their sum so far
    path: float  # the same, with no allowance for motion

    @cached_property
    def pattern(self) -> Floats:
        return pattern_in(self.luma)


class Window(NamedTuple):
    before: Moment  # a flank before the first, or as far back as the shot goes
    moments: list[Moment]
    after: Moment  # a flank after the last


class Moments:
    def __init__(self, picture: Picture) -> None:
        dc_image = picture.dc_image
        self.recent = [Moment(picture.time_s, 0.0, picture.luma_blocks, dc_image, dc_image, 0.0, 0.0, 0.0)]

    def add(self, picture: Picture, innovation: Floats) -> Moment:
        last, step = self.recent[-1], discontinuity(innovation)
        if picture.time_s == last.time_s:  # the picture that it began with
            return last
        now = Moment(
            picture.time_s,
            last.shown_s + picture.elapsed_s,
            picture.luma_blocks,
            picture.dc_image,
            last.steadied + innovation,
            step,
            last.steps + step,
            last.path + discontinuity(picture.dc_image - last.dc_image),
        )
        self.recent.append(now)
        del self.recent[: self._back(-1, WINDOWS_S[-1] + 3 * FLANK_S)]
        return now

    def forget_before(self, time_s: float) -> None:
        self.recent = [moment for moment in self.recent if moment.time_s >= time_s] or self.recent[-1:]

    def windows(self, least_change: float, flank_s: float = FLANK_S) -> list[Window]:
        """Those that ended a flank ago, and across which the picture changed by this much."""
        recent, last = self.recent, self._back(-1, flank_s)
        return [
            Window(recent[self._back(first, FLANK_S)], recent[first : last + 1], recent[-1])
            for first in sorted({self._back(last, length_s) for length_s in WINDOWS_S} - {last})
            if recent[first].shown_s - recent[0].shown_s >= FLANK_S / 2
            and recent[last].path - recent[first].path >= least_change  # the cheaper test first
            and discontinuity(recent[last].dc_image - recent[first].dc_image) >= least_change
        ]

    def _back(self, index: int, seconds: float) -> int:
        shown_s = self.recent[index].shown_s - seconds
        return max(bisect_right(self.recent, shown_s, key=lambda moment: moment.shown_s) - 1, 0)
