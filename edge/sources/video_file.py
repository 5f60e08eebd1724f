"""Reads a video file at full speed, for `scan`, `learn`, `seal` and `check`."""

import math
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple, Self

import av

from edge.core.errors import InputError
from edge.core.values import Frame
from edge.sources.codecs.decoder import DEEPEST_REORDERING, Decoder
from edge.sources.decoding.damage import DamageLog
from edge.sources.frames import Sampler, frame_from_decoded
from edge.sources.opening.file import inspect_file, open_demuxer
from edge.sources.timing.recorded import true_times

# A decoder's patches look like movement, but the next keyframe may be too far off to wait for.
LONGEST_DAMAGE_UNANALYSED_S = 3.0


class Decoded(NamedTuple):
    number: int  # from 0, in the order shown
    time_s: float  # from the first frame; always rising
    frame: av.VideoFrame  # as stored: `VideoFile.rotation_degrees` is still to be applied


class _Shown(NamedTuple):
    frame: av.VideoFrame
    packet_number: int
    bad_packets: list[int]  # those found since the frame before


class VideoFile:
    """One pass over a file. One that cannot be read raises InputError; damage inside it is passed over."""

    def __init__(self, path: Path) -> None:
        facts = inspect_file(path)
        self.path = path
        self.width, self.height, self.rotation_degrees = facts.width, facts.height, facts.rotation_degrees
        self.rate_hz, self.duration_s, self.frame_count = facts.rate_hz, facts.duration_s, facts.frame_count
        self.frames_read = 0
        self._demuxer, self._damage_log = open_demuxer(path), DamageLog()
        self.damage = self._damage_log.spans  # in what has been decoded so far
        self._bad_packets: list[int] = []
        self._decoder = Decoder(self._demuxer.stream.codec_context, facts.is_strict)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._demuxer.close()

    def decoded(self) -> Iterator[Decoded]:
        """Every frame, at full size, also those that the decoder patched."""
        log, before_s = self._damage_log, 0.0
        for (frame, packet_number, bad_packets), time_s in true_times(self._in_order(), self.rate_hz):
            for bad in bad_packets:
                log.note_bad(bad, time_s if bad == packet_number and frame.is_corrupt else before_s)
            log.note_frame(packet_number, time_s, frame.key_frame)
            before_s, self.frames_read = time_s, self.frames_read + 1
            yield Decoded(self.frames_read - 1, time_s, frame)
        if not self.frames_read:
            raise InputError(f"{self.path}: the video is truncated or damaged")
        if self._bad_packets or self._demuxer.ends_damaged:
            log.note_bad(self.frame_count, before_s)
        log.last_until(max(before_s + 1 / self.rate_hz, self.duration_s))

    def frames(self, rate_hz: float | None) -> Iterator[Frame]:
        """The small frames that the daemon would analyse at this rate; with None, all of them."""
        sampler = Sampler(rate_hz)
        for number, time_s, frame in self.decoded():
            if self._damage_log.is_open and time_s - self.damage[-1].start_s < LONGEST_DAMAGE_UNANALYSED_S:
                continue
            if sampler.wants(time_s):
                yield frame_from_decoded(frame, number, time_s, self.rotation_degrees)

    def _in_order(self) -> Iterator[tuple[_Shown, float | None]]:
        """After damage a decoder may give frames late, which would pass for a new beginning of the stamps."""
        latest_s, is_confused = -math.inf, False
        for shown, stamp_s in self._shown():
            is_confused = bool(shown.bad_packets) or (is_confused and not shown.frame.key_frame)
            is_late = stamp_s is not None and 0 <= latest_s - stamp_s < DEEPEST_REORDERING / self.rate_hz
            if is_confused and is_late:
                self._bad_packets += [*shown.bad_packets, shown.packet_number]
            else:
                latest_s = latest_s if stamp_s is None else stamp_s
                yield shown, stamp_s

    def _shown(self) -> Iterator[tuple[_Shown, float | None]]:
        """Each frame with its stamp."""
        demuxer, decoder = self._demuxer, self._decoder
        stamps_s: list[float | None] = []
        has_begun, shown_or_lost = False, 0
        for number, (packet, stamp_s) in enumerate(chain(demuxer.pictures(), [(None, None)])):
            stamps_s.append(stamp_s)
            frames = decoder.decode(packet, number)
            has_begun |= packet is not None and packet.is_keyframe  # what comes before that is no damage
            shown_or_lost += has_begun and decoder.has_failed
            if has_begun and (decoder.has_failed or (packet is not None and packet.is_corrupt)):
                self._bad_packets.append(number)
            for frame in frames:
                own = number if frame.pts is None else frame.pts
                shown = _Shown(frame, own, self._bad_packets + [own] * (frame.is_corrupt and has_begun))
                self._bad_packets, shown_or_lost = [], shown_or_lost + 1
                yield shown, stamps_s[own] if demuxer.is_timed else shown_or_lost / self.rate_hz
