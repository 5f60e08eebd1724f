"""The working picture, and what several detectors need of it, computed once a frame."""

from functools import cached_property

import cv2
import numpy as np

from edge.core.values import Bools, Floats, Frame, Pixels

# Every source is analysed at this size, so that lengths in pixels are fractions of the frame.
LONGEST_SIDE_PX = 160
BLOCK_PX = 4
DC_BLOCK_PX = 8
_SHORTEST_SIDE_PX = 32
# Added before brightnesses are divided, or the ratios of near-black pixels would be all noise.
BLACK_OFFSET = 8.0
# Keyframes can be seconds apart. A longer gap is a break in the stream, and ages nothing by more than this.
_LONGEST_STEP_S = 4.5
_FIRST_STEP_S = 0.1
NO_CONTRAST = 128  # in an equalised picture
NEIGHBOURS = np.ones((3, 3), np.uint8)


class Picture:
    def __init__(self, frame: Frame, before: Frame | None) -> None:
        self.time_s = frame.time_s
        self.elapsed_s = min(frame.time_s - before.time_s, _LONGEST_STEP_S) if before else _FIRST_STEP_S
        # A picture stands for the frames that are skipped after it. This is the time to the middle of them.
        self.lead_s = self.elapsed_s * (1 - 1 / max(frame.index - before.index, 1)) / 2 if before else 0.0
        self.frame = frame
        self.luma: Pixels = cv2.resize(frame.y, working_size(frame))

    @cached_property
    def chroma(self) -> tuple[Pixels, ...]:
        """U and V, half as wide and high as the luma."""
        height, width = self.luma.shape
        return tuple(cv2.resize(plane, (width // 2, height // 2)) for plane in (self.frame.u, self.frame.v))

    @cached_property
    def luma_blocks(self) -> Pixels:
        return block_means(self.luma)

    @cached_property
    def equalised(self) -> Pixels:
        return equalise_locally(self.luma)

    @cached_property
    def dc_image(self) -> Floats:
        """The means of Y, U and V over 8x8 blocks, as planes."""
        return np.array(
            [block_means(plane.astype(np.float32)) for plane in (halved(self.luma), *self.chroma)]
        )


def working_size(frame: Frame) -> tuple[int, int]:
    """Width and height, each a whole number of blocks."""
    scale = LONGEST_SIDE_PX / max(frame.y.shape) / DC_BLOCK_PX
    height, width = (max(round(side * scale) * DC_BLOCK_PX, _SHORTEST_SIDE_PX) for side in frame.y.shape)
    return width, height


def equalise_locally(luma: Pixels) -> Pixels:
    """Each pixel over the mean around it, which light hardly changes."""
    lifted = cv2.convertScaleAbs(luma, alpha=1 - BLACK_OFFSET / 255, beta=BLACK_OFFSET)
    return cv2.divide(lifted, cv2.blur(lifted, (11, 11)), scale=NO_CONTRAST)


def halved(plane: Floats, times: int = 1) -> Floats:
    """Area means. OpenCV halves several times faster than it shrinks by other factors."""
    for _ in range(times):
        plane = cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return plane


def resized(plane: Floats, like: Floats) -> Floats:
    return cv2.resize(plane, (like.shape[-1], like.shape[-2]))


def edge_strength(plane: Floats) -> Floats:
    """The range of values around each pixel."""
    return cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, NEIGHBOURS)


def block_means(plane: Floats) -> Floats:
    return halved(plane, times=2)


def blocks_touched(mask: Bools) -> Bools:
    return block_means(mask.view(np.uint8) * np.uint8(255)) > 0


def block_pixels(blocks: Bools) -> Bools:
    """A map of blocks, at the size of the picture."""
    return enlarged(blocks, BLOCK_PX)


def enlarged(mask: Bools, by: int) -> Bools:
    return cv2.resize(mask.view(np.uint8), None, fx=by, fy=by, interpolation=cv2.INTER_NEAREST).view(bool)


def grown(mask: Bools, by: int) -> Bools:
    return cv2.dilate(mask.view(np.uint8), np.ones((2 * by + 1, 2 * by + 1), np.uint8)).view(bool)


def median(values: Floats) -> float:
    """The upper median. On small arrays this is ten times as fast as numpy's."""
    middle = values.size // 2
    ordered = values.flatten()
    ordered.partition(middle)
    return float(ordered[middle])
