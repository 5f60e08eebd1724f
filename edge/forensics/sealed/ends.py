"""The two ends of a copy, which may be trimmed, held, or run on past the sealed clip."""

import itertools
from typing import NamedTuple

import cv2
import numpy as np

from edge.forensics.grids import Grids, evenly
from edge.forensics.sealed.cuts import standardised
from edge.forensics.sealed.overlay import Overlay

_STILL_LEVELS = 6  # an encoder goes on mending a held picture
_MOVING_LEVELS = 9
_LEAST_HOLD_S = 0.25
_LEAD_S = 0.5
_PADDING_S = 0.3  # a converter may pad the end, and a variable rate leaves the last frame's length open
_FLUSH_S = 0.15
_MOST_LEAD_FRAMES = 64


class End(NamedTuple):
    """Counted in frames from this end of the copy."""

    still: int  # show one picture, which the frames next to them lead up to
    held: int  # of those, certainly stand for no time of the camera's
    foreign: int  # lie outside the sealed clip, and are not held
    is_flush: bool  # whether the copy ends where the clip does

    @property
    def left_out(self) -> int:
        return self.held + self.foreign


def ends_of(overlay: Overlay) -> tuple[End, End]:
    inward = np.arange(len(overlay.copy))
    times_s = overlay.clip_times_s
    past_s = -times_s, (times_s + overlay.frame_s - overlay.claim.duration_s)[::-1]
    return _end(overlay, inward, past_s[0], -1), _end(overlay, inward[::-1], past_s[1], 1)


def _end(overlay: Overlay, inward: np.ndarray, past_s: np.ndarray, outward: int) -> End:
    """`past_s` is how far each frame lies beyond this end of the clip."""
    copy, hold_s = overlay.copy, overlay.timing.hold_s
    is_flush = abs(past_s[0]) < _FLUSH_S + hold_s
    outside = int(np.argmin(np.append(past_s > overlay.frame_s / 2, False)))
    still, stops_dead = _still_frames(copy, inward), False
    if still:
        frame = inward[still - 1]
        after_s = overlay.sealed_times_s[frame] + outward * np.array([0.1, 0.1 + _LEAD_S])
        samples = [overlay.seal[sample] for sample in overlay.seal.nearest(after_s)]
        lead = _lead(copy, inward, still)
        stops_dead = min(_apart(*samples), _apart(lead[0], lead[-1])) > _MOVING_LEVELS
        if stops_dead and not _is_genuine(overlay, frame):
            still, stops_dead = 0, False
    held = still - 1 if stops_dead else min(outside, still)
    runs_on = outside > held and past_s[held] > _PADDING_S + 2 * hold_s
    return End(still, held, (outside - held) * bool(runs_on), bool(is_flush))


def _is_genuine(overlay: Overlay, frame: int) -> bool:
    """Whether a frame has what the camera saw at its moment. A walker who vanishes stops dead too."""
    seal = overlay.seal
    shown = standardised(overlay.copy.sketches(overlay.copy.times_s[[frame]], 2))[0]
    sealed = standardised(seal.sketches(overlay.sealed_times_s[[frame]], 2))[0]
    usual = np.median(standardised(seal.sketches(seal.times_s[evenly(len(seal), 24)], 2)), axis=0)
    return bool((shown - usual) @ (sealed - usual) > 0.4 * (sealed - usual) @ (sealed - usual))


def _still_frames(copy: Grids, inward: np.ndarray) -> int:
    """None if the still picture follows a jump, as a title does, or an empty view after a cut."""
    last = copy[inward[0]]
    still = next(
        (count for count, frame in enumerate(inward) if _apart(copy[frame], last) > _STILL_LEVELS), 0
    )
    if not still or abs(copy.times_s[inward[0]] - copy.times_s[inward[still - 1]]) < _LEAST_HOLD_S:
        return 0
    lead = _lead(copy, inward, still)
    steps = [cv2.norm(before, after) for before, after in itertools.pairwise(lead)]
    return still if steps[0] <= 2 * max(steps[1:], default=0) + 5 * _MOVING_LEVELS else 0


def _lead(copy: Grids, inward: np.ndarray, still: int) -> list[np.ndarray]:
    """The first still grid, and those that lead up to it."""
    count = int(np.clip(_LEAD_S / copy.interval_s, 3, _MOST_LEAD_FRAMES))
    return [copy[frame] for frame in inward[still - 1 : still + count]]


def _apart(a: np.ndarray, b: np.ndarray) -> float:
    """The largest difference of four cells together: an encoder's errors come in single ones."""
    return cv2.norm(cv2.blur(a, (2, 2)), cv2.blur(b, (2, 2)), cv2.NORM_INF)
