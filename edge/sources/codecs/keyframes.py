"""Decides where decoding of H.264 or H.265 can start, and from when its pictures are then whole.

A keyframe is any of these, whatever a demuxer or an encoder says:

1. A random access picture: an IDR or, in H.265, also a CRA or BLA.
2. A picture whose recovery point (annex D of either standard) says after how many more the view is whole.
3. An H.264 picture of I slices, if it brings parameter sets or a keyframe is overdue.
4. A picture that brings parameter sets, if a trial has shown that the view is renewed from one to the next.

Decoders show nothing from the last two, so those are given a recovery point.
"""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from edge.sources.codecs.decoder import Decoder
from edge.sources.codecs.syntax import START_CODE, Syntax

_RECOVERY_POINT = 6
_I_SLICES = (2, 4, 7, 9)
_OVERDUE_S = 3.0  # sooner, it is an encoder's answer to a change of scene, and what follows may look past it
_REFRESH_PICTURES = range(4, 300)
_MISSING_GREY, _UNLIKE_GREY_LEVELS = 128, 12


class Role(NamedTuple):
    """The first three are a Packet's."""

    keyframe: bool
    is_partial: bool
    is_open: bool
    note: bytes  # a unit to add, if any


class Keyframes:
    def __init__(self, syntax: Syntax) -> None:
        self._syntax, self._refresh = syntax, _UnmarkedRefresh(syntax)
        self._keyframe_s = self._last_s = -math.inf
        self._whole_s = math.inf  # pictures are whole from this time, if decoded from the latest keyframe
        self._steps_left = 0  # until then
        self._reorders = self._awaits_next = False

    def role_of(self, data: bytes, head: list[bytes], picture: memoryview, time_s: float) -> Role:
        syntax, kind = self._syntax, self._syntax.kind(picture)
        self._reorders, self._last_s = self._reorders or time_s < self._last_s, time_s
        is_step = syntax.name != "h264" or picture[0] >> 5 > 0  # H.264 counts only reference pictures
        has_sets = any(syntax.kind(unit) == syntax.parameter_sets[-2] for unit in head)
        steps = 0 if kind in syntax.random_access else self._recovery_in(head)
        is_marked, is_overdue = steps is not None, time_s - self._keyframe_s >= _OVERDUE_S
        if not is_marked and (has_sets or is_overdue) and self._is_intra(picture):
            steps = 0
        if steps is None:
            steps = self._refresh.steps_from(data, has_sets, is_step)
        else:
            self._refresh.forget()
        if steps and self._steps_left:  # no keyframe, or a refresh that outlasts its period would never end
            self._steps_left = steps if self._awaits_next else self._steps_left - 1
            self._awaits_next, steps = False, None
        elif steps is not None:
            self._keyframe_s, self._steps_left, self._whole_s = time_s, steps, math.inf
            self._awaits_next = steps > 0 and self._may_be_numbered_0(picture)
        elif self._steps_left and is_step and not self._awaits_next:
            self._steps_left -= 1
        if self._whole_s == math.inf and not self._steps_left:
            self._whole_s = time_s
        is_open = self._reorders and time_s == self._whole_s and kind not in syntax.closed
        note = b"" if steps is None or is_marked else self._recovery_point(steps)
        return Role(steps is not None, time_s < self._whole_s, is_open, note)

    def _is_intra(self, picture: memoryview) -> bool:
        syntax = self._syntax

        def is_i_slice(unit: bytes) -> bool:
            _first_block, slice_type = next(numbers := syntax.numbers(unit)), next(numbers)
            return slice_type in _I_SLICES

        if syntax.name != "h264" or not is_i_slice(bytes(picture[:16])):
            return False
        units = filter(None, bytes(picture).split(START_CODE))
        return all(is_i_slice(unit) for unit in units if syntax.kind(unit) in syntax.slices)

    def _may_be_numbered_0(self, picture: memoryview) -> bool:
        """FFmpeg cannot start an H.264 refresh at `frame_num` 0: only the next one makes the view whole."""
        head = bytes(picture[:9]).ljust(9, b"\0")
        before = sum(2 * (number + 1).bit_length() - 1 for number in islice(self._syntax.numbers(head), 3))
        return self._syntax.name == "h264" and not int.from_bytes(head[1:]) << before >> 60 & 15

    def _recovery_in(self, head: list[bytes]) -> int | None:
        syntax = self._syntax
        for unit in (unit.replace(b"\0\0\3", b"\0\0") for unit in head if syntax.kind(unit) == syntax.sei):
            place = syntax.header_bytes
            while place + 2 < len(unit):
                note_type, place = _sum_at(unit, place)
                size, place = _sum_at(unit, place)
                if note_type == _RECOVERY_POINT:
                    code = next(syntax.numbers(unit, place - syntax.header_bytes))
                    steps = code if syntax.name == "h264" else (code + 1) // 2 * (code % 2)  # signed there
                    return min(steps, _REFRESH_PICTURES.stop)
                place += size
        return None

    def _recovery_point(self, steps: int) -> bytes:
        """It promises no exact match, as none is known."""
        code, flags = (steps, "0000") if self._syntax.name == "h264" else (max(2 * steps - 1, 0), "00")
        bits = f"{code + 1:0{2 * (code + 1).bit_length() - 1}b}{flags}1"
        note = (int(bits, 2) << -len(bits) % 8).to_bytes((len(bits) + 7) // 8)
        return self._syntax.header(self._syntax.sei) + bytes([_RECOVERY_POINT, len(note), *note, 0x80])


def _sum_at(unit: bytes, place: int) -> tuple[int, int]:
    """A note's type or size, which goes on for as long as its bytes are 255, and the place after it."""
    end = len(unit) - len(unit[place:].lstrip(b"\xff")) + 1
    return sum(unit[place:end]), end


class _UnmarkedRefresh:
    """Some encoders mark an intra refresh only by repeating their headers. Others repeat them for no reason.

    Decoding one period by itself tells them apart: what has not been renewed stays the decoder's grey.
    """

    def __init__(self, syntax: Syntax) -> None:
        self._syntax = syntax
        self._is_ruled_out = False
        self.forget()

    def forget(self) -> None:
        self._period: list[bytes] = []
        self._counted = 0
        self._steps: int | None = None

    def steps_from(self, data: bytes, has_sets: bool, is_step: bool) -> int | None:
        if has_sets and self._steps is None and not self._is_ruled_out:
            if len(self._period) not in _REFRESH_PICTURES:
                self._period, self._counted = [data], 0
                return None
            self._is_ruled_out = not self._renews_view()
            self._period, self._steps = [], None if self._is_ruled_out else self._counted
        elif 0 < len(self._period) < _REFRESH_PICTURES.stop:
            self._period.append(data)
            self._counted += is_step
        return self._steps if has_sets else None

    def _renews_view(self) -> bool:
        if not (last := Decoder(self._syntax.name, flags2="+showall").last_frame(self._period)):
            return False
        luma = last.reformat(64, 64, "gray").to_ndarray().astype(int)
        return bool(np.median(np.abs(luma - _MISSING_GREY)) > _UNLIKE_GREY_LEVELS)
