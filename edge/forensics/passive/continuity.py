"""Finds deleted, looped and frozen frames, from breaks in the motion of whatever is moving.

Where nothing moves, nothing breaks: such edits to an empty scene can be shown only by a seal.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import cv2
import numpy as np

from edge.core.values import Floats
from edge.forensics.edits import Edit, Span
from edge.forensics.passive.motion import Motion
from edge.stats.rank import level_to_beat

_REFERENCES = 6  # pictures to each side. A jump beats all but one of them, which may be a keyframe.
_LEAST_STEP_RATIO = 1.2
_LEAST_NOVELTY_RATIO = 4.5
_LEAST_MOTION = 150  # summed levels: a few cells of a walker
_LOOK_S = 0.3  # the motion of this long, on each side, is what a break is measured against
_JUMP_SIZES = (0.6, 2.2)  # in units of that motion. Less is a dropped frame or two; more is not motion.
_LEAST_AT_MOTION = 0.95  # of a jump's change; a keyframe or a bump also changes what stands still
_LEAST_LASTING = 0.55  # a flash is undone in the next picture
_MOST_ONE_SIDED = 0.78  # a lamp changes every cell the same way
_STUTTER_INTERVAL_S = 5.0  # more than three jumps, this close on average, are the camera's own

_LEAST_FREEZE_S = 0.5
_SLOWEST_INTERVAL_S = 0.22  # between slower pictures, anything may stop or start
_LOOP_SEARCH_S = 60.0
_LEAST_LOOP_S = 0.4
_MOST_LOOP_MISMATCH = 0.35  # of the motion; a copy differs from its source only by compression

_NEIGHBOURS = np.ones((3, 3), np.uint8)


class Breaks(NamedTuple):
    edits: list[Edit]
    stutters: bool


def breaks_in(motion: Motion, is_dead: Callable[[Span], bool]) -> Breaks:
    """`is_dead` says whether a span lacks even the sensor's noise."""
    freezes = [span for span in _freezes(motion) if is_dead(span)]
    jumps = [picture for picture in _peaks(motion) if _is_jump(motion, picture)]
    count = len(freezes) + len(jumps)
    if count > max(3, motion.times_s[-1] / _STUTTER_INTERVAL_S):
        return Breaks([], stutters=True)
    edits = [
        Edit("frames_frozen", span, "the picture stops dead in the midst of movement") for span in freezes
    ]
    for picture in jumps:
        at = Span(float(motion.times_s[picture]), float(motion.times_s[picture]))
        if not any(span.overlaps(at) for span in freezes):
            edits.append(
                _loop_at(motion, picture)
                or Edit("frames_deleted", at, "what moves jumps, as where frames are missing")
            )
    return Breaks(edits, stutters=False)


def _peaks(motion: Motion) -> Iterator[int]:
    """A quick first pass: the pictures that changed more than those around them."""
    for picture in range(_REFERENCES + 1, len(motion) - _REFERENCES - 1):
        if motion.steps[picture] > _LEAST_MOTION and _beats_neighbours(
            motion.steps.item, picture, _LEAST_STEP_RATIO
        ):
            yield picture


def _beats_neighbours(measure: Callable[[int], float], picture: int, ratio: float) -> bool:
    """The rank test of Liu and others, with references on both sides and a margin that is a ratio."""
    others = [*range(picture - _REFERENCES + 1, picture), *range(picture + 1, picture + _REFERENCES + 1)]
    references = np.array([measure(other) for other in others])
    return measure(picture) > ratio * (level_to_beat(references, len(others) - 1) + 20)


def _is_jump(motion: Motion, picture: int) -> bool:
    intervals_s = np.diff(motion.times_s[picture - _REFERENCES : picture + _REFERENCES])
    if intervals_s[_REFERENCES - 1] > 1.6 * np.median(intervals_s):
        return False  # the timestamps own up to the gap
    if not (sides := _motion_around(motion, picture - 1, picture)):
        return False
    size = motion.steps[picture] / max(side.sum() for side in sides)

    def novelty(number: int, other: int) -> float:
        """The change that lies away from where the step before, or after, changed anything."""
        near = cv2.dilate(motion.change(other - 1, other), _NEIGHBOURS)
        return float(np.maximum(motion.change(number - 1, number) - 1.5 * near, 0).sum())

    return (
        _JUMP_SIZES[0] < size < _JUMP_SIZES[1]
        and _is_of_moving_things(motion, picture, sides, _LEAST_AT_MOTION)
        and _beats_neighbours(lambda number: novelty(number, number - 1), picture, _LEAST_NOVELTY_RATIO)
        and _beats_neighbours(lambda number: novelty(number, number + 1), picture, _LEAST_NOVELTY_RATIO)
    )


def _motion_around(motion: Motion, last: int, first: int) -> tuple[Floats, Floats] | None:
    """The change leading up to one picture and following on from another, if there is enough of both."""
    earlier = min(motion.at(motion.times_s[last] - _LOOK_S), last - 3)
    later = max(motion.at(motion.times_s[first] + _LOOK_S), first + 3)
    if earlier < 0 or later >= len(motion):
        return None
    before, after = motion.change(earlier, last), motion.change(first, later)
    return (before, after) if min(before.sum(), after.sum()) > _LEAST_MOTION else None


def _is_of_moving_things(
    motion: Motion, picture: int, sides: tuple[Floats, Floats], least_share: float
) -> bool:
    step = motion.change(picture - 1, picture)
    at_motion = np.minimum(step, 4 * cv2.dilate(np.maximum(*sides), _NEIGHBOURS))
    lasting = np.minimum(step, motion.change(picture - 2, picture + 1))
    signed = step * np.sign(motion.picture(picture) - motion.picture(picture - 1))
    return bool(
        at_motion.sum() > least_share * step.sum()
        and lasting.sum() > _LEAST_LASTING * step.sum()
        and abs(signed.sum()) < _MOST_ONE_SIDED * step.sum()
    )


def _loop_at(motion: Motion, seam: int) -> Edit | None:
    """The repeat that starts at a jump, if what follows the jump is also shown elsewhere."""
    seam_s = float(motion.times_s[seam])
    nearby = np.flatnonzero(
        np.abs(np.abs(motion.times_s - seam_s) - _LOOP_SEARCH_S / 2 - _LOOK_S) < _LOOP_SEARCH_S / 2
    )
    source = min(nearby.tolist(), key=lambda other: motion.change(other, seam).sum(), default=seam)
    shift_s, last = seam_s - motion.times_s[source], seam
    while last + 1 < len(motion) and motion.times_s[last + 1] - shift_s <= motion.times_s[-1]:
        time_s = motion.times_s[last + 1]
        moved = motion.change(motion.at(time_s + _LOOK_S), last + 1).sum()
        if motion.change(motion.at(time_s - shift_s), last + 1).sum() >= _MOST_LOOP_MISMATCH * moved:
            break
        last += 1
    span = Span(seam_s, float(motion.times_s[last]))
    if span.length_s < _LEAST_LOOP_S or source == seam:
        return None
    source_s = float(motion.times_s[source])
    return Edit("frames_repeated", span, f"the frames from {source_s:.1f} s play again", (), source_s)


def _freezes(motion: Motion) -> Iterator[Span]:
    """Stillness that begins and ends in mid-stride. Real things slow down first, and gather speed after."""
    steps, times_s = motion.steps, motion.times_s
    for resumed in np.flatnonzero(steps[:-4] > _LEAST_MOTION).tolist():
        lead_in = steps[np.searchsorted(times_s, times_s[resumed] - _LEAST_FREEZE_S) + 1 : resumed]
        if resumed < 6 or (len(lead_in) and np.median(lead_in) > steps[resumed] / 10):
            continue
        if not _at_full_pace(steps[resumed : resumed + 8]):
            continue
        pace, held = float(np.median(steps[resumed + 1 : resumed + 4])), resumed - 1
        while held > 4 and not _in_stride(motion, held, pace):
            held -= 1
            if times_s[resumed] - times_s[held] > _LOOP_SEARCH_S:
                break
        span = Span(float(times_s[held]), float(times_s[resumed]))
        if (
            span.length_s >= _LEAST_FREEZE_S
            and times_s[held] - times_s[held - 4] < 4 * _SLOWEST_INTERVAL_S
            and _at_full_pace(steps[max(held - 7, 0) : held + 1][::-1])
            and (sides := _motion_around(motion, held, resumed))
            and _firm_change(motion, held, resumed - 1) < 0.05 * sides[0].sum()
            and _is_of_moving_things(motion, resumed, sides, 0.85)
        ):
            yield span


def _at_full_pace(steps: Floats) -> bool:
    """Whether the steps next to a stillness, given nearest first, are as large as those further off."""
    return bool(steps[:4].min() > 0.3 * max(np.median(steps), _LEAST_MOTION))


def _in_stride(motion: Motion, picture: int, pace: float) -> bool:
    """Whether this picture and the one before both moved. A keyframe alone does not count."""
    return bool(motion.steps[picture - 1 : picture + 1].min() > 0.25 * pace)


def _firm_change(motion: Motion, first: int, second: int) -> float:
    """Beyond what an encoder does as it goes on refining a frozen picture."""
    return float(np.maximum(motion.change(first, second) - 6, 0).sum())
