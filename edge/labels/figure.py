"""A drawn person, which a model has to find before it is believed."""

import cv2
import numpy as np

from edge.core.values import Box, Pixels

FIGURE = Box(0.24, 0.13, 0.52, 0.91)  # off the centre, so that swapped axes show

_SIDE_PX = 256
_SKIN, _HAIR, _COAT, _TROUSERS = (130, 160, 205), (30, 35, 45), (45, 45, 190), (85, 55, 40)
_STROKES = (  # colour, thickness, and the points in hundredths of the side
    (_TROUSERS, 15, ((35, 56), (33, 72), (30, 87))),
    (_TROUSERS, 15, ((41, 56), (44, 71), (44, 87))),
    (_HAIR, 9, ((30, 89), (27, 90))),
    (_HAIR, 9, ((44, 89), (48, 90))),
    (_SKIN, 8, ((26, 53), (26, 57))),
    (_SKIN, 8, ((50, 53), (50, 57))),
    (_COAT, 11, ((32, 29), (27, 41), (26, 51))),
    (_COAT, 11, ((44, 29), (48, 41), (50, 51))),
    (_COAT, 20, ((35, 30), (35, 52), (41, 52), (41, 30), (35, 30))),
    (_HAIR, 24, ((38, 17), (38, 18))),
    (_SKIN, 18, ((38, 19), (38, 22))),
)


def drawn_person() -> Pixels:
    picture = np.full((_SIDE_PX, _SIDE_PX, 3), (190, 195, 195), np.uint8)
    picture[_SIDE_PX * 3 // 4 :] = (125, 135, 135)
    for colour, thickness_px, points in _STROKES:
        line = (np.array(points) * _SIDE_PX // 100).astype(np.int32)
        cv2.polylines(picture, [line], False, colour, thickness_px, cv2.LINE_AA)
    return cv2.GaussianBlur(picture, (0, 0), 1.5)
