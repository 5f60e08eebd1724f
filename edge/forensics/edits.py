"""What a check can find: edits to a region, with the region's path, and edits to the order of frames."""

import bisect
import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

import cv2
import numpy as np

from edge.core.values import Bools, Box, Floats, Ints

EditKind = Literal[
    "object_removed",
    "object_inserted",
    "region_changed",
    "region_copied",
    "region_covered",
    "detail_changed",
    "frames_deleted",
    "frames_repeated",
    "frames_reordered",
    "frames_frozen",
    "frames_inserted",
]

_MASK_ZOOM = 3
_TRACK_GAP_S = 0.7  # a region may go unseen for this long, and still be the same edit
_TRACK_REACH = 0.12  # of the frame: how far apart two sightings of one region may lie


class Span(NamedTuple):
    start_s: float
    end_s: float

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    def overlaps(self, other: "Span") -> bool:
        return self.start_s <= other.end_s and other.start_s <= self.end_s

    def holds(self, other: "Span") -> bool:
        return self.start_s <= other.start_s and other.end_s <= self.end_s


@dataclass(frozen=True, slots=True)
class Spot:
    """An edited region at one moment. The mask is kept as bits, since a long edit has thousands."""

    frame: int
    time_s: float
    frames: range  # all those for which this mask stands
    box: Box
    shape: tuple[int, int]
    bits: bytes

    @classmethod
    def of(cls, frame: int, time_s: float, frames: range, mask: Bools) -> Self:
        rows, columns = mask.shape
        left, top, width, height = cv2.boundingRect(mask.astype(np.uint8))
        box = Box(left / columns, top / rows, (left + width) / columns, (top + height) / rows)
        return cls(frame, time_s, frames, box, (rows, columns), np.packbits(mask).tobytes())

    def with_mask(self, mask: Bools) -> Self:
        return self.of(self.frame, self.time_s, self.frames, mask)

    @property
    def mask(self) -> Bools:
        bits = np.unpackbits(np.frombuffer(self.bits, np.uint8), count=self.shape[0] * self.shape[1])
        return bits.reshape(self.shape).view(bool)


@dataclass(frozen=True)
class Edit:
    kind: EditKind
    span: Span  # in the video that was checked
    detail: str  # a clause, which reads well after "From 2 to 3 s, "
    path: tuple[Spot, ...] = field(default=(), repr=False)  # empty where whole frames were edited
    source_s: float | None = None  # when, in the same video, what is shown at the span's start was taken from
    source_box: Box | None = None  # and where, if that was a region
    probability: float | None = None  # that it is an edit, where the evidence is statistical
    missing_s: float | None = None  # a moment of the sealed clip that a cut took out
    # For a few frames of a fill: the log ratio of each block's filtered energy to its usual level.
    unrest: Mapping[int, Floats] = field(default_factory=dict, repr=False, compare=False)

    @property
    def box(self) -> Box:
        return enclosing(spot.box for spot in self.path) if self.path else Box(0, 0, 1, 1)

    def telling_spots(self) -> list[Spot]:
        """Up to three to show: the largest from each third of the path."""
        spots = [spot for spot in self.path if spot.frame in self.unrest or not self.unrest]
        thirds = (spots[len(spots) * n // 3 : len(spots) * (n + 1) // 3] for n in range(3))
        return [
            max(third, key=lambda spot: int.from_bytes(spot.bits).bit_count()) for third in thirds if third
        ]


def enclosing(boxes: Iterable[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return Box(min(lefts), min(tops), max(rights), max(bottoms))


def paths_of(spots: Iterable[Spot]) -> list[list[Spot]]:
    """Links spots, given in the order of time, into one path for each edited thing."""
    ended: list[list[Spot]] = []
    recent: list[list[Spot]] = []
    for spot in spots:
        ended += [path for path in recent if spot.time_s - path[-1].time_s > _TRACK_GAP_S]
        recent = [path for path in recent if spot.time_s - path[-1].time_s <= _TRACK_GAP_S]
        for piece in _pieces(spot):
            met = sorted((path for path in recent if near(path[-1].box, piece.box)), key=len)
            recent = [path for path in recent if not near(path[-1].box, piece.box)]
            recent.append(functools.reduce(_merged, [*reversed(met), [piece]]))
    return ended + recent


def masks_of(edits: Iterable[Edit]) -> Iterator[tuple[int, Bools]]:
    """The edited region of each frame that has one. Between spots, a region is moved along its path."""
    sightings: dict[int, list[tuple[Spot, Spot]]] = {}
    for edit in edits:
        for number, spot in enumerate(edit.path):
            for frame in spot.frames:
                neighbour = edit.path[
                    min(max(number + (1 if frame > spot.frame else -1), 0), len(edit.path) - 1)
                ]
                sightings.setdefault(frame, []).append((spot, neighbour))
    for frame, together in sorted(sightings.items()):
        shape = max(spot.shape for spot, _ in together)
        yield frame, np.logical_or.reduce([_moved(*sighting, frame, shape) for sighting in together])


def joined(spans: Iterable[Span], gap_s: float = 0.0) -> list[Span]:
    """In order, with those that lie within `gap_s` of each other made one."""
    result: list[Span] = []
    for span in sorted(spans):
        if result and span.start_s - result[-1].end_s <= gap_s:
            result[-1] = Span(result[-1].start_s, max(result[-1].end_s, span.end_s))
        else:
            result.append(span)
    return result


def within(spans: Iterable[Span], time_s: float) -> bool:
    return any(span.start_s <= time_s <= span.end_s for span in spans)


def longest_run(numbers: Sequence[int] | Ints) -> int:
    """How many of these follow one another."""
    return max(map(len, runs_of(np.bincount(numbers) > 0)), default=0)


def runs_of(flags: Bools) -> list[range]:
    """Each unbroken run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [range(start, stop) for start, stop in edges.reshape(-1, 2)]


def _pieces(spot: Spot) -> Iterator[Spot]:
    mask = spot.mask
    reach = np.ones([round(side * _TRACK_REACH) | 1 for side in mask.shape], np.uint8)
    count, labels = cv2.connectedComponents(cv2.dilate(mask.view(np.uint8), reach))
    for label in range(1, count):
        yield spot.with_mask(mask & (labels == label))


def _merged(path: list[Spot], other: list[Spot]) -> list[Spot]:
    """Adds `other` to `path`, with one spot for each frame."""
    for spot in other:
        place = bisect.bisect_left(path, spot.frame, key=lambda known: known.frame)
        if place < len(path) and path[place].frame == spot.frame:
            path[place] = spot.with_mask(spot.mask | path[place].mask)
        else:
            path.insert(place, spot)
    return path


def near(a: Box, b: Box, reach: float = _TRACK_REACH) -> bool:
    return max(a.left - b.right, b.left - a.right, a.top - b.bottom, b.top - a.bottom) <= reach


def _moved(spot: Spot, towards: Spot, frame: int, shape: tuple[int, int]) -> Bools:
    """The spot's mask as it would lie in a nearby frame, finer than `shape`."""
    share = (frame - spot.frame) / (towards.frame - spot.frame) if towards is not spot else 0.0
    left, top, right, bottom = np.subtract(towards.box, spot.box)
    # Only what both edges of the box agree on is movement. The rest is a change of shape.
    across, down = np.median([left, right, 0]) * share, np.median([top, bottom, 0]) * share
    rows, columns = (side * _MASK_ZOOM for side in shape)
    wider, taller = columns / spot.shape[1], rows / spot.shape[0]
    move = np.array(
        [[wider, 0, across * columns + (wider - 1) / 2], [0, taller, down * rows + (taller - 1) / 2]]
    )
    return (
        cv2.warpAffine(spot.mask * np.uint8(255), move, (columns, rows), borderMode=cv2.BORDER_REPLICATE)
        > 127
    )
