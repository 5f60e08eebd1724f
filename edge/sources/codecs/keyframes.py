"""Decides where decoding of H.264 or H.265 can start, and from when its pictures are then whole.

A keyframe is any of these, whatever a demuxer or an encoder says:

1. A random access picture: an IDR or, in H.265, also a CRA or BLA.
2. A picture whose recovery point (annex D of either standard) says in how many steps the view is whole.
3. An H.264 picture of I slices, if it brings parameter sets or a keyframe is overdue.
4. A picture that brings parameter sets, if a trial has shown that the view is renewed from one to the next.

Decoders may show nothing from the last two, so those are given a recovery point.
"""

import math

import numpy as np

from edge.sources.codecs.decoder import Decoder
from edge.sources.codecs.syntax import LONGEST_REFRESH, Syntax

_OVERDUE_S = 3.0  # sooner, it is an encoder's answer to a change of scene, and what follows may look past it
_SHORTEST_REFRESH = 4
_MISSING_GREY, _UNLIKE_GREY_LEVELS = 128, 12


class Keyframes:
    def __init__(self, syntax: Syntax) -> None:
        self.is_partial = self.is_open = False  # of the latest picture, as in a Packet
        self._syntax, self._unmarked = syntax, _UnmarkedRefresh(syntax.name)
        self._keyframe_s = self._last_s = -math.inf
        self._whole_s = math.inf  # pictures are whole from this time, if decoded from the latest keyframe
        self._steps_left = 0.0  # until then
        self._reorders = False

    def take(self, data: bytes, head: list[bytes], picture: memoryview, time_s: float) -> bool:
        """Whether it is a keyframe. If it needs a recovery point, that is added to its `head`."""
        syntax, is_overdue = self._syntax, time_s - self._keyframe_s >= _OVERDUE_S
        kind, has_sets, marked = syntax.kind(picture), False, None
        if head:  # most pictures have none
            has_sets = syntax.parameter_sets[-2] in map(syntax.kind, head)
            marked = syntax.recovery_steps(head)
        steps = marked = 0 if kind in syntax.random_access else marked
        if steps is None and (has_sets or is_overdue) and syntax.is_intra(picture):
            steps = 0
        if steps is None:
            steps = self._unmarked.steps_from(data, has_sets, syntax.is_step(picture))
        else:
            self._unmarked.forget()
        # One refresh has to end before the next counts, or with some encoders none ever would.
        if is_keyframe := steps is not None and not (steps and self._steps_left):
            self._keyframe_s, self._whole_s = time_s, math.inf
            # FFmpeg cannot start a refresh at `frame_num` 0, so only the next one makes the view whole.
            self._steps_left = LONGEST_REFRESH if steps and syntax.may_be_frame_0(picture) else steps or 0
            head += [syntax.recovery_point(steps or 0)] if marked is None else []
        elif self._steps_left:
            self._steps_left = min(self._steps_left - syntax.is_step(picture), steps or math.inf)
        if self._whole_s == math.inf and not self._steps_left:
            self._whole_s = time_s
        self._reorders, self._last_s = self._reorders or time_s < self._last_s, time_s
        self.is_partial = time_s < self._whole_s
        self.is_open = self._reorders and time_s == self._whole_s and kind not in syntax.closed
        return is_keyframe


class _UnmarkedRefresh:
    """Some encoders mark an intra refresh only by repeating their headers. Others repeat them for no reason.

    Decoding one period by itself tells them apart: what has not been renewed stays the decoder's grey.
    """

    def __init__(self, codec: str) -> None:
        self._codec, self._is_ruled_out = codec, False
        self.forget()

    def forget(self) -> None:
        self._period: list[bytes] = []
        self._counted = 0
        self._steps: int | None = None

    def steps_from(self, data: bytes, has_sets: bool, is_step: bool) -> int | None:
        if has_sets and self._steps is None and not self._is_ruled_out:
            if not _SHORTEST_REFRESH <= len(self._period) < LONGEST_REFRESH:
                self._period, self._counted = [data], 0
                return None
            self._is_ruled_out = not self._renews_view()
            self._period, self._steps = [], None if self._is_ruled_out else self._counted
        elif 0 < len(self._period) < LONGEST_REFRESH:
            self._period.append(data)
            self._counted += is_step
        return self._steps if has_sets else None

    def _renews_view(self) -> bool:
        if not (last := Decoder(self._codec, flags2="+showall").last_frame(self._period)):
            return False
        luma = last.reformat(64, 64, "gray").to_ndarray().astype(int)
        return bool(np.median(np.abs(luma - _MISSING_GREY)) > _UNLIKE_GREY_LEVELS)
