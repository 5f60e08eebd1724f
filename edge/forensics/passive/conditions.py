"""Whether a stretch of video can bear the analysis at all."""

import math

import cv2
import numpy as np

from edge.forensics.passive.blocks import Blocks

_MOST_SHIFT = 0.008  # of the frame
_LEAST_LIKENESS = 0.6
_MOST_MOVED = 0.25  # of the pictures
_LEAST_NOISE = 0.02  # a variance, in levels squared; below it, the encoder has copied the block


def camera_moves(blocks: Blocks) -> bool:
    """Whether many pictures are shifted from the usual view, or show another one."""
    pictures = blocks.y[:: max(len(blocks.y) // 60, 1)].astype(np.float32)
    if min(pictures.shape[1:]) < 8:
        return False
    usual = np.median(pictures, axis=0)
    taper = cv2.createHanningWindow(usual.shape[::-1], cv2.CV_32F)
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


def is_alive(picture: Blocks) -> bool:
    """Whether one picture has fresh noise over much of it, which a repeated frame cannot have."""
    return bool((picture.variance > 10 * _LEAST_NOISE).mean() > 0.3)
