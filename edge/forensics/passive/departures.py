"""How each block, in each picture, departs from what is usual for it: what the model sees of a window.

Small constants are added before logarithms are taken, so that what rounding alone can do counts for little.
"""

from collections.abc import Iterator

import cv2
import numpy as np

from edge.config.forensics import ForensicsSettings
from edge.core.values import Bools, Floats, Pixels
from edge.forensics.passive.methods import anomalies
from edge.forensics.passive.windows import Window

CHANNELS = (
    *("variance", "quieter", "louder", "anomalous", "mean"),  # of the paper's filter, and its test
    *("detail", "light", "shift", "tint"),  # `shift` is the size of `light`
    *("unlike", "kept", "own"),  # see _textures
    *("contrast", "edge", "extreme"),  # see _outlines
)
_CLASSES = 4
_NEIGHBOURS = np.ones((3, 3), np.uint8)
_CONTEXTS = ((0, 1), (1, 3), (1, 7), (5, 5))  # pictures to either side, and blocks across


class Departures:
    def __init__(self, window: Window, settings: ForensicsSettings) -> None:
        self.shape = window.blocks.y.shape
        self.channels = np.empty((*self.shape, len(CHANNELS)), np.float16)  # most of a check's memory
        self._usual: list[Floats] = []
        for number, channel in enumerate(self._measured(window, settings)):
            self.channels[..., number] = channel

    def mean(self, pictures: slice, mask: Bools) -> dict[str, float]:
        sums = self.channels[pictures][mask].sum(axis=0, dtype=float)
        return dict(zip(CHANNELS, sums / max(mask.sum(), 1), strict=True))

    def features(self) -> Iterator[Floats]:
        """For each picture: each block's departures, their means around it, and what is usual for it."""
        usual, held = np.dstack((self._usual[0], self._usual[2])), {}
        sums = {reach: np.zeros(self.channels.shape[1:], np.float32) for reach, _ in _CONTEXTS}
        most = max(sums)
        for number in range(-2 * most, len(self.channels)):
            held[number + most] = self.channels[np.clip(number + most, 0, self.shape[0] - 1)].astype(
                np.float32
            )
            for reach, total in sums.items():
                total += held.get(number + reach, 0) - held.get(number - reach - 1, 0)
            held.pop(number - most - 1, None)
            if number >= 0:
                means = [cv2.blur(sums[reach], (side, side)) / (2 * reach + 1) for reach, side in _CONTEXTS]
                yield np.dstack((*means, usual))

    def _measured(self, window: Window, settings: ForensicsSettings) -> Iterator[Floats]:
        blocks = window.blocks
        variance = np.log(blocks.variance.astype(np.float32) + 0.03)
        yield variance
        noise = self._departure(variance)
        yield from (noise.clip(max=0), noise.clip(min=0), anomalies(blocks, noise, settings, window.rate_hz))
        yield self._departure(np.log(np.abs(blocks.mean, dtype=np.float32) + 0.05))
        yield self._departure(np.log(blocks.detail.astype(np.float32) + 0.2))
        light = self._departure(np.log(blocks.y.astype(np.float32) + 10)) * np.exp(self._usual[-1])
        yield from (np.arcsinh(light / 2), np.log1p(np.abs(light)))
        view = np.exp(self._usual[-1]) - 10
        tints = (plane.astype(np.float32) for plane in (blocks.u, blocks.v))
        yield np.log1p(sum(np.abs(_less_common(tint - _median(tint))) for tint in tints))
        textures = np.stack(list(_textures(window.pictures, self.shape[:0:-1])), axis=1)
        yield from (self._departure(np.log(volume.astype(np.float32) + 0.3)) for volume in textures)
        yield from np.stack(list(_outlines(view, light)), axis=1)

    def _departure(self, volume: Floats) -> Floats:
        """In place: less each block's usual value, and less whatever happens to the whole picture at once,
        such as a keyframe or a change of light."""
        self._usual.append(usual := _median(volume))
        volume -= usual
        # An encoder treats busy and calm blocks differently, so each is measured against its own kind.
        by_block = volume.reshape(len(volume), -1)
        classes = np.array_split(np.argsort(usual, axis=None), min(_CLASSES, usual.size))
        common = np.stack([np.median(by_block[:, members[::7]], axis=1) for members in classes], axis=1)
        kinds = np.empty(usual.size, int)
        for kind, members in enumerate(classes):
            kinds[members] = kind
        by_block -= common[:, kinds]
        return volume


def _textures(pictures: list[Pixels], size: tuple[int, ...]) -> Iterator[Floats]:
    """For each block: how far its texture is from the empty view's, how much of that it keeps, and how much
    it has of its own. A real object brings its own; a smear has neither; a plate has only the view's."""

    def band(picture: Floats) -> Floats:
        return picture - cv2.blur(picture, (5, 5))

    view = band(_median(np.stack(pictures[:: len(pictures) // 20 + 1])))
    view_energy = cv2.resize(view * view, size, interpolation=cv2.INTER_AREA)
    for picture in pictures:
        fine = band(picture.astype(np.float32))
        energy, shared = (
            cv2.resize(fine * other, size, interpolation=cv2.INTER_AREA) for other in (fine, view)
        )
        parts = energy - 2 * shared + view_energy, shared, energy - shared**2 / (view_energy + 0.01)
        yield np.array(parts).clip(0, 6e4).astype(np.float16)


def _outlines(view: Floats, light: Floats) -> Iterator[Floats]:
    """For each block: how much more it stands out from its surroundings than in the empty view, any edge that
    is new there, and how near it is to black or white. A smear only ever blends in."""

    def contrast_and_edge(levels: Floats) -> tuple[Floats, Floats]:
        edge = cv2.morphologyEx(levels, cv2.MORPH_GRADIENT, _NEIGHBOURS)
        return np.log(np.abs(levels - cv2.blur(levels, (7, 7))) + 1.5), np.log(edge + 4)

    usual_contrast, usual_edge = contrast_and_edge(view)
    usual_edge = cv2.dilate(usual_edge, _NEIGHBOURS)
    for levels in view + light:
        contrast, edge = contrast_and_edge(levels)
        parts = contrast - usual_contrast, (edge - usual_edge).clip(0), (levels.clip(0, 255) / 125 - 1) ** 4
        yield np.array(parts, np.float16)


def _median(volume: Floats) -> Floats:
    some = volume[:: len(volume) // 40 + 1]
    return np.sort(np.moveaxis(some, 0, -1).astype(np.float32, order="C"))[..., len(some) // 2].copy()


def _less_common(volume: Floats) -> Floats:
    return volume - np.median(volume[:, ::4, ::4], axis=(1, 2), keepdims=True)
