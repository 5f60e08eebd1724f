"""One look at a moving thing: a crop around it, and what the net finds there."""

import cv2
import numpy as np

from edge.core.values import Box, Pixels
from edge.labels.boxes import placed
from edge.labels.net import Detection, Net

_CROP_PER_SIDE = 2.5
_LEAST_CROP_SHARE = 0.3  # of the frame's longer side, as a small track is often only a part of its thing
_LEAST_CROP_PX = 128  # enlarged more than twice for the net, a small picture is only blur
_BRIGHT_LEVEL, _MOST_GAIN = 200, 6.0


def look_at(track: Box, picture: Pixels, net: Net) -> list[Detection]:
    """Boxes are in fractions of the frame."""
    size = np.array(picture.shape[1::-1])
    low, high = np.array(track[:2]) * size, np.array(track[2:]) * size
    side = max(_CROP_PER_SIDE * (high - low).max(), _LEAST_CROP_SHARE * size.max(), _LEAST_CROP_PX)
    extent = np.minimum(side, size).astype(int)
    left, top = corner = np.clip((low + high - extent) // 2, 0, size - extent).astype(int)
    right, bottom = corner + extent
    window = Box(*(np.array([left, top, right, bottom]) / np.tile(size, 2)).tolist())
    found = net.detect(_brightened(picture[top:bottom, left:right]))
    return [each._replace(box=placed(each.box, window)) for each in found]


def _brightened(crop: Pixels) -> Pixels:
    """The net learned from photographs, which are seldom as dark as a yard at night."""
    gain = _BRIGHT_LEVEL / max(float(np.percentile(crop[::4, ::4], 98)), 1)
    return cv2.convertScaleAbs(crop, alpha=min(max(gain, 1), _MOST_GAIN))
