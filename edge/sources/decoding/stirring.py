"""The two signs that wake a dozing camera: packets that grow, and a keyframe unlike the one before."""

from collections import deque

import cv2
import numpy as np

from edge.core.values import Floats, Frame

_GOPS_KEPT, _LEAST_GOPS = 7, 3
_DRIFT, _THRESHOLD = 1.0, 4.0  # in deviations
_MOST_STEP = 3.0  # so that one large packet is not enough: a clock's digit, or an insect
_LEAST_DEVIATION = 0.001  # of a keyframe's size
# A thing that covers 5% of the view adds about 5% of a keyframe's size to a packet. A constant bit rate
# can hide as much as a packet already spends, and a restless view as much as packets vary.
_MOST_HIDDEN = 0.075

_BLOCK_PX = 4
_LEAST_LEVELS = 3.0
_DEVIATIONS = 4.0
_LEARNING_SHARE = 0.1


class SizeTest:
    """A CUSUM. Each place after the keyframe has a usual size, as encoders refine a still view by turns."""

    def __init__(self) -> None:
        self.hidden_share = 1.0  # of the view: the most that could move without packets growing
        self._calm_gops: deque[list[int]] = deque(maxlen=_GOPS_KEPT)
        self._gop: list[int] = []
        self._expected = [(0.0, 1.0)]  # for each place, the usual size and its deviation
        self._sum = 0.0

    @property
    def is_telling(self) -> bool:
        return self.hidden_share <= _MOST_HIDDEN

    def begin_gop(self, keyframe_bytes: int, last_was_calm: bool) -> None:
        if last_was_calm and len(self._gop) > 1:
            self._calm_gops.append(self._gop)
            if len(self._calm_gops) >= _LEAST_GOPS:
                self._learn()
        self._gop = [keyframe_bytes]

    def fires(self, size_bytes: int) -> bool:
        usual, deviation = self._expected[min(len(self._gop), len(self._expected)) - 1]
        self._gop.append(size_bytes)
        self._sum = max(self._sum + min((size_bytes - usual) / deviation - _DRIFT, _MOST_STEP), 0)
        if has_fired := self._sum > _THRESHOLD:
            self._sum = 0
        return has_fired

    def _learn(self) -> None:
        # A camera cuts a GOP short whenever somebody else connects to it.
        length = sorted(map(len, self._calm_gops))[(len(self._calm_gops) - 1) // 2]
        sizes = np.array([gop[:length] for gop in self._calm_gops if len(gop) >= length], float)
        usual = np.sort(sizes, axis=0)[len(sizes) // 2]
        # From one GOP to the next, since so few lie closer to their own median than a new one will.
        steps = np.abs(np.diff(sizes[:, 1:], axis=0))
        deviations = steps.mean(axis=0)
        # By the median, so that one odd GOP changes little.
        deviation = max(1.2 * float(np.median(steps)), _LEAST_DEVIATION * usual[0])
        self._expected = list(
            zip(usual[1:].tolist(), np.maximum(deviations, deviation).tolist(), strict=True)
        )
        self.hidden_share = (np.median(usual[1:]) + 2 * deviation) / usual[0]


class KeyframeTest:
    """For what came too faintly or slowly to cost bytes."""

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
