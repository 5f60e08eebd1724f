"""Finds deleted and frozen frames, from breaks in the motion of whatever is moving.

Where nothing moves, nothing breaks: such edits to an empty scene can be shown only by a seal.
"""

from collections.abc import Iterator
from itertools import pairwise

import cv2
import numpy as np

from edge.core.values import Floats
from edge.forensics.edits import Edit, Span, runs_of
from edge.forensics.passive.model import Suspect
from edge.forensics.passive.motion import Motion
from edge.forensics.passive.residues import Residues, Shift
from edge.stats.rank import level_to_beat

_REFERENCES = 6  # pictures to each side. A jump beats all but one of them, which may be a keyframe.
_LEAST_MOTION = 40  # summed levels: a cell or two of a walker
_LEAST_STEP = 150
_LEAST_STANDING = 0.15  # a cut may add little to all else that moves
_LEAST_NOVELTY = 1.5  # one dropped frame reaches little new ground, and is no cut
_LEAST_FREEZE_S = 0.5
_NEIGHBOURS = np.ones((3, 3), np.uint8)


def breaks_in(motion: Motion, residues: Residues) -> Iterator[Suspect]:
    for last, first in _pauses(motion) if len(motion) > 2 * _REFERENCES else ():
        if last <= _REFERENCES or first + _REFERENCES + 1 >= len(motion):
            continue
        intervals_s = np.diff(motion.times_s[last - _REFERENCES : first + _REFERENCES])
        if (
            intervals_s[_REFERENCES : 1 - _REFERENCES].max() > 1.6 * np.median(intervals_s)
            and first == last + 1
        ):
            continue  # the timestamps, or a repeated frame, own up to the gap
        start_s, end_s = motion.times_s[[last, first]].tolist()
        if first == last + 1:
            edit = Edit("frames_deleted", Span(end_s, end_s), "what moves jumps, as where frames are missing")
        else:
            edit = Edit(
                "frames_frozen", Span(start_s, end_s), "the picture stops dead in the midst of movement"
            )
        if features := _features(motion, residues, last, first):
            yield Suspect("break", edit, features)


def _pauses(motion: Motion) -> Iterator[tuple[int, int]]:
    """The pictures on either side of each step that stands out, and of each stillness between movements."""
    steps, moving = motion.steps, motion.steps > _LEAST_MOTION
    for picture in np.flatnonzero(moving[_REFERENCES:-_REFERENCES]).tolist():
        if _standing(steps[picture : picture + 2 * _REFERENCES + 1]) > _LEAST_STANDING:
            yield picture + _REFERENCES - 1, picture + _REFERENCES
    for still in runs_of(~(moving & (np.roll(moving, 1) | np.roll(moving, -1)))):  # a keyframe moves alone
        if len(still) > 2 and motion.times_s[still[-1]] - motion.times_s[still[0]] >= _LEAST_FREEZE_S:
            yield still.start - 1, still.stop


def _standing(series: Floats) -> float:
    """The rank test of Liu and others, for the middle value: its margin, as the logarithm of a ratio."""
    references = np.delete(series, len(series) // 2)
    return float(
        np.log((series[len(series) // 2] + 20) / (level_to_beat(references, len(references) - 1) + 20))
    )


def _features(motion: Motion, residues: Residues, last: int, first: int) -> list[float]:
    order = [*range(last - _REFERENCES, last + 1), *range(first, first + _REFERENCES + 1)]
    changes = np.stack([motion.change(a, b) for a, b in pairwise(order)])
    near = np.stack([cv2.dilate(change, _NEIGHBOURS) for change in changes])
    steps, step = changes.sum(axis=(1, 2)), changes[_REFERENCES]
    before, after = motion.change(order[0], last), motion.change(first, order[-1])
    signed = step * np.sign(motion.picture(first) - motion.picture(last))
    frame = int(motion.frames[first])
    grain = residues.agreement(range(frame - _REFERENCES, frame + _REFERENCES + 1), Shift(0))[1].mean(
        axis=(1, 2)
    )
    sums = [
        *np.sort([before.sum(), after.sum()]),
        *np.sort(
            [steps[_REFERENCES - 2 : _REFERENCES].min(), steps[_REFERENCES + 1 : _REFERENCES + 3].min()]
        ),
        *np.sort([np.median(steps[:_REFERENCES]), np.median(steps[-_REFERENCES:])]),
        step.sum(),
        motion.change(last, first - 1).sum(),  # during a freeze
    ]
    parts = [
        np.minimum(step, 4 * cv2.dilate(np.maximum(before, after), _NEIGHBOURS)),  # a bump changes the rest
        np.minimum(step, motion.change(last - 1, first + 1)),  # a flash is undone
        signed,  # a lamp changes every cell the same way
        step[step > 10],  # a keyframe changes each only a little
    ]
    at_motion, lasting, one_sided, _ = shares = [abs(part.sum()) / (step.sum() + 10) for part in parts]
    # What changes away from where the step before, or after, changed anything.
    novel = ((changes - 1.5 * np.roll(near, side, 0)).clip(0).sum(axis=(1, 2))[1:-1] for side in (1, -1))
    novelties = sorted(map(_standing, novel))
    is_plain = step.sum() < _LEAST_STEP or at_motion < 0.75 or lasting < 0.4 or one_sided > 0.8
    if is_plain or (first == last + 1 and novelties[0] < _LEAST_NOVELTY):
        return []  # the model has seen too few of these to be trusted with them
    return [
        *np.log(np.add(sums, 10)),
        *shares,
        *novelties,
        _standing(steps),
        np.log((step > 0).mean() + 0.002),
        *np.log(
            [
                np.median(grain[:_REFERENCES]) + 0.1,
                grain[_REFERENCES] + 0.1,
                grain[-_REFERENCES:].mean() + 0.1,
            ]
        ),
        np.log(motion.times_s[last] - motion.times_s[order[0]]),
        float(first > last + 1),
    ]
