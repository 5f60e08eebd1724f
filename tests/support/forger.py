"""Edits and re-saves lists of BGR pictures, as forgers and honest users do."""

from dataclasses import dataclass
from fractions import Fraction

import av
import cv2
import numpy as np


@dataclass(frozen=True)
class Saving:
    """How a copy is saved. None of this makes it a forgery."""

    crf: int = 20
    scale: float = 1.0
    rate_hz: int | None = None
    keyframe_interval_s: float = 2.0
    b_frames: int = 0
    preset: str = "veryfast"
    codec: str = "libx264"
    brightness: float = 0.0  # levels, added to each colour
    contrast: float = 1.0
    gamma: float = 1.0
    bits_per_px: float | None = None  # of each frame: a bit rate, in place of the CRF


def shown_frames(count, rate_hz, saving):
    """Which of the pictures each frame of the saved copy shows."""
    saved_hz = saving.rate_hz or rate_hz
    return np.arange(int(count * saved_hz / rate_hz)) * rate_hz // saved_hz


def save(path, pictures, rate_hz, saving=None):
    saving = saving or Saving()
    saved_hz = saving.rate_hz or rate_hz
    size = [int(side * saving.scale) // 2 * 2 for side in pictures[0].shape[1::-1]]
    levels = (255 * np.linspace(0, 1, 256) ** saving.gamma - 128) * saving.contrast + 128 + saving.brightness
    tone = levels.round().clip(0, 255).astype(np.uint8)
    is_same_tone = (tone == np.arange(256)).all()
    bits_per_s = round((saving.bits_per_px or 0) * size[0] * size[1] * saved_hz)
    options = ({"b": str(bits_per_s)} if bits_per_s else {"crf": str(saving.crf)}) | {
        "preset": saving.preset,
        "g": str(max(round(saving.keyframe_interval_s * saved_hz), 1)),
        "bf": str(saving.b_frames),
        "threads": "1",
        "x265-params": "log-level=none:pools=none",
    }
    with av.open(str(path), "w") as container:
        stream = container.add_stream(saving.codec, rate=Fraction(saved_hz), options=options)
        stream.width, stream.height, stream.pix_fmt = *size, "yuv420p"
        for index in shown_frames(len(pictures), rate_hz, saving):
            picture = cv2.resize(pictures[index], size, interpolation=cv2.INTER_AREA)
            picture = picture if is_same_tone else cv2.LUT(picture, tone)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="bgr24")))
        container.mux(stream.encode())
    return path


def holes_around(objects):
    """What a forger would select: each object, with a margin."""
    margin = np.ones((objects.shape[1] // 20 | 1,) * 2, np.uint8)
    return np.stack([cv2.dilate(mask.astype(np.uint8), margin) > 0 for mask in objects])


def filled_from_plate(pictures, holes):
    """Holes show one still picture of the empty view."""
    stack = np.stack(pictures[::7]).astype(np.float32)
    seen = ~holes[::7, ..., None]
    plate = ((stack * seen).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)).round().astype(np.uint8)
    return [np.where(hole[..., None], plate, picture) for picture, hole in zip(pictures, holes, strict=True)]


def filled_from_before(pictures, holes):
    """Each pixel of a hole keeps the value that it last had."""
    filled = [filled_from_plate(pictures, holes)[0]]
    for picture, hole in zip(pictures[1:], holes[1:], strict=True):
        filled.append(np.where(hole[..., None], filled[-1], picture))
    return filled


def filled_from_nearest(pictures, holes):
    """Each pixel of a hole comes from the nearest frame, earlier or later, in which it is not hidden."""

    def held(pictures, holes):
        last, age = pictures[0], np.full(holes[0].shape, len(holes), np.int16)
        for picture, hole in zip(pictures, holes, strict=True):
            last, age = cv2.copyTo(last, hole.view(np.uint8), picture.copy()), (age + 1) * hole
            yield last, age

    onwards, backwards = held(pictures, holes), reversed(list(held(pictures[::-1], holes[::-1])))
    return [
        cv2.copyTo(before, (since < until).view(np.uint8), after)
        for (before, since), (after, until) in zip(onwards, backwards, strict=True)
    ]


def painted_over(pictures, holes, method=cv2.INPAINT_TELEA):
    """Each hole is smeared shut from its rim, frame by frame."""
    return [
        cv2.inpaint(picture, hole.astype(np.uint8), 3, method) if hole.any() else picture
        for picture, hole in zip(pictures, holes, strict=True)
    ]


def with_frames_deleted(pictures, at, count):
    return pictures[:at] + pictures[at + count :]


def with_frames_looped(pictures, at, count):
    """The frames before `at` play twice, and hide as many after it."""
    return pictures[:at] + pictures[at - count : at] + pictures[at + count :]


def with_frames_frozen(pictures, at, count):
    return pictures[:at] + [pictures[at]] * count + pictures[at + count :]


def with_frames_swapped(pictures, at, count):
    return (
        pictures[: at - count]
        + pictures[at : at + count]
        + pictures[at - count : at]
        + pictures[at + count :]
    )
