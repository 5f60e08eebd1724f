"""How a copy's look differs from the camera's everywhere at once: in tone, sharpness and colour.

The model has few parameters and is fitted robustly, so it cannot bend to explain an edit.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from edge.core.values import Floats, Pixels
from edge.forensics.robust import robust_fit

Planes = tuple[Pixels, Pixels, Pixels]  # Y, and U and V at half its size

_LEVELS = np.arange(256, dtype=np.float32)
_BLACK, _WHITE = 4, 250
_GREY_LEVELS = 3
_HUE_REACH = 20  # red, green and blue lie about this many levels from the brightness
_KNOTS = np.linspace(0, 255, 17)
_BETWEEN_KNOTS = np.stack([np.interp(_LEVELS, _KNOTS, row) for row in np.eye(len(_KNOTS))], axis=1)
_STIFFNESS = 0.05  # of the tone curve: a bend counts as this share of the cells being off by as much
_MOST_POINTS = 12_000
_LIGHT_KNOTS = (4, 5)  # down and across
_LEAST_GAIN = 0.4  # of the light in one place: any less would erase what is there


@dataclass(frozen=True)
class Look:
    tone: Floats  # the copy's brightness for each of the camera's 256 levels
    kernel: Floats
    colour: Floats  # U and V of the copy, from the camera's U, V, Y and 1
    vividness: Floats | None  # for each level, what colour is first multiplied by
    tone_change: float  # the largest, in levels, over the brightnesses that the clip has
    brightening: float  # on average, in levels
    contrast: float  # the share of the camera's contrast that the copy keeps
    colourfulness: float  # how far from grey the camera's stronger colours lie, in levels

    def applied_to(self, y: Pixels, u: Pixels, v: Pixels) -> tuple[Floats, Floats, Floats]:
        """A picture of the camera's, as this copy should show it."""
        new_y = cv2.filter2D(cv2.LUT(y, self.tone), -1, self.kernel, borderType=cv2.BORDER_REPLICATE)
        new_u, new_v = cv2.split(cv2.transform(_colour_terms(y, u, v, self.vividness), self.colour.T) + 128)
        return new_y, new_u, new_v

    @property
    def saturation(self) -> float:
        return float(self.colour[0, 0] + self.colour[1, 1]) / 2


def fit_look(sealed: Planes, shown: Planes, step: float) -> Look:
    """From stacks of pictures that show the same moments. `step` is how coarse the sealed levels are."""
    y, (shown_y, shown_u, shown_v) = sealed[0], shown
    some = slice(None, None, y.size // _MOST_POINTS | 1)
    levels = y.ravel()[some]
    tone = _fit_tone(levels, shown_y.ravel()[some])
    darkest, brightest = np.percentile(levels, [0.5, 99.5]).astype(int)
    tone_change = float(np.abs(tone - _LEVELS)[darkest : brightest + 1].max())
    # A curve on red, green and blue makes colours stronger where it is steep. One on brightness does not.
    slope = (
        np.interp(_LEVELS + _HUE_REACH, _LEVELS, tone) - np.interp(_LEVELS - _HUE_REACH, _LEVELS, tone)
    ) / (2 * _HUE_REACH)
    ways = [None, slope.astype(np.float32)] if tone_change > _GREY_LEVELS else [None]
    fits = [(*_fit_colour(sealed, shown_u, shown_v, way, step), way) for way in ways]
    colour, _, vividness = min(fits, key=lambda fit: fit[1])
    return Look(
        tone=tone,
        kernel=_fit_kernel(tone[y], shown_y, step),
        colour=colour,
        vividness=vividness,
        tone_change=tone_change,
        brightening=float((tone[levels] - levels).mean()),
        contrast=float((tone[levels].std() + 1) / (levels.std(dtype=np.float32) + 1)),
        colourfulness=float(np.percentile(np.abs(np.ravel(sealed[1:])[some] - 128.0), 98)),
    )


def relit(plane: np.ndarray, shown: Pixels) -> Floats:
    """The plane in the light of the other, which varies smoothly across it, as under a vignette or glare."""
    down, across = (
        np.maximum(1 - np.abs(np.linspace(0, knots - 1, side)[:, None] - np.arange(knots)), 0)
        for side, knots in zip(plane.shape, _LIGHT_KNOTS, strict=True)
    )
    levels, shares = plane.reshape(-1, 1).astype(np.float32), np.kron(down, across)
    details = shares * (levels - (shares * levels).sum(axis=0) / shares.sum(axis=0))
    terms = np.hstack((details, 20 * shares))  # as large as the details, or the fit would hold them back
    weights = robust_fit(terms, shown.ravel() - levels.ravel(), 0.3)
    gains = weights[: shares.shape[1]]
    np.maximum(gains, _LEAST_GAIN - 1, out=gains)
    return (plane + (terms @ weights).reshape(plane.shape)).clip(0, 255).astype(np.float32)


def _fit_tone(sealed: Pixels, shown: Pixels) -> Floats:
    """Any smooth rising curve, cut off at black and white."""
    counts = np.bincount(sealed, minlength=256)
    clipped = np.bincount(sealed, (shown <= _BLACK) | (shown >= _WHITE), 256)
    # Whole levels are left out. To drop only their clipped cells would leave the darkest to speak for them.
    usable = (clipped <= counts / 2)[sealed]
    if not usable.any():
        return np.full(256, np.median(shown), np.float32)
    sealed, change = sealed[usable], shown[usable] - _LEVELS[sealed[usable]]
    bends = np.diff(np.eye(len(_KNOTS)), 2, axis=0)
    curve = _likeliest_line(sealed, change)
    # From stiff to supple, so that the curve follows most of the picture before any rarer level.
    for stiffness in _STIFFNESS * np.array([100, 10, 1, 0.1, 0.1, 0.01, 0.01, 0.01]):
        error = change - curve[sealed]
        weights = 1 / (1 + (error / (2 * np.percentile(np.abs(error), 40) + 1.5)) ** 2) ** 1.5
        totals, sums = (
            np.bincount(sealed, each, 256) / weights.sum() for each in (weights, weights * change)
        )
        normal = _BETWEEN_KNOTS.T * totals @ _BETWEEN_KNOTS + stiffness * bends.T @ bends
        level = 1e-6 * np.diff(np.eye(len(_KNOTS)), axis=0).T @ np.diff(np.eye(len(_KNOTS)), axis=0)
        curve = _BETWEEN_KNOTS @ np.linalg.solve(normal + level, _BETWEEN_KNOTS.T @ sums)
    curve, middle = curve + _LEVELS, int(np.median(sealed))
    curve[middle:] = np.maximum.accumulate(curve[middle:])
    curve[middle::-1] = np.minimum.accumulate(curve[middle::-1])
    return np.clip(curve, 0, 255).astype(np.float32)


def _likeliest_line(sealed: Pixels, change: Floats) -> Floats:
    """The straight rising curve that a third of the cells lie closest to. Most of the rest may be covered."""
    levels, changes = (each[:: len(sealed) // 400 + 1].astype(np.float32) for each in (sealed, change))
    gains = np.geomspace(0.1, 3.2, 61, dtype=np.float32)[:, None]
    offsets = np.sort(changes - (gains - 1) * levels, axis=1)
    third = len(levels) // 3
    # Measured in the camera's levels, or a flat curve through a flat cover would always win.
    widths = (offsets[:, third:] - offsets[:, : len(levels) - third] + 1) / np.minimum(gains, 1)
    gain, first = np.unravel_index(widths.argmin(), widths.shape)
    return (gains[gain] - 1) * _LEVELS + offsets[gain, first + third // 2]


def _fit_kernel(toned: Floats, shown: Pixels, step: float) -> Floats:
    """A 3x3 filter that sums to one, for a softer or sharper picture and a shift by part of a cell."""
    some = slice(None, None, int(np.sqrt(toned.size / (2 * _MOST_POINTS))) + 1)
    windows = np.lib.stride_tricks.sliding_window_view(toned, (3, 3), axis=(1, 2))[:, some, some].reshape(
        -1, 9
    )
    around, target = windows - windows[:, 4:5], shown[:, 1:-1, 1:-1][:, some, some].ravel() - windows[:, 4]
    detail = np.abs(around).sum(axis=1)
    edges = detail >= np.percentile(detail, 70)  # elsewhere there is only noise to fit
    weights = robust_fit(around[edges], target[edges], step)
    weights[4] = 1 - weights.sum()
    return weights.reshape(3, 3).astype(np.float32)


def _fit_colour(
    sealed: Planes, shown_u: Pixels, shown_v: Pixels, vividness: Floats | None, step: float
) -> tuple[Floats, float]:
    """The matrix, and the error that it leaves."""
    if max(np.abs(plane - np.float32(128)).max() for plane in (shown_u, shown_v)) <= _GREY_LEVELS:
        return np.zeros((4, 2), np.float32), 0.0
    some = slice(None, None, shown_u.size // _MOST_POINTS | 1)
    terms = np.stack([_colour_terms(y, u, v, vividness) for y, u, v in zip(*sealed, strict=True)])
    terms = terms.reshape(-1, 4)[some]
    wanted = np.stack((shown_u.ravel()[some], shown_v.ravel()[some]), axis=1) - 128.0
    colour = np.eye(4, 2, dtype=np.float32)
    for channel in (0, 1):
        colour[:, channel] += robust_fit(terms, wanted[:, channel] - terms[:, channel], 1 + step)
    return colour, float(np.abs(terms @ colour - wanted).clip(max=_HUE_REACH).mean())


def _colour_terms(y: Pixels, u: Pixels, v: Pixels, vividness: Floats | None) -> Floats:
    y = cv2.resize(y, u.shape[::-1], interpolation=cv2.INTER_AREA)
    gain = np.float32(1) if vividness is None else cv2.LUT(y, vividness)
    blue, red, light = (plane.astype(np.float32) - 128 for plane in (u, v, y))
    return cv2.merge((blue * gain, red * gain, light, np.ones_like(light)))
