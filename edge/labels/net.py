"""Runs YOLOX (Ge, Liu, Wang, Li and Sun, 2021) as Megvii exports it: for COCO, and with raw boxes."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from edge.config.labels import Label
from edge.core.errors import InputError
from edge.core.values import Box, Floats, Pixels

STRIDES_PX = (8, 16, 32)
COLUMNS = 85  # centre, size, objectness, and COCO's 80 classes

_CLASSES: dict[Label, list[int]] = {
    "person": [0],
    "vehicle": [1, 2, 3, 5, 7],  # bicycle, car, motorcycle, bus, truck
    "animal": list(range(14, 24)),  # from bird to giraffe: COCO has no fox or deer, which pass for these
}
_PADDING_LEVEL = 114
_LEAST_SCORE = 0.15
_SAME_THING_LIKENESS = 0.45


class Detection(NamedTuple):
    label: Label
    score: float
    box: Box


class Net:
    """For one thread at a time. Use `load_net`, which tries the model first."""

    def __init__(self, path: Path, side_px: int) -> None:
        self._side_px, self._cells = side_px, _cells(side_px)
        with _opencv_may_fail("not an ONNX model that OpenCV can read"):
            self._net = cv2.dnn.readNetFromONNX(str(path))

    def detect(self, picture: Pixels) -> list[Detection]:
        """Boxes are in fractions of the picture, which is BGR of any size. May raise InputError."""
        size = np.array(picture.shape[1::-1])
        return self._decode(self._run(picture), size * self._side_px / size.max())

    def _run(self, picture: Pixels) -> Floats:
        scale = self._side_px / max(picture.shape[:2])
        height, width = (max(round(side * scale), 1) for side in picture.shape[:2])
        square = np.full((self._side_px, self._side_px, 3), _PADDING_LEVEL, np.uint8)
        method = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
        square[:height, :width] = cv2.resize(picture, (width, height), interpolation=method)
        with _opencv_may_fail(f"not YOLOX: it does not run on a picture of {self._side_px} px"):
            self._net.setInput(cv2.dnn.blobFromImage(square))
            output = self._net.forward()
        if (shape := np.shape(output)) != (expected := (1, len(self._cells), COLUMNS)):
            raise InputError(f"not YOLOX for COCO: its output has the shape {shape}, not {expected}")
        return output[0]

    def _decode(self, rows: Floats, picture_px: Floats) -> list[Detection]:
        is_something = (rows[:, 4] > _LEAST_SCORE) & np.isfinite(rows).all(axis=1)
        rows, cells = rows[is_something].astype(float), self._cells[is_something]
        centres = (rows[:, :2] + cells[:, :2]) * cells[:, 2:] / picture_px
        sizes = np.exp(np.minimum(rows[:, 2:4], 10)) * cells[:, 2:] / picture_px
        corners = np.clip(np.hstack([centres - sizes / 2, centres + sizes / 2]), 0, 1)
        found = []
        for label, classes in _CLASSES.items():
            # The sum, as an animal that is half cat and half dog to the net is still wholly an animal.
            scores = rows[:, 4] * np.minimum(rows[:, 5:][:, classes].sum(axis=1), 1)
            rectangles = np.hstack([centres - sizes / 2, sizes]).tolist()
            for row in cv2.dnn.NMSBoxes(rectangles, scores.tolist(), _LEAST_SCORE, _SAME_THING_LIKENESS):
                found.append(Detection(label, float(scores[row]), Box(*corners[row].tolist())))
        return found


def _cells(side_px: int) -> Floats:
    """The column, row and stride of the cell that each row of the output speaks for."""
    grids = [(side_px // stride, stride) for stride in STRIDES_PX]
    return np.array([(x, y, stride) for count, stride in grids for y in range(count) for x in range(count)])


@contextmanager
def _opencv_may_fail(cause: str) -> Iterator[None]:
    try:
        yield
    except (cv2.error, UnicodeDecodeError):  # its message may quote the file's bytes
        raise InputError(cause) from None
