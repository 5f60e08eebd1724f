"""What is new in each frame: the fine part of its difference from the last (after Bestagini and others).

Two moments of one view look alike, but their noise and the detail of their motion do not, unless one is a
copy of the other. Only the sign is kept, so that faint noise counts as much as a passing car.
"""

import os
from typing import IO, NamedTuple

import cv2
import numpy as np

from edge.core.values import Floats, Pixels
from edge.sources.frames import shrink

CELL_PX = 8  # one byte of bits across
_LONGEST_SIDE_PX = 160
_ONES = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).sum(axis=1, dtype=np.uint8)
LEAST_CHANGE = 0.15  # levels


class Shift(NamedTuple):
    """From a source to its copy."""

    frames: int
    down_px: int = 0
    across_px: int = 0


class Residues:
    """Two bits a pixel, kept in a file so that memory does not grow with the video."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._before: Floats | None = None
        self.shape = (0, 0)

    def add(self, luma: Pixels) -> Floats:
        scale = min(_LONGEST_SIDE_PX / max(luma.shape), 1) / CELL_PX
        rows, columns = (max(round(side * scale), 2) * CELL_PX for side in luma.shape)
        self.shape = rows, columns
        if luma.shape[1] >= 4 * columns:
            luma = shrink(luma, (luma.shape[1] // 2, max(len(luma) // 2, 1)))
        picture = cv2.resize(luma.astype(np.float32), (columns, rows), interpolation=cv2.INTER_AREA)
        change = picture - (picture if self._before is None else self._before)
        self._before = picture
        residue = change - cv2.blur(change, (5, 5))
        self._file.write(np.packbits((np.abs(residue) > LEAST_CHANGE, residue > 0)).tobytes())
        return residue

    def agreement(self, frames: range, shift: Shift) -> Floats:
        """For each frame and cell: the pixels that change as their source does, less those that change the
        other way; and the pixels that change, averaged over the two."""
        copy, source = (
            self._read(frames.start, len(frames)),
            self._read(frames.start - shift.frames, len(frames)),
        )
        if any(shift[1:]):
            source = np.packbits(np.roll(np.unpackbits(source, axis=-1), shift[1:], (2, 3)), axis=-1)
        both = copy[:, 0] & source[:, 0]
        agreeing = _counts(both) - 2 * _counts(both & (copy[:, 1] ^ source[:, 1]))
        return np.stack((agreeing, (_counts(copy[:, 0]) + _counts(source[:, 0])) / 2))

    def _read(self, first: int, count: int) -> Pixels:
        """Nothing changes before the first frame, or after the last."""
        bits = np.zeros((count, 2, self.shape[0], self.shape[1] // CELL_PX), np.uint8)
        self._file.flush()
        if first > -count:
            os.preadv(self._file.fileno(), [bits[max(-first, 0) :].data], max(first, 0) * bits[0].size)
        return bits


def _counts(bits: Pixels) -> Floats:
    ones = cv2.LUT(bits.reshape(len(bits), -1), _ONES).reshape(len(bits), -1, CELL_PX, bits.shape[-1])
    return ones.sum(axis=2, dtype=np.uint8).astype(np.float32)
