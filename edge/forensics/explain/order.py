"""Reads pauses, and frames that were deleted, repeated, inserted or reversed, from a timeline."""

import itertools
from collections.abc import Iterator

import cv2
import numpy as np

from edge.forensics.edits import Edit, Span
from edge.forensics.explain.ends import STILL_LEVELS, apart
from edge.forensics.register.timeline import Timeline

_CLEAR_CHANGE_LEVELS = 30  # no encoder drops or adds this much
_LEAST_HOLE_S = 0.45
_JOIN_ERROR_S, _MOST_SLIP_S = 0.3, 0.8


def edits_to_order(timeline: Timeline) -> list[Edit]:
    backwards = [each for each in timeline.stretches if each.line.speed < 0]
    edits = [
        Edit("frames_reordered", timeline.copy.span_of(each.frames), "the video plays backwards")
        for each in backwards
    ]
    edits += [
        Edit("frames_inserted", span, "the frames are not those that the camera recorded")
        for span, change in extra_frames(timeline)
        if change > _CLEAR_CHANGE_LEVELS
    ]
    return edits or [*_shown_out_of_turn(timeline), *_never_shown(timeline), *_holes(timeline)]


def extra_frames(timeline: Timeline) -> Iterator[tuple[Span, float]]:
    """What lies between two stretches, and how far that is from being a pause, in levels."""
    copy = timeline.copy
    for before, after in itertools.pairwise(timeline.stretches):
        if frames := range(before.frames.stop, after.frames.start):
            span = timeline.copy.span_of(frames)
            # The first and last may belong to either side.
            inner = range(
                *np.searchsorted(copy.times_s, [span.start_s + _JOIN_ERROR_S, span.end_s - _JOIN_ERROR_S])
            )
            held = copy[frames[len(frames) // 2]]
            change = max((apart(copy[frame], held) for frame in inner), default=0)
            edges = (copy[before.frames[-1]], copy[after.frames[0]])
            yield span, change if change > STILL_LEVELS else min(apart(held, edge) for edge in edges)


def unsteady_pauses(timeline: Timeline) -> list[Span]:
    return [span for span, change in extra_frames(timeline) if change > STILL_LEVELS]


def may_wander(timeline: Timeline) -> bool:
    """Whether the copy's speed may be uneven, so that the lines fitted to it are a poor guide.

    Such lines meet in small jumps, or stray to a like moment and come back. They never just leap ahead.
    """
    joins = list(itertools.pairwise(timeline.stretches))
    slips_s = [timeline.ends_s(after).start_s - timeline.ends_s(before).end_s for before, after in joins]
    speeds = np.array([line.speed for _, line in timeline.stretches])
    if not joins or (max(slips_s) > _MOST_SLIP_S > -min(slips_s) and speeds.min() > 0):
        return False
    return bool(np.ptp(abs(speeds)) or list(extra_frames(timeline))) or timeline.jumps() != joins


def _shown_out_of_turn(timeline: Timeline) -> Iterator[Edit]:
    for before, stretch in timeline.jumps():
        mine = timeline.ends_s(stretch)
        if (back_s := timeline.ends_s(before).end_s - mine.start_s) < 0:
            continue
        for earlier in timeline.stretches[: timeline.stretches.index(stretch)]:
            theirs = timeline.ends_s(earlier)
            shared = Span(max(mine.start_s, theirs.start_s), min(mine.end_s, theirs.end_s))
            if shared.length_s >= min(mine.length_s, back_s) / 2:
                # Out of place is the one that the other shows in full, with what surrounds it.
                source, repeat = (stretch, earlier) if mine.holds(theirs) else (earlier, stretch)
                source_s = source.line.copy_s(shared.start_s)
                detail = f"the frames from {source_s:.1f} s are shown here too"
                yield Edit(
                    "frames_repeated", Span(*map(repeat.line.copy_s, shared)), detail, source_s=source_s
                )
                break
        else:
            detail = "the frames were recorded before those that they follow"
            yield Edit("frames_reordered", timeline.copy.span_of(stretch.frames), detail)


def _never_shown(timeline: Timeline) -> Iterator[Edit]:
    jumped_to = [timeline.stretches[0], *(after for _, after in timeline.jumps())]
    furthest, *others = sorted(timeline.stretches, key=timeline.ends_s)
    for stretch in others:
        missing = Span(timeline.ends_s(furthest).end_s, timeline.ends_s(stretch).start_s)
        error_s = 0 if stretch.frames.start == furthest.frames.stop else _JOIN_ERROR_S
        if missing.length_s >= timeline.least_jump_s(stretch.line) + error_s and stretch in jumped_to:
            at_s, detail = (
                timeline.copy.span_of(stretch.frames).start_s,
                f"{missing.length_s:.1f} s of the sealed clip are missing",
            )
            yield Edit("frames_deleted", Span(at_s, at_s), detail, missing_s=sum(missing) / 2)
        furthest = max(furthest, stretch, key=lambda other: timeline.ends_s(other).end_s)


def _holes(timeline: Timeline) -> Iterator[Edit]:
    """Frames that were dropped while the rest kept their timestamps."""
    times_s, sealed_s, seal = timeline.copy.times_s, timeline.sealed_times_s, timeline.seal
    hold_s = timeline.hold_s * timeline.speed
    for frame in np.flatnonzero(np.diff(sealed_s) > max(_LEAST_HOLE_S, 4 * hold_s) + 2 * timeline.jitter_s):
        if any(frame + 1 == stretch.frames.start for stretch in timeline.stretches):
            continue
        inside = Span(sealed_s[frame], sealed_s[frame + 1] - 2 * hold_s)
        first, stop = np.searchsorted(seal.times_s, inside)
        if any(
            cv2.norm(seal[first], seal[n], cv2.NORM_INF) > _CLEAR_CHANGE_LEVELS
            for n in range(first + 2, stop)
        ):
            detail = "the video has no frames, though the camera saw movement"
            yield Edit("frames_deleted", Span(*times_s[frame : frame + 2]), detail, missing_s=sum(inside) / 2)
