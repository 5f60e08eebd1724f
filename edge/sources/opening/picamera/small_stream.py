"""Makes frames of the ISP's small stream."""

from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from edge.core.values import Floats, Frame, Pixels
from edge.sources.frames import small_planes


def _bgr_from_yuv(red: float, blue: float) -> Floats:
    """For limited-range video whose luma has these shares of red and blue. The last column is the offset."""
    green = 1 - red - blue
    yuv_from_bgr = np.array([[blue, green, red], [1 - blue, -green, -red], [-blue, -green, 1 - red]])
    yuv_from_bgr *= np.array([[219], [112 / (1 - blue)], [112 / (1 - red)]]) / 255
    inverse = np.linalg.inv(yuv_from_bgr)
    return np.column_stack([inverse, -inverse @ (16, 128, 128)])


@dataclass(frozen=True)
class SmallStream:
    size: tuple[int, int]
    is_rec_709: bool  # it shares the large stream's colours, which are Rec.709 from 720p up

    def frame(self, padded: Pixels, index: int, time_s: float) -> Frame:
        """picamera2 pads the rows to the stride, and the chroma rows to half of that."""
        width, height = self.size
        u, v = padded[height:].reshape(2, height // 2, -1)[:, :, : width // 2]
        planes = padded[:height, :width], u, v
        return Frame(index, time_s, *small_planes(*planes, full_range=False), partial(self._picture, *planes))

    def _picture(self, y: Pixels, u: Pixels, v: Pixels) -> Pixels:
        matrix = _bgr_from_yuv(0.2126, 0.0722) if self.is_rec_709 else _bgr_from_yuv(0.299, 0.114)
        return cv2.transform(cv2.merge((y, cv2.resize(u, self.size), cv2.resize(v, self.size))), matrix)
