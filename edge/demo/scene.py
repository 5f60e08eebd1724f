"""A generated hallway, with a lamp and a walker. The demo and the tests both film it."""

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
from av.video.stream import VideoStream

from edge.core.values import Floats, Pixels

Colour = tuple[float, float, float]  # blue, green, red


def hallway(width: int, height: int, seed: int = 0) -> Floats:
    """The empty view, in float BGR. Another seed moves the furniture and changes the grain."""
    rng = np.random.default_rng(seed)
    view = np.full((height, width, 3), (168, 180, 188), np.float32)

    def paint(left: float, top: float, right: float, bottom: float, colour: Colour) -> None:
        view[int(top * height) : int(bottom * height), int(left * width) : int(right * width)] = colour

    for plank, top in enumerate(np.arange(0.62, 1, 0.055)):
        shade = rng.uniform(-9, 9) + 6 * (plank % 2)
        paint(0, top, 1, 1, (84 + shade, 116 + shade, 148 + shade))
    paint(0, 0.59, 1, 0.62, (214, 218, 220))
    door, window, chest = np.array([0.1, 0.62, 0.33]) + rng.uniform(-0.05, 0.05, 3)
    paint(door - 0.012, 0.12, door + 0.142, 0.62, (214, 218, 220))
    paint(door, 0.14, door + 0.13, 0.62, (104, 92, 52))
    paint(door + 0.105, 0.38, door + 0.118, 0.4, (90, 190, 215))
    paint(window - 0.012, 0.12, window + 0.252, 0.46, (214, 218, 220))
    for pane in (window, window + 0.125):
        paint(pane, 0.14, pane + 0.115, 0.44, (212, 178, 140))
        paint(pane, 0.35, pane + 0.115, 0.44, (96, 140, 104))
    paint(chest, 0.44, chest + 0.18, 0.66, (52, 76, 110))
    paint(chest + 0.04, 0.18, chest + 0.14, 0.34, (40, 44, 50))
    paint(chest + 0.048, 0.194, chest + 0.132, 0.326, (110, 160, 205))
    for cells, depth in ((12, 4), (48, 4), (160, 4)):
        grain = rng.normal(0, depth, (max(cells * height // width, 2), cells)).astype(np.float32)
        view += cv2.resize(grain, (width, height), interpolation=cv2.INTER_CUBIC)[..., None]
    return cv2.GaussianBlur(view, (0, 0), max(width / 900, 0.5))


def with_walker(view: Floats, x: float, height: float = 0.5, feet_y: float = 0.88) -> Floats:
    """The view with a person at `x`, all in fractions of the frame. The stride follows the position."""
    picture = np.clip(view, 0, 255).astype(np.uint8)
    size_px = height * view.shape[0]
    centre_px, feet_px = x * view.shape[1], feet_y * view.shape[0]
    swing = 0.15 * np.sin(7 * centre_px / size_px)

    def limb(start: tuple[float, float], end: tuple[float, float], girth: float, colour: Colour) -> None:
        a, b = ((round(centre_px + dx * size_px), round(feet_px - up * size_px)) for dx, up in (start, end))
        cv2.line(picture, a, b, colour, max(round(girth * size_px), 1), cv2.LINE_AA)

    limb((0, 0.48), (-swing, 0.04), 0.09, (58, 40, 30))
    limb((0, 0.48), (swing, 0.04), 0.09, (76, 52, 38))
    limb((0, 0.74), (0, 0.52), 0.2, (44, 48, 150))
    limb((0, 0.76), (swing, 0.5), 0.065, (30, 32, 108))
    limb((0, 0.93), (0, 0.92), 0.135, (34, 40, 54))
    limb((0.015, 0.91), (0.015, 0.9), 0.11, (120, 150, 200))
    return picture.astype(np.float32)


def with_lamp(view: Floats, level: float) -> Floats:
    """The view at dusk, with a lamp on its left that shines at `level`, from 0 to 1."""
    x, y = np.linspace(0, 1, view.shape[1]), np.linspace(0, 1, view.shape[0])
    pool = np.outer(np.exp(-((y - 0.35) ** 2) / 0.3), np.exp(-((x - 0.3) ** 2) / 0.15))
    return view * (0.65 + 0.55 * level * pool[..., None]).astype(np.float32)


def filmed(view: Floats, rng: np.random.Generator, noise: float = 2.0) -> Pixels:
    """The view as a sensor sees it, with noise."""
    grain = rng.standard_normal(view.shape[:2], np.float32) * noise
    return np.clip(view + grain[..., None], 0, 255).astype(np.uint8)


def write_video(path: Path, pictures: Iterable[Pixels], rate_hz: int, crf: int = 20) -> Path:
    """Save BGR pictures as a camera would: H.264, a keyframe each second, no B-frames."""
    options = {"crf": str(crf), "preset": "veryfast", "g": str(rate_hz), "bf": "0", "threads": "1"}
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", rate=Fraction(rate_hz), options=options)
        assert isinstance(stream, VideoStream)
        stream.pix_fmt = "yuv420p"
        for index, picture in enumerate(pictures):
            if index == 0:
                stream.height, stream.width = picture.shape[:2]
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="bgr24")))
        container.mux(stream.encode())
    return path
