"""The report's pictures, each as a data: URI."""

import base64
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np

from edge.core.values import Pixels
from edge.forensics.edits import Spot
from edge.seal.grid import COLUMNS, ROWS, planes_of_grid
from edge.sources.frames import upright
from edge.sources.video_file import VideoFile

_LONGEST_SIDE_PX = 560
_MARK = (70, 50, 255)  # blue, green, red
_EARLY, _LATE = np.array((60, 215, 255)), np.array((110, 30, 235))  # the ends of a path; see .ramp in the CSS
_SLICE_SIZE_PX = (560, 315)


def stills(
    path: Path, times_s: Iterable[float], progress: Callable[[float], None]
) -> Iterator[tuple[float, Pixels]]:
    """For each time, the first frame from then on, or the last frame of all."""
    wanted_s = sorted(set(times_s), reverse=True)
    last_s = max(wanted_s, default=0)
    with VideoFile(path) as video:
        for _, time_s, frame in video.decoded():
            progress(time_s / last_s if last_s else 1)
            while wanted_s and wanted_s[-1] <= time_s + 1e-4:
                yield (
                    wanted_s.pop(),
                    _to_size(upright(frame.to_ndarray(format="bgr24"), video.rotation_degrees)),
                )
            if not wanted_s:
                return
        last = _to_size(upright(frame.to_ndarray(format="bgr24"), video.rotation_degrees))
        yield from ((time_s, last) for time_s in wanted_s)


def data_uri(picture: Pixels, extension: str = "jpeg") -> str:
    options = (cv2.IMWRITE_JPEG_QUALITY, 82) if extension == "jpeg" else ()
    encoded = cv2.imencode(f".{extension}", picture, options)[1].tobytes()
    return f"data:image/{extension};base64,{base64.b64encode(encoded).decode()}"


def outlined(picture: Pixels, spot: Spot) -> Pixels:
    """With a line around the region, a little outside it, so that it hides none of the evidence."""
    mask = cv2.resize(spot.mask.view(np.uint8) * np.float32(1), picture.shape[1::-1])
    around = cv2.GaussianBlur(cv2.dilate(mask, np.ones((9, 9), np.uint8)), (0, 0), 3) > 0.4
    contours = cv2.findContours(around.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    marked = picture.copy()
    for colour, thickness in (((255, 255, 255), 4), (_MARK, 2)):
        cv2.drawContours(marked, contours, -1, colour, thickness, cv2.LINE_AA)
    return marked


def grid_picture(grid: Pixels, like: Pixels) -> Pixels:
    """A seal's grid in the shape of a frame. Its cells stay square-edged, as that is all the seal knows."""
    y, u, v = (cv2.resize(plane, (COLUMNS, ROWS)) for plane in planes_of_grid(grid))
    colours = cv2.cvtColor(cv2.merge((y, v, u)), cv2.COLOR_YCrCb2BGR)
    return cv2.resize(colours, like.shape[1::-1], interpolation=cv2.INTER_NEAREST)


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


def _to_size(picture: Pixels) -> Pixels:
    scale = _LONGEST_SIDE_PX / max(picture.shape[:2])
    size = [max(round(side * scale), 1) for side in picture.shape[1::-1]]
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)
