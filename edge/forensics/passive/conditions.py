"""Whether a stretch of video can bear the analysis at all."""

import math

import cv2
import numpy as np

from edge.forensics.passive.blocks import Blocks

_EVEN_SIZE = (64, 48)  # at an odd one, phaseCorrelate finds half a block between a picture and itself
_MOST_SHIFT = 0.008  # of the frame
_LEAST_LIKENESS = 0.6
_MOST_MOVED = 0.4  # of the pictures
_LEAST_NOISE = 0.02  # a variance, in levels squared; below it, the encoder has copied the block


def camera_moves(blocks: Blocks) -> bool:
    """Whether many pictures are shifted from the usual view, or show another one."""
    some = blocks.y[:: max(len(blocks.y) // 30, 1)].astype(np.float32)
    pictures = [cv2.resize(picture, _EVEN_SIZE, interpolation=cv2.INTER_AREA) for picture in some]
    usual = np.median(pictures, axis=0)
    taper = cv2.createHanningWindow(_EVEN_SIZE, cv2.CV_32F)
    moved = 0
    for picture in pictures:
        a, b = usual - usual.mean(), picture - picture.mean()
        likeness = ((a * b).mean() + 4) / (a.std() * b.std() + 4)  # near 1 where both are blank
        shift, confidence = cv2.phaseCorrelate(a, b, taper)
        moved += likeness < _LEAST_LIKENESS or (
            confidence > 0.1 and math.hypot(*shift) > _MOST_SHIFT * max(a.shape)
        )
    return bool(moved > _MOST_MOVED * len(pictures))


def share_with_noise(blocks: Blocks) -> float:
    """The share of the picture in which the sensor's noise, or a ripple, has survived compression."""
    return float(((blocks.variance > _LEAST_NOISE).mean(axis=0) > 0.5).mean())
