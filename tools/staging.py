"""Stages takes whose truth is known: a drawn person and a nuisance, over a real camera's empty view."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.errors import InputError
from edge.core.values import Box, Floats, Pixels
from edge.demo.scene import filmed, with_walker
from edge.detectors.shared.picture import working_size
from edge.sources.frames import Sampler, frame_from_bgr
from tests.support.nuisances import NUISANCES
from tools.labelled_clips import LabelledClip

RATE_HZ, ONSET_S, LENGTH_S = 10, 4.5, 13.0


class Pose(NamedTuple):
    """In fractions of the frame."""

    x: float
    feet_y: float
    height: float


def staged_clips(clips: list[LabelledClip], count: int) -> Iterator[LabelledClip]:
    """Over the quiet spans of these clips."""
    backdrops = [(clip.camera, _backdrop(clip)) for clip in clips if clip.quiet]
    if not backdrops:
        raise InputError("no clip has a quiet span to stage takes over")
    for seed in range(count):
        camera, backdrop = backdrops[np.random.default_rng([seed, 1]).integers(len(backdrops))]
        pictures, boxes = zip(*_take(backdrop, seed), strict=True)
        frames = [frame_from_bgr(picture, index, index / RATE_HZ) for index, picture in enumerate(pictures)]
        shown = [index for index, box in enumerate(boxes) if box and index > ONSET_S * RATE_HZ]
        visits = [(shown[0], shown[-1])] if shown else []
        # It is played once, and then holds no memory.
        once = partial(iter, (frame for frame in frames))
        yield LabelledClip(
            f"take {seed}", RATE_HZ, once, visits=visits, camera=camera, true_boxes=list(boxes)
        )


def _backdrop(clip: LabelledClip) -> list[Pixels]:
    first, last = max(clip.quiet, key=lambda span: span[1] - span[0])
    frames = islice(clip.frames(), first, min(last, first + round(LENGTH_S * clip.rate_hz)))
    sampler = Sampler(RATE_HZ)
    return [
        cv2.resize(frame.picture(), working_size(frame), interpolation=cv2.INTER_AREA)
        for frame in frames
        if sampler.wants(frame.time_s)
    ]


def _take(backdrop: Sequence[Pixels], seed: int) -> Iterator[tuple[Pixels, Box | None]]:
    """Each BGR picture, and where the person is in it. The backdrop is played back and forth."""
    rng = np.random.default_rng(seed)
    loop, first = [*backdrop, *backdrop[-2:0:-1]], rng.integers(len(backdrop))
    disturb = _nuisance(rng, seed)
    act, dress = _act(rng, backdrop[0].shape), _clothes(rng, float(loop[first].mean()))
    for index in range(round(LENGTH_S * RATE_HZ)):
        time_s = index / RATE_HZ - ONSET_S
        view, box = loop[(first + index) % len(loop)].astype(np.float32), None
        if pose := act(time_s):
            view, box = _with_person(view, pose, dress)
        yield filmed(disturb(view, time_s), rng, noise=0.7), box


def _between(rng: np.random.Generator, least: float, most: float) -> float:
    return math.exp(rng.uniform(math.log(least), math.log(most)))


def _nuisance(rng: np.random.Generator, seed: int) -> Callable[[Floats, float], Floats]:
    """Each kind in turn, flipped and at some pace; every fourth take has none."""
    if seed % 4 == 0:
        return lambda view, time_s: view
    kind, pace = NUISANCES[(seed - seed // 4) % len(NUISANCES)], _between(rng, 0.7, 1.4)
    flip = int(rng.integers(-1, 2))
    return lambda view, time_s: cv2.flip(
        np.asarray(kind(cv2.flip(view, flip), time_s * pace), np.float32), flip
    )


def _act(rng: np.random.Generator, shape: tuple[int, ...]) -> Callable[[float], Pose | None]:
    """Somebody far or near crosses, comes closer, stops and sways, or leaves a ghost by being there first."""
    height = _between(rng, 0.07, 1.3)
    feet_y = rng.uniform(min(height + 0.1, 0.95), max(0.95, height))
    aspect = shape[0] / shape[1]
    speed = min(_between(rng, 0.1, 1.2) * height * aspect, 0.5) * rng.choice((-1, 1))
    edge = 0.5 - math.copysign(0.5 + 0.15 * height * aspect, speed)
    place, begins_s, sway = rng.uniform(0.25, 0.75), rng.choice((0, 0, 1, 3)), rng.choice((0, 0.01, 0.04))

    def crosses(time_s: float) -> Pose:
        return Pose(edge + speed * time_s, feet_y, height)

    def stops(time_s: float) -> Pose:
        walked = min(time_s, 0.6 / abs(speed), 3)
        x = (edge if abs(speed) > 0.1 else place) + speed * walked
        return Pose(x + sway * height * math.sin(2 * (time_s - walked)), feet_y, height)

    def approaches(time_s: float) -> Pose:
        size = min(height, 0.3) / max(1 - time_s / 9, 0.2)
        return Pose(place + 0.03 * size * math.sin(5 * time_s), 0.45 + 0.6 * size, size)

    part = rng.integers(9)
    if part == 0:
        return lambda time_s: Pose(place + 2 * speed * max(time_s, 0), feet_y, height)
    play = (None, None, crosses, crosses, crosses, stops, stops, approaches)[part - 1]
    return lambda time_s: play(time_s - begins_s) if play and time_s >= begins_s else None


def _clothes(rng: np.random.Generator, brightness: float) -> Callable[[Floats], Floats]:
    """Darker or lighter than the view, often by little, and as grey as at night more often than not."""
    shade = np.clip(brightness * _between(rng, 1.15, 2.5) ** rng.choice((-1, -1, 1)), 4, 230)
    pattern, colour = rng.uniform(0.1, 0.8) * shade / 60, rng.choice((0, 0, 0.3, 1))

    def dress(figure: Floats) -> Floats:
        grey = figure.mean(axis=2, keepdims=True)
        return shade + pattern * (grey - 60 + colour * (figure - grey))

    return dress


def _with_person(view: Floats, pose: Pose, dress: Callable[[Floats], Floats]) -> tuple[Floats, Box | None]:
    height, width = view.shape[:2]
    # Drawn larger, so that it moves by less than a pixel.
    drawn = with_walker(np.zeros((2 * height, 2 * width, 3), np.uint8), pose.x, pose.height, pose.feet_y)
    cover = cv2.resize(np.minimum(drawn[..., 0] / 30, 1), (width, height))
    left, top, across, down = cv2.boundingRect((cover > 0.3).view(np.uint8))
    if not across:
        return view, None
    window = np.s_[top : top + down, left : left + across]
    share = cover[window][..., None]
    figure = dress(cv2.resize(drawn, (width, height))[window] / np.maximum(share, 0.01))
    view[window] += share * (figure - view[window])
    return view, Box(left / width, top / height, (left + across) / width, (top + down) / height)
