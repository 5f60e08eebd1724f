"""A file as a camera: it plays once, in real time."""

import itertools
import threading
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import av

from edge.config.source import SourceSettings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.sources.damage import DEEPEST_REORDERING
from edge.sources.decoding import video_decoder
from edge.sources.demuxer import Demuxer, open_demuxer
from edge.sources.file_times import true_times
from edge.sources.inspection import inspect_file
from edge.sources.relay import Relay
from edge.sources.source import Sink, SourceError


class FileSource:
    def __init__(self, settings: SourceSettings, clock: Clock) -> None:
        self._path, self._settings, self._clock = Path(settings.url), settings, clock
        self._facts = inspect_file(self._path)

    def capture(self, sink: Sink, stopping: threading.Event) -> None:
        facts, settings = self._facts, self._settings
        rotation_degrees = (facts.rotation_degrees + settings.rotation_degrees) % 360
        while not stopping.is_set():
            try:
                with open_demuxer(self._path) as demuxer:
                    relay = Relay(demuxer.stream, sink, self._clock, settings.bitrate_kbps, rotation_degrees)
                    timed = timed_packets(demuxer, facts.rate_hz, facts.is_fully_stamped)
                    origin_s = self._clock.now_s() + 1 / facts.rate_hz
                    for packet, time_s in in_real_time(timed, origin_s, self._clock, stopping):
                        relay.take(packet, time_s)
                    relay.flush()
            except (av.FFmpegError, InputError) as error:
                raise SourceError(f"{self._path} can no longer be read; check source.url") from error
            if not settings.loop:
                return


def in_real_time(
    timed: Iterator[tuple[av.Packet, float]], origin_s: float, clock: Clock, stopping: threading.Event
) -> Iterator[tuple[av.Packet, float]]:
    """Each packet when it is due, with that time."""
    for packet, time_s in timed:
        if stopping.wait(max(origin_s + time_s - clock.now_s(), 0)):
            return
        yield packet, origin_s + time_s


def timed_packets(
    demuxer: Demuxer, rate_hz: float, is_fully_stamped: bool
) -> Iterator[tuple[av.Packet, float]]:
    """Each packet, in decoding order, with the time from the start at which it is shown."""
    if not demuxer.reorders:
        return true_times(demuxer.pictures(), rate_hz)
    if is_fully_stamped:
        return _joined_at_keyframes(demuxer, rate_hz)
    return ((packet, place / rate_hz) for packet, place in _in_showing_order(demuxer))


def _joined_at_keyframes(demuxer: Demuxer, rate_hz: float) -> Iterator[tuple[av.Packet, float]]:
    """Among B-frames stamps step back all the time, so only a long step or a keyframe's begins anew."""
    offset_s, latest_s = None, -1 / rate_hz
    for packet, stamp_s in demuxer.pictures():
        if stamp_s is None:
            stamp_s = latest_s + 1 / rate_hz - (offset_s or 0)
        allowed_s = 0 if packet.is_keyframe else DEEPEST_REORDERING / rate_hz
        if offset_s is None or stamp_s + offset_s <= latest_s - allowed_s:
            offset_s = latest_s + 1 / rate_hz - stamp_s
        latest_s = max(latest_s, stamp_s + offset_s)
        yield packet, stamp_s + offset_s


def _in_showing_order(demuxer: Demuxer) -> Iterator[tuple[av.Packet, int]]:
    """Only a decoder knows where unstamped B-frames belong, so number the packets and ask one."""
    codec = demuxer.stream.codec_context
    decoder = video_decoder(codec.name)
    decoder.extradata = codec.extradata
    waiting: deque[av.Packet] = deque()
    places: dict[int | None, int] = {}
    shown = itertools.count()
    for number, (packet, _) in enumerate(itertools.chain(demuxer.pictures(), [(None, None)])):
        if packet is not None:
            packet.pts = packet.dts = number
            waiting.append(packet)
        try:
            places.update((frame.pts, next(shown)) for frame in decoder.decode(packet))
        except av.FFmpegError:
            continue
        while waiting and (waiting[0].pts in places or len(waiting) > DEEPEST_REORDERING or packet is None):
            oldest = waiting.popleft()
            if oldest.pts in places:
                yield oldest, places.pop(oldest.pts)
