"""The small convolutional network that marks a fill in a window's maps."""

from functools import cache
from importlib.resources import files

import cv2
import numpy as np

from edge.core.values import Floats
from edge.forensics.passive.fills.maps import Maps

WEIGHTS_FILE = files(__package__) / "weights.onnx"  # from `python -m tools.fit_fills`
STRIDE_BLOCKS = 4  # of its coarsest layers


class Marker:
    def __init__(self, weights: bytes) -> None:
        self._net = cv2.dnn.readNetFromONNX(np.frombuffer(weights, np.uint8))

    def marks(self, maps: Maps) -> Floats:
        """The log odds of every picture. To save time, one between two calm pictures is taken to be calm."""
        marks = np.empty((len(maps.changing), *maps.usual.shape[1:]), np.float32)
        marks[::2] = [self.log_odds(maps, picture) for picture in range(0, len(marks), 2)]
        for picture in range(1, len(marks), 2):
            beside = marks[picture - 1 : picture + 2 : 2]
            marks[picture] = beside.mean(axis=0) if beside.max() < 0 else self.log_odds(maps, picture)
        return marks

    def log_odds(self, maps: Maps, picture: int) -> Floats:
        """For each block of that picture, that it lies in a fill."""
        seen = maps.around(picture)
        count, rows, columns = seen.shape
        padded = np.zeros(
            (1, count, rows + -rows % STRIDE_BLOCKS, columns + -columns % STRIDE_BLOCKS), np.float32
        )
        padded[0, :, :rows, :columns] = seen
        self._net.setInput(padded)
        return self._net.forward()[0, 0, :rows, :columns].copy()


@cache
def fitted_marker() -> Marker:
    return Marker(WEIGHTS_FILE.read_bytes())
