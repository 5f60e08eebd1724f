"""Operations on stacks of small pictures, and the connected regions ("tubes") that run through them."""

from collections.abc import Iterator

import cv2
import numpy as np

from edge.core.values import Bools, Floats


def smoothed(volume: Floats, pictures: int, side: int) -> Floats:
    """Averaged over this many pictures, and over a square of this side."""
    volume = np.stack([cv2.blur(picture, (side, side)) for picture in volume.astype(np.float32, copy=False)])
    return cv2.blur(volume.reshape(len(volume), -1), (1, pictures)).reshape(volume.shape)


def widened(volume: np.ndarray, margin: int) -> np.ndarray:
    """The greatest value within this margin, in each picture. Masks stay masks."""
    square = np.ones((2 * margin + 1,) * 2, np.uint8)
    numbers = volume.view(np.uint8) if volume.dtype == bool else volume
    return np.stack([cv2.dilate(picture, square) for picture in numbers]).view(volume.dtype)


def tubes_in(masks: Bools, weights: Floats, most: int) -> Iterator[tuple[slice, Bools]]:
    """The weightiest regions that touch, or nearly, within a picture or across two: their pictures, and
    a mask for each of those."""
    labels = np.zeros(masks.shape, np.int32)
    parents = [0]

    def root(label: int) -> int:
        while parents[label] != label:
            parents[label] = parents[parents[label]]
            label = parents[label]
        return label

    for number, mask in enumerate(widened(masks, 1)):
        count, local = cv2.connectedComponents(mask.view(np.uint8))
        here = labels[number][mask] = local[mask] + (len(parents) - 1)
        parents += range(len(parents), len(parents) + count - 1)
        for earlier in labels[max(number - 2, 0) : number]:
            there = earlier[mask]
            for link in np.unique((here.astype(np.int64) << 32 | there)[there > 0]).tolist():
                parents[root(link >> 32)] = root(link & 0xFFFFFFFF)
    labels = np.array([root(label) for label in range(len(parents))], np.int32)[labels] * masks
    totals = np.bincount(labels[masks], weights[masks])
    for label in np.argsort(-totals)[: min(most, np.count_nonzero(totals))]:
        mask = labels == label
        first, last = np.flatnonzero(mask.any(axis=(1, 2)))[[0, -1]].tolist()
        yield slice(first, last + 1), mask[first : last + 1]
