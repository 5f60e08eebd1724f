"""Groups changed blocks into blobs."""

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from edge.core.values import Bools, Box, Floats, Pixels
from edge.detectors.shared.picture import BLOCK_PX, block_pixels, edge_strength

MOST_BLOBS = 12
SPECK_AREA_PX = 100  # half a percent of the view
_MOST_POINTS = 16
_CHANGED_SURPRISE = 2.5
_LEAST_SHARE = 0.6  # of the least object: things are followed from before they are large enough


@dataclass(frozen=True)
class Blob:
    left: int  # this and all else in pixels
    top: int
    right: int
    bottom: int
    blocks: Bools  # within the bounds above
    pixels: Bools
    area: float
    centre: Floats
    elongation: float  # its length over its width

    @property
    def window(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    @property
    def block_window(self) -> tuple[slice, slice]:
        return (
            slice(self.top // BLOCK_PX, self.bottom // BLOCK_PX),
            slice(self.left // BLOCK_PX, self.right // BLOCK_PX),
        )

    @property
    def length(self) -> int:
        return max(self.right - self.left, self.bottom - self.top)

    def distance_to(self, other: "Blob") -> int:
        """The gap between their bounds; negative where these overlap."""
        return max(
            self.left - other.right, other.left - self.right, self.top - other.bottom, other.top - self.bottom
        )

    def mean(self, plane: Floats) -> float:
        return self.mean_within(plane[self.window])

    def mean_within(self, window: Floats) -> float:
        return cv2.mean(window, self.pixels.view(np.uint8))[0]

    def block_mean(self, blocks: Floats) -> float:
        return cv2.mean(blocks[self.block_window], self.blocks.view(np.uint8))[0]

    def blocks_among(self, blocks: Bools) -> int:
        return int(np.count_nonzero(blocks[self.block_window] & self.blocks))

    def outline_strength(self, plane: Floats) -> float:
        """How sharply the plane changes along the blob's outline."""
        return cv2.mean(edge_strength(plane[self.window]), self.outline)[0]

    @cached_property
    def outline(self) -> Pixels:
        return edge_strength(self.pixels.view(np.uint8))

    @cached_property
    def block_count(self) -> int:
        return int(np.count_nonzero(self.blocks))

    def points(self) -> Floats:
        """A few of its pixels as (x, y), spread over all of it."""
        rows, columns = self.pixels.nonzero()
        chosen = slice(0, None, math.ceil(rows.size / _MOST_POINTS))
        return np.column_stack([columns[chosen] + self.left, rows[chosen] + self.top]).astype(np.float32)

    def box(self, shape: tuple[int, ...]) -> Box:
        height, width = shape
        return Box(self.left / width, self.top / height, self.right / width, self.bottom / height)


def changed_pixels(surprise: Floats) -> Bools:
    return surprise > _CHANGED_SURPRISE


def find_blobs(changed_blocks: Bools, changed: Bools, least_object_px: float) -> list[Blob]:
    """The largest connected groups of blocks, each with its changed pixels."""
    if not changed_blocks.any():
        return []
    _, labels, stats, _ = cv2.connectedComponentsWithStats(changed_blocks.view(np.uint8))
    blobs, least_area = [], _LEAST_SHARE * least_object_px
    for label in 1 + np.argsort(-stats[1:, cv2.CC_STAT_AREA], kind="stable")[:MOST_BLOBS]:
        x, y, width, height, count = stats[label].tolist()
        if count * BLOCK_PX**2 < least_area:
            break
        left, top, right, bottom = (edge * BLOCK_PX for edge in (x, y, x + width, y + height))
        blocks = labels[y : y + height, x : x + width] == label
        pixels = changed[top:bottom, left:right] & block_pixels(blocks)
        moments = cv2.moments(pixels.view(np.uint8), binaryImage=True)
        if (area := moments["m00"]) >= max(least_area, 1):
            centre = np.array([left + moments["m10"] / area, top + moments["m01"] / area])
            blobs.append(Blob(left, top, right, bottom, blocks, pixels, area, centre, _elongation(moments)))
    return blobs


def _elongation(moments: dict[str, float]) -> float:
    xx, yy, xy = (moments[name] / moments["m00"] for name in ("mu20", "mu02", "mu11"))
    variance_along = (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)
    length_px = math.sqrt(12 * variance_along + 1)  # of an even bar with that variance
    return length_px**2 / moments["m00"]
