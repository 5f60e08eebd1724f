"""Chooses the frames to analyse, and makes them small, upright and full-range."""

import math

import av
import cv2
import numpy as np

from edge.core.values import Frame, Pixels

LONGEST_SIDE_PX = 320
PICTURE_SIDE_PX = 640

_PLANAR_8_BIT = frozenset({"yuv420p", "yuvj420p", "yuv422p", "yuvj422p", "yuv444p", "yuvj444p"})
_FULL_RANGE = 2  # AVCOL_RANGE_JPEG
_LEVELS = np.arange(256.0)
_STRETCH_LUMA = np.clip(np.round((_LEVELS - 16) * 255 / 219), 0, 255).astype(np.uint8)
_STRETCH_CHROMA = np.clip(np.round((_LEVELS - 128) * 255 / 224 + 128), 0, 255).astype(np.uint8)


class Sampler:
    """Picks about `rate_hz` frames a second, evenly spaced. With no rate it picks them all."""

    def __init__(self, rate_hz: float | None) -> None:
        # Short of the full interval, or jitter would halve the rate of a source that runs at `rate_hz`.
        self._least_interval_s = 0.82 / rate_hz if rate_hz else 0.0
        self._last_s = -math.inf

    def is_due(self, time_s: float) -> bool:
        return not 0 <= time_s - self._last_s < self._least_interval_s

    def take(self, time_s: float) -> None:
        self._last_s = time_s

    def wants(self, time_s: float) -> bool:
        """Whether the frame is due. If so, it counts as taken."""
        if is_due := self.is_due(time_s):
            self.take(time_s)
        return is_due


def small_size(width: int, height: int) -> tuple[int, int]:
    """The even width and height at which a picture is analysed. Nothing is enlarged."""
    scale = min(LONGEST_SIDE_PX / max(width, height), 1)
    return max(int(width * scale / 2 + 0.25), 1) * 2, max(int(height * scale / 2 + 0.25), 1) * 2


def size_within(width: int, height: int, longest_side_px: int) -> tuple[int, int]:
    """The width and height of a picture for people. Nothing is enlarged."""
    scale = min(longest_side_px / max(width, height), 1)
    return max(round(width * scale), 1), max(round(height * scale), 1)


def shrink(plane: Pixels, size: tuple[int, int]) -> Pixels:
    """Area averages, in a new array. OpenCV halves several times faster than it scales by other factors."""
    height, width = plane.shape[:2]
    while width >= 2 * size[0] and height >= 2 * size[1] and not (width % 2 or height % 2):
        width, height = width // 2, height // 2
        plane = cv2.resize(plane, (width, height), interpolation=cv2.INTER_AREA)
        if (width, height) == size:
            return plane
    return cv2.resize(plane, size, interpolation=cv2.INTER_AREA)


def small_planes(y: Pixels, u: Pixels, v: Pixels, full_range: bool) -> tuple[Pixels, Pixels, Pixels]:
    width, height = small_size(y.shape[1], y.shape[0])
    half = (width // 2, height // 2)
    y, u, v = shrink(y, (width, height)), shrink(u, half), shrink(v, half)
    return (y, u, v) if full_range else stretched(y, u, v)


def stretched(y: Pixels, u: Pixels, v: Pixels) -> tuple[Pixels, Pixels, Pixels]:
    return cv2.LUT(y, _STRETCH_LUMA), cv2.LUT(u, _STRETCH_CHROMA), cv2.LUT(v, _STRETCH_CHROMA)


def planes_of(decoded: av.VideoFrame) -> tuple[Pixels, Pixels, Pixels, bool]:
    """Y, U and V at full size, as views where the format allows, and whether they are full-range."""
    if decoded.format.name not in _PLANAR_8_BIT:
        blue_green_red = decoded.to_ndarray(format="bgr24")
        y, v, u = cv2.split(cv2.cvtColor(blue_green_red, cv2.COLOR_BGR2YCrCb))
        return y, u, v, True
    y, u, v = (
        np.frombuffer(memoryview(plane), np.uint8).reshape(-1, plane.line_size)[: plane.height, : plane.width]
        for plane in decoded.planes
    )
    return y, u, v, decoded.format.name.startswith("yuvj") or decoded.color_range == _FULL_RANGE


def upright(picture: Pixels, rotation_degrees: int) -> Pixels:
    turns = round(rotation_degrees / 90) % 4
    return np.ascontiguousarray(np.rot90(picture, turns)) if turns else picture


def frame_from_decoded(decoded: av.VideoFrame, index: int, time_s: float, rotation_degrees: int) -> Frame:
    y, u, v = (upright(plane, rotation_degrees) for plane in small_planes(*planes_of(decoded)))
    return Frame(index, time_s, y, u, v, lambda: upright(_picture_of(decoded), rotation_degrees))


def _picture_of(decoded: av.VideoFrame) -> Pixels:
    """Shrunk before it is converted: at full size, each thread that asked would keep several MB for good."""
    *planes, full_range = planes_of(decoded)
    size = size_within(decoded.width, decoded.height, PICTURE_SIDE_PX)
    y, u, v = (shrink(plane, size) for plane in planes)
    if not full_range:
        y, u, v = stretched(y, u, v)
    return cv2.cvtColor(cv2.merge((y, v, u)), cv2.COLOR_YCrCb2BGR)


def frame_from_bgr(picture: Pixels, index: int, time_s: float) -> Frame:
    y, v, u = cv2.split(cv2.cvtColor(picture, cv2.COLOR_BGR2YCrCb))
    return Frame(index, time_s, *small_planes(y, u, v, full_range=True), lambda: picture)
