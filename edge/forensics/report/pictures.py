"""The report's pictures, each as a data: URI."""

import base64
from collections.abc import Sequence

import cv2
import numpy as np

from edge.core.values import Box, Floats, Pixels
from edge.forensics.edits import Spot
from edge.forensics.register.framing import corners
from edge.seal.grid import COLUMNS, ROWS, planes_of_grid

_PX_PER_CELL = 10
_MARK = (70, 50, 255)  # blue, green, red
_EARLY, _LATE = np.array((60, 215, 255)), np.array((110, 30, 235))  # the ends of a path; see .ramp in the CSS
_STILL, _USUAL, _RESTLESS = np.array(((190, 80, 10), (240, 240, 240), (10, 100, 230)))
_PLAIN_UNREST = 1.2  # a log ratio
_SLICE_SIZE_PX = (560, 315)


def data_uri(picture: Pixels, extension: str = "jpeg") -> str:
    options = (cv2.IMWRITE_JPEG_QUALITY, 82) if extension == "jpeg" else ()
    encoded = cv2.imencode(f".{extension}", picture, options)[1].tobytes()
    return f"data:image/{extension};base64,{base64.b64encode(encoded).decode()}"


def outlined(picture: Pixels, spot: Spot) -> Pixels:
    """With a line around the region, a little outside it, so that it hides none of the evidence."""
    mask = cv2.resize(spot.mask.view(np.uint8) * np.float32(1), picture.shape[1::-1])
    around = cv2.GaussianBlur(cv2.dilate(mask, np.ones((9, 9), np.uint8)), (0, 0), 3) > 0.4
    return _marked(
        picture, cv2.findContours(around.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    )


def boxed(picture: Pixels, box: Box) -> Pixels:
    return _marked(picture, [(corners(box) * picture.shape[1::-1]).astype(np.int32)])


def _marked(picture: Pixels, contours: Sequence[np.ndarray]) -> Pixels:
    marked = picture.copy()
    for colour, thickness in (((255, 255, 255), 4), (_MARK, 2)):
        cv2.drawContours(marked, contours, -1, colour, thickness, cv2.LINE_AA)
    return marked


def grid_picture(grid: Pixels) -> Pixels:
    """A seal's grid. Its cells stay square-edged, as that is all the seal knows."""
    y, u, v = (cv2.resize(plane, (COLUMNS, ROWS)) for plane in planes_of_grid(grid))
    colours = cv2.cvtColor(cv2.merge((y, v, u)), cv2.COLOR_YCrCb2BGR)
    return cv2.resize(colours, None, fx=_PX_PER_CELL, fy=_PX_PER_CELL, interpolation=cv2.INTER_NEAREST)


def unrest_map(unrest: Floats, like: Pixels) -> Pixels:
    """At the picture's size: blue where it is stiller than usual, and orange where it is more restless."""
    levels = cv2.resize(unrest, like.shape[1::-1], interpolation=cv2.INTER_CUBIC)
    shares = np.tanh(levels / _PLAIN_UNREST)[..., None]
    return (_USUAL + np.abs(shares) * (np.where(shares < 0, _STILL, _RESTLESS) - _USUAL)).astype(np.uint8)


def with_path(picture: Pixels, path: Sequence[Spot]) -> Pixels:
    """Everywhere the region went, coloured by when it first got there."""
    arrival = np.full(path[0].shape, np.nan, np.float32)
    for share, spot in reversed(list(zip(np.linspace(0, 1, len(path)), path, strict=True))):
        arrival[spot.mask] = share
    reached = ~np.isnan(arrival)
    size = picture.shape[1::-1]
    cover = cv2.GaussianBlur(cv2.resize(reached.astype(np.float32), size), (0, 0), 2)[..., None]
    shares = cv2.GaussianBlur(cv2.resize(np.nan_to_num(arrival), size), (0, 0), 2)[..., None] / (cover + 1e-6)
    grey = cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)[..., None] * 0.75
    return (grey + 0.75 * cover * (_ramp(shares.clip(0, 1)) - grey)).astype(np.uint8)


def xt_slice(path: Sequence[Spot], duration_s: float) -> Pixels:
    """The region seen from above, with time running down (Aloraini, section IV-D)."""
    width, height = _SLICE_SIZE_PX
    picture = np.full((height, width, 3), (38, 30, 26), np.uint8)
    picture[:: height // 5] = picture[:, :: width // 8] = (62, 52, 46)
    rows = [min(int(spot.time_s / duration_s * height), height - 1) for spot in path]
    thickness = max(int(np.ceil(np.median(np.diff(rows, prepend=rows[0] - 1)))), 1) + 1
    for share, spot, row in zip(np.linspace(0, 1, len(path)), path, rows, strict=True):
        columns = np.asarray(spot.mask.any(axis=0))[np.arange(width) * spot.shape[1] // width]
        picture[row : row + thickness, columns] = _ramp(np.array(share))
    return picture


def _ramp(shares: np.ndarray) -> np.ndarray:
    return _EARLY + shares * (_LATE - _EARLY)
