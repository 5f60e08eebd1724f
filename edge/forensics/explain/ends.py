"""The two ends of a copy, which may be trimmed, held, or run on past the sealed clip."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Ints, Pixels
from edge.forensics.edits import Span
from edge.forensics.outcome import Part, Signer
from edge.forensics.register.pairing import Pair
from edge.forensics.register.timeline import FLUSH_S, Timeline

STILL_LEVELS = 6  # an encoder goes on mending a held picture

_MOVING_LEVELS = 9
_LEAD_S = 0.5
_PADDING_S = 0.3  # a converter may pad the end, and a variable rate leaves the last frame's length open


class End(NamedTuple):
    still: Span | None  # shows one picture, which the frames next to it lead up to
    held: int  # so many frames certainly stand for no time of the camera's
    foreign: Span | None  # lies outside the sealed clip, and is not held
    left_out: int  # the frames of those two
    is_flush: bool  # whether the copy ends where the clip does


class Ends(NamedTuple):
    both: tuple[End, End]
    live: range  # the frames that are neither held nor foreign

    def part(self, timeline: Timeline, signer: Signer) -> Part:
        copy, shown_s, (head, tail) = timeline.copy, timeline.clip_times_s[self.live], self.both
        sealed = Span(float(shown_s.min()), float(shown_s.max()) + timeline.frame_s)
        return Part(
            signer,
            copy.span_of(self.live),
            sealed,
            (head.held * copy.interval_s, tail.held * copy.interval_s),
        )


def ends_of(timeline: Timeline, is_genuine: Callable[[Pair], bool] = lambda pair: True) -> Ends:
    """`is_genuine` says whether a frame has what the camera saw then. One who vanishes stops dead too."""
    inward = np.arange(count := len(timeline.copy))
    head, tail = _end(timeline, inward, -1, is_genuine), _end(timeline, inward[::-1], 1, is_genuine)
    return Ends((head, tail), range(head.left_out, count - tail.left_out) or range(count))


def _end(timeline: Timeline, inward: Ints, outward: int, is_genuine: Callable[[Pair], bool]) -> End:
    copy, seal, hold_s = timeline.copy, timeline.seal, timeline.hold_s * abs(timeline.speed)
    times_s = timeline.clip_times_s[inward]
    past_s = (
        times_s + timeline.frame_s - timeline.claim.duration_s if outward * timeline.speed > 0 else -times_s
    )
    outside = int(np.argmin(np.append(past_s > timeline.frame_s / 2, False)))
    last = copy[inward[0]]
    still = next((count for count, frame in enumerate(inward) if apart(copy[frame], last) > STILL_LEVELS), 0)
    lead = [
        copy[frame] for frame in inward[max(still - 1, 0) : still + max(int(_LEAD_S / copy.interval_s), 3)]
    ]
    steps = [cv2.norm(before, after) for before, after in itertools.pairwise(lead)]
    # A still picture that follows a jump is a title, or an empty view after a cut.
    if still * copy.interval_s < _PADDING_S or steps[0] > 2 * max(steps[1:], default=0) + 5 * _MOVING_LEVELS:
        still = 0
    held = min(outside, still)
    if still:
        frame = inward[still - 1]
        then, *later = seal.nearest(
            timeline.sealed_times_s[frame]
            + outward * np.array([0, 0.1, min(_LEAD_S + 0.1, still * timeline.frame_s)])
        )
        if min(apart(*(seal[sample] for sample in later)), apart(lead[0], lead[-1])) > _MOVING_LEVELS:
            still, held = (still, still - 1) if is_genuine(Pair(then, frame)) else (0, 0)
    left_out = outside if outside > held and past_s[held] > _PADDING_S + 2 * hold_s else held

    def span(frames: Ints) -> Span | None:
        return copy.span_of(range(frames.min(), frames.max() + 1)) if len(frames) else None

    is_flush = bool(abs(past_s[0]) < FLUSH_S + hold_s)
    return End(span(inward[:still]), held, span(inward[held:left_out]), left_out, is_flush)


def apart(a: Pixels, b: Pixels) -> float:
    """The largest difference of four cells together: an encoder's errors come in single ones."""
    return cv2.norm(cv2.blur(a, (2, 2)), cv2.blur(b, (2, 2)), cv2.NORM_INF)
