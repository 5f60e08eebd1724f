"""Compares each keyframe with the one before, for what came too faintly or slowly to cost bytes."""

import cv2
import numpy as np

from edge.core.values import Floats, Frame

_BLOCK_PX = 4
_LEAST_LEVELS = 3.0
_DEVIATIONS = 4.0
_LEARNING_SHARE = 0.1


class KeyframeTest:
    def __init__(self) -> None:
        self._blocks: Floats | None = None
        self._usual_change = np.zeros(0, np.float32)  # of each block: noise, leaves, a clock's digits

    def forget_view(self) -> None:
        self._blocks = None

    def changed_share(self, frame: Frame) -> float:
        scale = 1 / _BLOCK_PX
        blocks = cv2.resize(
            frame.y.astype(np.float32), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA
        )
        before, self._blocks = self._blocks, blocks
        if self._usual_change.shape != blocks.shape:
            self._usual_change = np.zeros_like(blocks)
            return float(before is not None)
        if before is None:
            return 0.0
        change = np.abs(blocks - before)
        limit = _LEAST_LEVELS + _DEVIATIONS * self._usual_change
        # Clipped, so that a visitor teaches it little.
        self._usual_change += _LEARNING_SHARE * (np.minimum(change, 2 * limit) - self._usual_change)
        return float((change > limit).mean())
