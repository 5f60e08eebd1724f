"""Maps of a window, one value to a block, in which a fill shows as a still shape with a restless rim.

Energies are logarithms, so that too quiet counts as much as too loud. A floor is added first, so that what
rounding alone can do counts for little.
"""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from edge.config.forensics import ForensicsSettings
from edge.core.values import Floats, Pixels
from edge.forensics.passive.fills.blocks import Grid, block_means
from edge.forensics.passive.fills.methods import anomalies
from edge.forensics.passive.fills.windows import Window

STEPS = 16  # to a unit: maps are kept as bytes
_UNREST, _LOST_EDGES = 0, 11  # their places among the maps that change
_MOMENTS = ((-3, -2, -1), (0,), (1,), (2, 3, 4))  # the pictures whose maps are averaged, from the one judged
_NEIGHBOURS = np.ones((3, 3), np.uint8)
_SURROUNDINGS = np.ones((11, 11), np.uint8)  # of a block: about as far as a smear carries a colour
_ENERGY_FLOOR, _VARIANCE_FLOOR = 0.04, 0.02
_FINE_STEPS, _ZERO = 8, 128  # to a grey level: the fine band is in bytes too, for speed
_MEDIAN_OF = 21  # pictures at most, spread over the window


class Maps(NamedTuple):
    changing: np.ndarray  # (pictures, maps, rows, columns)
    usual: np.ndarray  # (maps, rows, columns)

    @classmethod
    def of(cls, window: Window, settings: ForensicsSettings) -> "Maps":
        usual: list[Floats] = []
        changing = [_as_bytes(volume) for volume in _measured(window, settings, usual)]
        return cls(np.stack(changing, axis=1), _as_bytes(np.stack(usual)))

    def around(self, picture: int) -> Floats:
        """What the network sees of one picture: its maps, those before and after it, and the usual ones."""
        last = len(self.changing) - 1
        moments = (
            self.changing[[min(max(picture + step, 0), last) for step in steps]].sum(axis=0, dtype=np.int16)
            * np.float32(1 / STEPS / len(steps))
            for steps in _MOMENTS
        )
        return np.concatenate([*moments, self.usual * np.float32(1 / STEPS)])

    def lost_edges(self) -> Floats:
        """How much of the view's pattern is missing from each block of each picture."""
        return self.changing[:, _LOST_EDGES] / np.float32(STEPS)

    def unrest(self, picture: int) -> Floats:
        """For people: by how much each block's filtered energy is above or below what is usual for it."""
        nearby = self.changing[max(picture - 1, 0) : picture + 3, _UNREST]
        return cv2.GaussianBlur(nearby.mean(axis=0, dtype=np.float32) / STEPS, (3, 3), 0.6)


class _Textures(NamedTuple):
    """Mean sizes in each block. `fine` is the band of noise, and `middle` that of the view's pattern."""

    fine: Floats
    fine_change: Floats  # since the last picture
    fine_residual: Floats  # against the usual view
    middle: Floats
    middle_change: Floats  # coarse noise outlives an encoder that has erased the fine
    residual: Floats
    new_edges: Floats  # a real thing brings its own, and a smear has none
    lost_edges: Floats
    likeness: Floats  # of the pattern to the view's, which a shadow leaves: a correlation


class _Bands(NamedTuple):
    fine: Pixels  # around _ZERO
    half: Floats  # this and the rest at half the size
    middle: Floats
    edges: Pixels

    @classmethod
    def of(cls, picture: Pixels) -> "_Bands":
        fine = cv2.Laplacian(picture, cv2.CV_8U, scale=_FINE_STEPS / 4, delta=_ZERO)
        size = [max(side // 2, 1) for side in picture.shape[::-1]]
        half = cv2.resize(picture.astype(np.float32), size, interpolation=cv2.INTER_AREA)
        edges = cv2.morphologyEx(cv2.convertScaleAbs(half), cv2.MORPH_GRADIENT, _NEIGHBOURS)
        return cls(fine, half, half - cv2.GaussianBlur(half, (5, 5), 1.5), edges)


def _measured(window: Window, settings: ForensicsSettings, usual: list[Floats]) -> Iterator[Floats]:
    """Gives each map that changes, for all the pictures. Adds those that do not to `usual`."""
    blocks = window.blocks

    def departure(volume: Floats) -> Floats:
        usual.append(level := _median(volume))
        return _less_common(volume - level)

    variance = np.log(blocks.variance + _VARIANCE_FLOOR) / 2
    yield (unrest := departure(variance))
    yield variance
    yield 2.0 * anomalies(blocks, 2 * unrest, settings, window.rate_hz)
    usual.append(2 * _median(np.abs(unrest)))
    del variance, unrest
    yield departure(_log_energy(np.abs(blocks.mean)))

    textures = _textures(window.pictures, blocks.y.shape[:0:-1])
    yield _log_energy(textures.fine_residual)
    yield 3 * departure(_log_energy(textures.fine))
    yield 3 * departure(_log_energy(textures.middle))
    changes = textures.fine_change, textures.middle_change, textures.residual
    yield from (departure(_log_energy(each)) for each in changes)
    yield from (np.log1p(each) for each in (textures.new_edges, textures.lost_edges))
    yield 3 * (textures.likeness - 1)
    del textures, changes

    brightness = np.log(blocks.y + 10)
    view = np.exp(level := _median(brightness))
    usual += [2 * (level - 4.5), 3 * (view / 255) ** 8]  # what is clipped to white is still, and no fill
    light = _less_common(brightness - level) * view
    yield np.arcsinh(light)
    yield np.log1p(np.abs(light))
    yield np.stack([*map(_contrast, view + light)]) - _contrast(view)
    yield np.log1p(_beyond(view, light))
    del brightness, light

    tints = [(usual_tint := _median(tint), _less_common(tint - usual_tint)) for tint in (blocks.u, blocks.v)]
    yield np.log1p(2 * sum(np.abs(change) for _, change in tints))
    yield np.log1p(3 * sum(_beyond(*tint) for tint in tints))
    yield departure(_log_energy(np.add(*(_steps(change) for _, change in tints))))
    usual.append(np.full_like(view, len(window.pictures[0]) / len(view) / 4))  # the size of a block


def _textures(pictures: list[Pixels], grid: Grid) -> _Textures:
    view, before = _Bands.of(_median_picture(pictures)), _Bands.of(pictures[1])
    view_edges, view_power = cv2.dilate(view.edges, _NEIGHBOURS), block_means(view.middle**2, grid)
    flat = np.full_like(view.fine, _ZERO)
    means = np.empty((len(_Textures._fields), len(pictures), *grid[::-1]), np.float32)
    for number, now in enumerate(map(_Bands.of, pictures)):
        planes = (
            *(cv2.absdiff(now.fine, other) for other in (flat, before.fine, view.fine)),
            np.abs(now.middle),
            cv2.absdiff(now.middle, before.middle),
            cv2.absdiff(now.half, view.half),
            cv2.subtract(now.edges, view_edges),
            cv2.subtract(view.edges, cv2.dilate(now.edges, _NEIGHBOURS)),
        )
        means[:-1, number] = [block_means(plane, grid) for plane in planes]
        shared, power = (block_means(now.middle * other, grid) for other in (view.middle, now.middle))
        means[-1, number] = (shared + 0.1) / np.sqrt((power + 0.1) * (view_power + 0.1))
        before = now
    means[:3] /= _FINE_STEPS
    return _Textures(*means)


def _contrast(levels: Floats) -> Floats:
    """How far each block stands out from its surroundings. A smear only ever blends in."""
    return np.log(np.abs(levels - cv2.blur(levels, (7, 7))) + 1.5)


def _beyond(view: Floats, change: Floats) -> Floats:
    """How far each block lies outside all that the view shows near it. A fill is made of the view."""
    least, most = cv2.erode(view, _SURROUNDINGS) - view, cv2.dilate(view, _SURROUNDINGS) - view
    return np.abs(change - change.clip(least, most))


def _steps(volume: Floats) -> Floats:
    """The size of the change from the last picture."""
    return np.abs(np.diff(volume, axis=0, prepend=volume[1:2]))


def _log_energy(sizes: Floats) -> Floats:
    return np.log(sizes + _ENERGY_FLOOR)


def _less_common(volume: Floats) -> Floats:
    """Less whatever happens to the whole picture at once, such as a keyframe or a change of exposure."""
    return volume - np.median(volume[:, ::3, ::3], axis=(1, 2), keepdims=True)


def _median(volume: Floats) -> Floats:
    some = volume[:: len(volume) // (2 * _MEDIAN_OF) + 1]
    return np.sort(np.moveaxis(some, 0, -1).copy())[..., len(some) // 2].copy()


def _median_picture(pictures: list[Pixels]) -> Pixels:
    """By a sorting network over whole pictures, which is far quicker than sorting at each pixel."""
    some = pictures[:: len(pictures) // _MEDIAN_OF + 1]
    for turn in range(len(some)):
        for n in range(turn % 2, len(some) - 1, 2):
            some[n : n + 2] = np.minimum(*some[n : n + 2]), np.maximum(*some[n : n + 2])
    return some[len(some) // 2]


def _as_bytes(values: Floats) -> np.ndarray:
    return np.rint(values * np.float32(STEPS)).clip(-127, 127).astype(np.int8)
