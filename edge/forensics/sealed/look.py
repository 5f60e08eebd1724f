"""How a copy's look differs from the seal's everywhere at once: in framing, tone, sharpness and colour.

The model has few parameters and is fitted robustly, so it cannot bend to explain an edit.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from edge.core.values import Bools, Floats, Pixels
from edge.seal.grid import COLUMNS, ROWS, planes_of_grid

_LEVELS = np.arange(256, dtype=np.float32)
_FIT_CELLS = 12_000
_BLACK, _WHITE = 4, 250
_GREY_LEVELS = 3
_LEAST_SHIFT_CELLS = 0.3  # the kernel absorbs less
_MOST_SHIFT_CELLS = 12
_CORNERS = np.array([[0, 0, 1], [COLUMNS, 0, 1], [0, ROWS, 1], [COLUMNS, ROWS, 1]]).T
_NO_WARP = np.eye(2, 3, dtype=np.float32)


@dataclass(frozen=True)
class Look:
    warp: Floats | None  # from the copy's cells to the seal's
    tone: Floats  # the copy's brightness for each of the seal's 256 levels
    kernel: Floats
    colour: Floats  # U and V of the copy, from the seal's U, V, Y and 1
    tone_change: float  # the largest, in levels, over the brightnesses that the clip has
    brightening: float  # on average, in levels
    contrast: float  # the share of the seal's contrast that the copy keeps

    def applied_to(self, grid: Pixels) -> Floats:
        """A grid of the seal, as this copy should show it."""
        y, u, v = planes_of_grid(_warped(grid, self.warp))
        result = np.empty(grid.shape, np.float32)
        new_y, new_u, new_v = planes_of_grid(result)
        new_y[:] = cv2.filter2D(cv2.LUT(y, self.tone), -1, self.kernel, borderType=cv2.BORDER_REPLICATE)
        new_u[:], new_v[:] = cv2.split(_colour_terms(new_y, u, v) @ self.colour + 128)
        return result

    @property
    def reframing(self) -> float:
        """How far the corners of the picture moved, as a share of the frame."""
        return 0.0 if self.warp is None else float((_shifts(self.warp) / [[COLUMNS], [ROWS]]).max())

    @property
    def saturation(self) -> float:
        return float(self.colour[0, 0] + self.colour[1, 1]) / 2

    def comparable(self, border: int) -> Bools:
        """The cells of the copy that lie within the sealed view, less a border of this many cells."""
        inside: Floats = np.pad(np.ones((ROWS - 2 * border, COLUMNS - 2 * border), np.float32), border)
        if self.warp is not None:
            inside = cv2.warpAffine(
                inside, self.warp, (COLUMNS, ROWS), flags=cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR
            )
        return inside > 0.7


def fit_look(sealed: Pixels, shown: Pixels, step: float) -> Look:
    """From two stacks of grids that show the same moments. `step` is the seal's usual one."""
    warp = _fit_warp(*(planes_of_grid(grids)[0].mean(axis=0, dtype=np.float32) for grids in (sealed, shown)))
    y, u, v = planes_of_grid(np.stack([_warped(grid, warp) for grid in sealed]))
    shown_y, shown_u, shown_v = planes_of_grid(shown)
    tone = _fit_tone(y, shown_y)
    toned = tone[y]
    used = np.arange(*np.percentile(y[:, ::2, ::2], [0.5, 99.5]).astype(int) + np.array([0, 1]))
    return Look(
        warp=warp,
        tone=tone,
        kernel=_fit_kernel(toned, shown_y, step),
        colour=_fit_colour(toned, u, v, shown_u, shown_v, step),
        tone_change=float(np.abs(tone - _LEVELS)[used].max()),
        brightening=float((toned - y).mean()),
        contrast=float((toned.std() + 1) / (y.std(dtype=np.float32) + 1)),
    )


def _fit_warp(sealed: Floats, shown: Floats) -> Floats | None:
    until = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 40, 1e-5)
    try:
        everywhere = np.ones(sealed.shape, np.uint8)
        warp = cv2.findTransformECC(shown, sealed, _NO_WARP.copy(), cv2.MOTION_AFFINE, until, everywhere, 3)[
            1
        ]
    except cv2.error:  # a blank picture, or another view altogether
        return None
    if not _LEAST_SHIFT_CELLS < _shifts(warp).max() < _MOST_SHIFT_CELLS:
        return None

    detail = np.abs(cv2.Laplacian(shown, -1, ksize=3)).ravel()
    edges = detail >= np.percentile(detail, 70)

    def misfit(picture: Floats) -> float:
        terms = np.stack((picture.ravel(), picture.ravel() ** 2 / 255, np.ones(picture.size)), axis=1)
        target = shown.ravel() - terms[:, 0]
        return float(np.median(np.abs(target - terms @ _robust_fit(terms, target))[edges]))

    # An edit can pull the fit too, but only a true change of framing mends most of the edges.
    return warp if misfit(_warped_plane(sealed, warp)) < 0.9 * misfit(sealed) else None


def _shifts(warp: Floats) -> Floats:
    return np.abs((warp - _NO_WARP) @ _CORNERS)


def _warped(grid: Pixels, warp: Floats | None) -> Pixels:
    if warp is None:
        return grid
    y, u, v = (_warped_plane(plane, warp) for plane in planes_of_grid(grid))
    return np.vstack((y, np.hstack((u, v))))


def _warped_plane(plane: Pixels, warp: Floats) -> Pixels:
    scaled = warp * np.array([1, 1, len(plane) / ROWS])
    flags = cv2.WARP_INVERSE_MAP | cv2.INTER_CUBIC
    return cv2.warpAffine(plane, scaled, plane.shape[::-1], flags=flags, borderMode=cv2.BORDER_REPLICATE)


def _fit_tone(sealed: Pixels, shown: Pixels) -> Floats:
    """A rising parabola, cut off at black and white. It is close to any mild gain, offset and gamma."""
    counts = np.bincount(sealed.ravel(), minlength=256)
    clipped = np.bincount(sealed.ravel(), ((shown <= _BLACK) | (shown >= _WHITE)).ravel(), 256)
    # Whole levels are left out. To drop only their clipped cells would leave the darkest to speak for them.
    usable = (clipped <= counts / 2)[sealed]
    if not usable.any():
        return np.full(256, np.median(shown), np.float32)
    sealed, shown = sealed[usable], shown[usable]
    middle = int(sealed.mean())
    centred = _LEVELS - middle
    terms = np.stack((centred, centred**2 / 255, np.ones_like(centred)), axis=1)
    curve = _LEVELS + terms @ _robust_fit(terms[sealed], shown - _LEVELS[sealed])
    curve[middle:] = np.maximum.accumulate(curve[middle:])
    curve[middle::-1] = np.minimum.accumulate(curve[middle::-1])
    return np.clip(curve, 0, 255).astype(np.float32)


def _fit_kernel(toned: Floats, shown: Pixels, step: float) -> Floats:
    """A 3x3 filter that sums to one, for a softer or sharper picture and a shift by part of a cell."""
    windows = np.lib.stride_tricks.sliding_window_view(toned, (3, 3), axis=(1, 2))[:, ::2, ::2].reshape(-1, 9)
    around, target = windows - windows[:, 4:5], shown[:, 1:-1:2, 1:-1:2].ravel() - windows[:, 4]
    detail = np.abs(around).sum(axis=1)
    edges = detail >= np.percentile(detail, 70)  # elsewhere there is only noise to fit
    weights = _robust_fit(around[edges], target[edges], step)
    weights[4] = 1 - weights.sum()
    return weights.reshape(3, 3).astype(np.float32)


def _fit_colour(toned: Floats, u: Pixels, v: Pixels, shown_u: Pixels, shown_v: Pixels, step: float) -> Floats:
    if max(np.abs(plane - 128.0).max() for plane in (shown_u, shown_v)) <= _GREY_LEVELS:
        return np.zeros((4, 2), np.float32)
    terms = np.stack([_colour_terms(*planes) for planes in zip(toned, u, v, strict=True)]).reshape(-1, 4)
    colour = np.eye(4, 2, dtype=np.float32)
    for channel, plane in enumerate((shown_u, shown_v)):
        colour[:, channel] += _robust_fit(terms, plane.ravel() - 128.0 - terms[:, channel], 1 + step)
    return colour


def _colour_terms(y: Floats, u: Pixels, v: Pixels) -> Floats:
    y = cv2.resize(y, u.shape[::-1], interpolation=cv2.INTER_AREA)
    return cv2.merge((u.astype(np.float32), v.astype(np.float32), y, np.full_like(y, 129))) - 128


def _robust_fit(terms: Floats, target: Floats, least_spread: float = 0.1) -> Floats:
    """Least squares with Cauchy weights. A term that spreads less than `least_spread` gets little weight.

    Otherwise the noise of a grey night would teach that colour is to be dropped, and the dawn be accused.
    """
    stride = max(len(target) // _FIT_CELLS, 1) | 1
    terms, target = terms[::stride].astype(float), target[::stride].astype(float)
    ridge = len(target) * np.diag(np.where(np.ptp(terms, axis=0) > 0, least_spread**2, 0.01))
    residual = target - np.median(target)
    for _ in range(8):
        weighted = terms.T / (1 + (residual / (2 * np.median(np.abs(residual)) + 1)) ** 2)
        solution = np.linalg.solve(weighted @ terms + ridge, weighted @ target)
        residual = target - terms @ solution
    return solution
