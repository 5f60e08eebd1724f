"""The same clip as another camera might have filmed it. What holds only for the original is luck."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import cv2

from edge.core.values import Frame, Pixels
from edge.detectors.activity.detector import WARM_UP_S
from edge.sources.frames import Sampler
from tools.labelled_clips import LabelledClip, Span


def _redrawn(change: Callable[[Pixels], Pixels], clip: LabelledClip) -> LabelledClip:
    def frames() -> Iterator[Frame]:
        return (replace(each, y=change(each.y), u=change(each.u), v=change(each.v)) for each in clip.frames())

    return replace(clip, frames=frames, true_mask=None)


def _mirrored(clip: LabelledClip) -> LabelledClip:
    blocks = clip.visitor_blocks
    mirrored = _redrawn(partial(cv2.flip, flipCode=1), clip)
    return replace(mirrored, visitor_blocks=blocks and (lambda: blocks()[..., ::-1]))


def _rescaled(plane: Pixels) -> Pixels:
    """To a size that fits no block."""
    return cv2.resize(plane, None, fx=0.6, fy=0.6, interpolation=cv2.INTER_AREA)


def _slowed(rate_hz: float, clip: LabelledClip) -> LabelledClip:
    def frames() -> Iterator[Frame]:
        sampler = Sampler(rate_hz)
        return (frame for frame in clip.frames() if sampler.wants(frame.time_s))

    return replace(clip, frames=frames, true_mask=None)


def _begun_later(start_s: float, clip: LabelledClip) -> LabelledClip:
    def after_warm_up(spans: list[Span]) -> list[Span]:
        ready = round((start_s + WARM_UP_S) * clip.rate_hz)
        return [(max(first, ready), last) for first, last in spans if last > ready + clip.rate_hz]

    def frames() -> Iterator[Frame]:
        return (frame for frame in clip.frames() if frame.time_s >= start_s)

    visits, quiet = after_warm_up(clip.visits), after_warm_up(clip.quiet)
    return replace(clip, frames=frames, true_mask=None, visits=visits, quiet=quiet)


VARIATIONS: dict[str, Callable[[LabelledClip], LabelledClip]] = {
    "mirrored": _mirrored,
    "rescaled": partial(_redrawn, _rescaled),
    "5 fps": partial(_slowed, 5),
    "2 fps": partial(_slowed, 2),
    "begun 2.5 s later": partial(_begun_later, 2.5),
}
