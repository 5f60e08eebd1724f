"""Reads labelled footage: a folder with `labels.json`, or CDnet as it is published.

docs/accuracy.md describes both layouts.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

import cv2
import numpy as np

from edge.core.errors import InputError
from edge.core.values import Frame, Pixels
from edge.detectors.shared.picture import blocks_touched, working_size
from edge.sources.frames import frame_from_bgr
from edge.sources.video_file import VideoFile

# CDnet's values. Below OUTSIDE is background, shadows included; from there up to OBJECT is not scored.
OUTSIDE, OBJECT = 85, 255

UNSEEN, SEEN = 1, 2  # a block that a visitor may cover, shade or light, and one in which it shows

LATE_S = 3.0

Span = tuple[int, int]  # first and last frame, from 0


@dataclass(frozen=True)
class LabelledClip:
    name: str
    rate_hz: float
    frames: Callable[[], Iterator[Frame]]
    true_mask: Callable[[int], Pixels | None] | None = None
    visits: list[Span] = field(default_factory=list)
    quiet: list[Span] = field(default_factory=list)
    shots: list[Span] = field(default_factory=list)
    tamper_frame: int | None = None
    tamper_reasons: list[str] = field(default_factory=list)
    camera: str = ""  # clips that share one are left out of a fit together
    is_simulated: bool = False
    visitor_blocks: Callable[[], Pixels] | None = None  # for each frame: 0, UNSEEN or SEEN
    video: Path | None = None


def read_folder(folder: Path, cdnet_rate_hz: float = 30.0) -> Iterator[LabelledClip]:
    if (folder / "labels.json").exists():
        for name, labels in json.loads((folder / "labels.json").read_text()).items():
            yield _labelled_video(folder, name, labels)
    elif marks := sorted(folder.rglob("temporalROI.txt")):
        yield from (_cdnet_video(mark.parent, cdnet_rate_hz) for mark in marks)
    else:
        raise InputError(f"{folder} has no labels.json, and no CDnet video (temporalROI.txt) below it")


def _labelled_video(folder: Path, name: str, labels: dict) -> LabelledClip:
    def frames() -> Iterator[Frame]:
        with VideoFile(folder / f"{name}.mp4") as video:
            yield from video.frames(rate_hz=None)

    masks = cache(lambda: np.load(folder / f"{name}.masks.npz")["masks"])
    tamper, visitors = labels.get("tamper", {}), folder / f"{name}.visitors.npz"

    def visitor_blocks() -> Pixels:
        if visitors.exists():
            return np.load(visitors)["blocks"]
        size = working_size(next(frames()))
        return np.array([_blocks_of(mask, size) for mask in masks()])

    return LabelledClip(
        name,
        labels["fps"],
        frames,
        (lambda index: masks()[index]) if labels.get("score_masks") else None,
        visits=labels.get("present", []),
        quiet=labels.get("quiet", []),
        shots=labels.get("shots", []),
        tamper_frame=tamper.get("frame"),
        tamper_reasons=tamper.get("reasons", []),
        camera=labels.get("source", name),
        is_simulated=labels.get("simulated", False),
        visitor_blocks=visitor_blocks if visitors.exists() or labels.get("score_masks") else None,
        video=folder / f"{name}.mp4",
    )


def _blocks_of(mask: Pixels, size: tuple[int, int]) -> Pixels:
    mask = cv2.resize(mask, size, interpolation=cv2.INTER_NEAREST)
    return np.where(blocks_touched(mask == OBJECT), SEEN, UNSEEN * blocks_touched(mask > 0)).astype(np.uint8)


def _cdnet_video(folder: Path, rate_hz: float) -> LabelledClip:
    first, last = map(int, (folder / "temporalROI.txt").read_text().split())  # from 1, as its files are

    def true_mask(index: int) -> Pixels | None:
        path = folder / "groundtruth" / f"gt{index + 1:06}.png"
        return _read(path, cv2.IMREAD_GRAYSCALE) if first <= index + 1 <= last and path.exists() else None

    name = f"{folder.resolve().parent.name}/{folder.resolve().name}"
    return LabelledClip(name, rate_hz, partial(_stills, folder / "input", rate_hz), true_mask)


def _stills(folder: Path, rate_hz: float) -> Iterator[Frame]:
    for index, path in enumerate(sorted(folder.glob("in*.jpg"))):
        yield frame_from_bgr(_read(path, cv2.IMREAD_COLOR), index, index / rate_hz)


def _read(path: Path, flags: int) -> Pixels:
    picture = cv2.imread(str(path), flags)
    if picture is None:
        raise InputError(f"{path} is not a picture")
    return picture
