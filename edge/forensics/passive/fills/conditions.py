"""Whether a stretch of video can bear the analysis at all."""

import math

import cv2
import numpy as np

from edge.core.values import Floats
from edge.forensics.passive.fills.blocks import Blocks

_EVEN_SIZE = (64, 48)  # at an odd one, phaseCorrelate finds half a block between a picture and itself
_MOST_SHIFT = 0.008  # of the frame
_LEAST_LIKENESS = 0.6
_MOST_MOVED = 0.4  # of the pictures
_LEAST_NOISE = 0.02  # a variance, in levels squared; below it, the encoder has copied the block


def camera_moves(blocks: Blocks) -> bool:
    """Whether many pictures are shifted from the usual view, or show another one."""
    some = blocks.y[:: max(len(blocks.y) // 30, 1)]
    pictures = [cv2.resize(picture, _EVEN_SIZE, interpolation=cv2.INTER_AREA) for picture in some]
    usual = np.median(pictures, axis=0)
    moved = sum(_has_moved(usual - usual.mean(), picture - picture.mean()) for picture in pictures)
    return moved > _MOST_MOVED * len(pictures)


def _has_moved(usual: Floats, picture: Floats) -> bool:
    if (likeness := _likeness(usual, picture)) < _LEAST_LIKENESS:
        return True
    taper = cv2.createHanningWindow(_EVEN_SIZE, cv2.CV_32F)
    shift, confidence = cv2.phaseCorrelate(usual.copy(), picture.copy(), taper)
    if confidence <= 0.1 or math.hypot(*shift) <= _MOST_SHIFT * max(_EVEN_SIZE):
        return False
    # New light or a large walker gives a shift too, but one that fits no better.
    move = np.column_stack((np.eye(2), shift))
    return (
        _likeness(cv2.warpAffine(usual, move, _EVEN_SIZE, borderMode=cv2.BORDER_REPLICATE), picture)
        > likeness
    )


def _likeness(a: Floats, b: Floats) -> float:
    """A correlation, which is near 1 where both are blank."""
    return float(((a * b).mean() + 4) / (a.std() * b.std() + 4))


def share_with_noise(blocks: Blocks) -> float:
    """The share of the picture in which the sensor's noise, or a ripple, has survived compression."""
    return float(((blocks.variance > _LEAST_NOISE).mean(axis=0) > 0.5).mean())
