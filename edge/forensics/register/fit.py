"""Measures how well a framing lays one picture over another, and makes a rough framing exact."""

from collections.abc import Callable
from dataclasses import replace

import cv2
import numpy as np

from edge.core.values import Bools, Box, Floats
from edge.forensics.register.framing import Framing, onto
from edge.forensics.robust import robust_fit
from edge.seal.grid import COLUMNS, ROWS

_FLAT_LEVELS = 2.0
_BLOCK_PX = 8
_UNEDITED_SHARE = 0.35
_BLANK = 0.02  # two pictures with fainter outlines than this are alike
_ROUNDS = 10
_NUDGE_PX = 0.25
_PLACES = np.array([[2, 4, 0], [5, 3, 1], [6, 7, 8]])  # in the matrix: shift, scale, shear, perspective
_USUAL_ERROR = 0.3  # of an outline; any less, and the few edges that hold one direction count as edits
_SETTLED_PX = 0.02
_GAIN_FOR_SKEW = 0.8  # rotation and perspective have to leave at most this much of the error

Render = Callable[[Framing], Floats]  # the other picture, laid over the target by a framing


def outlines(picture: np.ndarray) -> Floats:
    """Edges, all about equally strong. Tone curves change them little, and no region outweighs the rest.

    Nor does a direction: a road or a shore would match itself under any stretch along it.
    """
    soft = cv2.GaussianBlur(picture.astype(np.float32), (5, 5), 0.8)
    across, down = (soft - cv2.blur(soft, reach) for reach in ((7, 1), (1, 7)))
    across, down = (
        edges / cv2.sqrt(cv2.blur(edges * edges, (7, 7)) + _FLAT_LEVELS**2) for edges in (across, down)
    )
    return across + down


def detail_in(picture: np.ndarray) -> float:
    return float(np.abs(outlines(cv2.resize(picture, (COLUMNS, ROWS), interpolation=cv2.INTER_AREA))).mean())


def likeness(a: Floats, b: Floats) -> float:
    """Of two pictures' outlines: 1 for the same view, and about 0 for another."""
    return float((a * b).sum() / np.sqrt((a * a).sum() * (b * b).sum() + 1e-6))


def firmness(a: Floats, b: Floats) -> float:
    """The likeness of the better part of two pictures. An edit leaves it near 1; a wrong framing not."""
    size = (max(a.shape[1] // _BLOCK_PX, 1), max(len(a) // _BLOCK_PX, 1))
    shared, ours, theirs = (
        cv2.resize(x, size, interpolation=cv2.INTER_AREA).ravel() for x in (a * b, a * a, b * b)
    )
    order = np.argsort(-shared / np.sqrt(ours * theirs + 1e-3))
    best = order[: np.searchsorted(np.cumsum(theirs[order]), _UNEDITED_SHARE * theirs.sum()) + 1]
    shared, ours, theirs = (each[best].mean() + _BLANK for each in (shared, ours, theirs))
    return float(shared / np.sqrt(ours * theirs))


def refined(framing: Framing, still: Floats, grid: Floats) -> Framing:
    """The nearby framing that best lays a still of the copy over a grid's brightness."""
    size, cells = (grid.shape[1], grid.shape[0]), framing.cells
    inner = np.zeros(grid.shape, bool)
    inner[cells] = True
    inner = cv2.erode(inner.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool)
    if inner.sum() < 50:
        return framing
    return exact(framing, lambda trial: trial.in_view(still, size), grid, inner, in_view=True)


def exact(framing: Framing, render: Render, target: Floats, usable: Bools, in_view: bool) -> Framing:
    """Gauss-Newton with robust weights. The target is a picture of the view, or else of the copy."""
    height, width = target.shape
    left, top, across, down = cv2.boundingRect(usable.view(np.uint8))
    part = np.s_[top : top + down, left : left + across]
    wanted = outlines(target[part])
    y, x = (np.mgrid[part] + 0.5) / np.array([height, width])[:, None, None] - 0.5
    centred = onto(Box(-0.5, -0.5, 0.5, 0.5))

    def stepped(framing: Framing, step: Floats) -> Framing:
        move = np.linalg.inv(centred) @ (np.eye(3) + np.append(step, 0)[_PLACES]) @ centred
        to_copy = framing.to_copy @ move if in_view else np.linalg.inv(move) @ framing.to_copy
        return replace(framing, to_copy=to_copy / to_copy[2, 2])

    def seen(framing: Framing) -> Floats:
        return outlines(render(framing)[part])

    def descend(framing: Framing, count: int) -> tuple[Framing, float]:
        for _ in range(_ROUNDS):
            shown = seen(framing)
            # By trial: between cells as coarse as a seal's, a slanting edge has no gradient to speak of.
            nudges = np.eye(2, 8) * _NUDGE_PX / [[width], [height]]
            dx, dy = (
                (seen(stepped(framing, nudge)) - seen(stepped(framing, -nudge))) / (2 * nudge.max())
                for nudge in nudges
            )
            edges = (steepness := np.abs(dx) + np.abs(dy)) >= np.median(steepness)
            gx, gy, ex, ey, error = dx[edges], dy[edges], x[edges], y[edges], (wanted - shown)[edges]
            outward = -(gx * ex + gy * ey)
            terms = np.stack((gx, gy, gx * ex, gy * ey, gx * ey, gy * ex, outward * ex, outward * ey), axis=1)
            step = np.pad(robust_fit(terms[:, :count] / _USUAL_ERROR, error / _USUAL_ERROR), (0, 8 - count))
            if np.abs(step).max() > 0.2:  # nothing here to hold it
                break
            framing = stepped(framing, step)
            if np.abs(step).max() * width < _SETTLED_PX:
                break
        return framing, float(np.abs(error).clip(max=_USUAL_ERROR).mean())

    upright, error = descend(framing, 4)
    skewed, skewed_error = descend(upright, 8)
    return skewed if skewed_error < _GAIN_FOR_SKEW * error else upright
