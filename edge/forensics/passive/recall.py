"""Proposes where recent frames may have been copied from, at a cost that does not grow with the video.

The signs of a few pixels of residue make a key, and a table remembers where each key was last seen. Chance
spreads those sightings over all shifts; a copy piles them on one. Old sightings fade as they are overwritten.
"""

from collections.abc import Iterable
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Floats, Ints
from edge.forensics.passive.residues import CELL_PX, LEAST_CHANGE, Shift

LEAST_LAG = 6  # frames. Anything that moves slowly resembles itself for that long.
_LEAST_VOTES = 4  # fewer are not worth the time of a closer look
_RIVALS, _SHIFTS = 3, 60
_PLACE_BITS, _LANDMARK_BITS = 13, 14
_LANDMARKS, _SLOTS = 128, 16
_STENCIL = np.delete(
    np.mgrid[-3:4:3, -4:5:2].reshape(2, -1, 1), 7, axis=1
)  # around a peak, which is positive
_WEIGHTS = 2 ** np.arange(16, dtype=np.float32)
_SIDE = 512  # a sighting is one number, with frame, row and column as digits in this base


class Proposal(NamedTuple):
    shift: Shift
    votes: float
    rivals: list[Shift]


class Recall:
    def __init__(self) -> None:
        # Frames are counted modulo 2**16 in the larger table, which no sighting outlasts by much.
        self._by_place = np.zeros(0, np.uint16)
        self._anywhere = np.zeros((1 << _LANDMARK_BITS, _SLOTS), np.int64)
        self._lags: list[Ints] = []
        self._shifts: list[Ints] = []

    def add(self, frame: int, residue: Floats) -> None:
        self._lags.append(self._lags_in_place(frame, residue))
        self._shifts.append(self._shifts_of_landmarks(frame, residue))

    def proposals(self, frames: int) -> list[Proposal]:
        """From this many of the last frames: the likeliest shifts in time alone, and in place too."""
        del self._lags[:-frames], self._shifts[:-frames]
        in_place, elsewhere = _standing_lags(self._lags), _commonest_shifts(self._shifts)
        rivals = [*list(in_place)[:_RIVALS], *list(elsewhere)[:_RIVALS]]
        # A fan in view has the most votes, at every multiple of its turn. So the next best gets a look.
        first = next(iter(in_place))
        second = next((shift for shift in in_place if (shift.frames + 1) % first.frames > 2), first)
        apart = next((shift for shift in elsewhere if not _is_travel(shift, elsewhere)), first)
        votes = in_place | elsewhere
        return [
            Proposal(shift, votes[shift], [rival for rival in rivals if rival != shift])
            for shift in dict.fromkeys((first, second, apart))
            if votes[shift] >= _LEAST_VOTES
        ]

    def _lags_in_place(self, frame: int, residue: Floats) -> Ints:
        """Each square of 4 pixels a side has a table of its own."""
        squares = residue.reshape(len(residue) // 4, 4, -1, 4).transpose(1, 3, 0, 2).reshape(16, -1)
        if not len(self._by_place):
            self._by_place = np.zeros(squares.shape[1] << _PLACE_BITS, np.uint16)
        places = np.flatnonzero(_WEIGHTS**0 @ (np.abs(squares) > LEAST_CHANGE) >= 6)
        keys = (_WEIGHTS[:_PLACE_BITS] @ (squares[:_PLACE_BITS] > 0)).astype(int)[places] + (
            places << _PLACE_BITS
        )
        seen, self._by_place[keys] = self._by_place[keys], frame & 0xFFFF
        return np.uint16(frame & 0xFFFF) - seen[seen > 0]

    def _shifts_of_landmarks(self, frame: int, residue: Floats) -> Ints:
        """The residue's highest peaks share one table, and so are recognised in any place."""
        smooth = cv2.GaussianBlur(residue, (5, 5), 0)
        inner = smooth[4:-4, 4:-4]
        peaks = np.flatnonzero(
            inner >= np.maximum(cv2.dilate(inner, np.ones((5, 5), np.uint8)), LEAST_CHANGE)
        )
        rows, columns = np.divmod(peaks[np.argsort(-inner.flat[peaks])[:_LANDMARKS]], inner.shape[1])
        signs = smooth[rows + 4 + _STENCIL[0], columns + 4 + _STENCIL[1]] > 0
        keys, here = (_WEIGHTS[:_LANDMARK_BITS] @ signs).astype(int), (frame * _SIDE + rows) * _SIDE + columns
        self._anywhere[keys, frame // LEAST_LAG % _SLOTS] = here
        seen = self._anywhere[keys]
        return np.abs(here[:, None] - seen)[seen > 0]


def _standing_lags(lags_by_frame: list[Ints]) -> dict[Shift, float]:
    """By how many deviations their votes stand above those of the lags around them, highest first."""
    votes = np.zeros(max(int(lags.max(initial=2 * LEAST_LAG)) for lags in lags_by_frame) + 1, np.float32)
    for lags in lags_by_frame:
        distinct, counts = np.unique(lags, return_counts=True)
        votes[distinct] += np.sqrt(counts)  # one keyframe must not outvote many frames
    around = np.convolve(votes, np.array([1, 1, 1, 0, 0, 0, 1, 1, 1]) / 6, "same")
    standing = ((votes - around) / np.sqrt(around + 2))[LEAST_LAG:]
    return {Shift(lag + LEAST_LAG): standing.item(lag) for lag in np.argsort(-standing)[:_SHIFTS].tolist()}


def _commonest_shifts(shifts_by_frame: list[Ints]) -> dict[Shift, float]:
    shifts, votes = np.unique(np.concatenate(shifts_by_frame), return_counts=True)
    shifts, votes = shifts[votes > _LEAST_VOTES] + (_SIDE + 1) * _SIDE // 2, votes[votes > _LEAST_VOTES]
    digits = np.column_stack((shifts // _SIDE**2, shifts // _SIDE % _SIDE, shifts % _SIDE))
    digits[:, 1:] -= _SIDE // 2
    votes *= np.hypot(*digits.T[1:]) > CELL_PX
    return {Shift(*digits[n].tolist()): votes.item(n) for n in np.argsort(-votes)[:_SHIFTS] if votes[n]}


def _is_travel(shift: Shift, others: Iterable[Shift]) -> bool:
    """Whatever travels matches itself at many lags, each as far off as its speed takes it."""
    way = complex(*shift[1:])
    return 0 < shift.frames < LEAST_LAG or any(
        abs(other.frames - shift.frames) > shift.frames / 5
        and abs(complex(*other[1:]) * shift.frames - way * other.frames) < abs(way) * other.frames / 3
        for other in others
    )
