"""JPEG pictures that fit a size."""

import cv2
import numpy as np

from edge.core.values import Pixels
from edge.sources.frames import shrink, size_within

SNAPSHOT_SIDE_PX = 640
THUMBNAIL_SIDE_PX = 320
_QUALITY = 75


def jpeg_of(picture: Pixels, longest_side_px: int) -> bytes:
    height, width = picture.shape[:2]
    if max(width, height) > longest_side_px:
        picture = shrink(picture, size_within(width, height, longest_side_px))
    return cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, _QUALITY])[1].tobytes()


def fitted(jpeg: bytes, limit_bytes: int) -> bytes:
    """The picture made smaller until it fits, as far as that is possible."""
    picture = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)
    side_px = SNAPSHOT_SIDE_PX
    while picture is not None and len(jpeg) > limit_bytes and side_px > 32:
        side_px = side_px * 3 // 4
        jpeg = jpeg_of(picture, side_px)
    return jpeg
