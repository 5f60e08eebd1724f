"""A file as a camera: it plays once, in real time."""

import itertools
import threading
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import av
from av.container import InputContainer

from edge.config.source import SourceSettings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.sources.decoding import video_decoder
from edge.sources.files import UNTIMED_FORMATS, inspect_file, open_file, packets_of
from edge.sources.relay import Relay
from edge.sources.source import Sink, SourceError

_DEEPEST_REORDERING = 32  # H.264 and H.265 hold at most 16 frames back


class FileSource:
    def __init__(self, settings: SourceSettings, clock: Clock) -> None:
        self._path, self._settings, self._clock = Path(settings.url), settings, clock
        self._facts = inspect_file(self._path)

    def capture(self, sink: Sink, stopping: threading.Event) -> None:
        facts, bitrate_kbps = self._facts, self._settings.bitrate_kbps
        while not stopping.is_set():
            try:
                with open_file(self._path) as container:
                    stream = container.streams.video[0]
                    relay = Relay(stream, sink, self._clock, bitrate_kbps, facts.rotation_degrees)
                    play(container, facts.rate_hz, relay, self._clock, stopping)
            except (av.FFmpegError, InputError) as error:
                raise SourceError(f"{self._path} can no longer be read") from error
            if not self._settings.loop:
                return


def play(
    container: InputContainer, rate_hz: float, relay: Relay, clock: Clock, stopping: threading.Event
) -> None:
    origin_s, latest_s = None, clock.now_s()
    for packet, stamp_s in _stamped(container, rate_hz):
        if origin_s is None or (packet.is_keyframe and origin_s + stamp_s <= latest_s):
            origin_s = latest_s + 1 / rate_hz - stamp_s  # the start, or where two files were joined
        latest_s = max(latest_s, origin_s + stamp_s)
        if stopping.wait(max(latest_s - clock.now_s(), 0)):
            return
        relay.take(packet, origin_s + stamp_s)
    relay.flush()


def _stamped(container: InputContainer, rate_hz: float) -> Iterator[tuple[av.Packet, float]]:
    """Each packet, in decoding order, with the time at which it is shown."""
    codec = container.streams.video[0].codec_context
    is_timed = container.format.name not in UNTIMED_FORMATS
    if not is_timed and codec.has_b_frames:
        yield from ((packet, place / rate_hz) for packet, place in _in_showing_order(container))
        return
    stamp_s = 0.0
    for packet in packets_of(container):
        has_stamp = is_timed and packet.pts is not None and packet.time_base
        stamp_s = float(packet.pts * packet.time_base) if has_stamp else stamp_s + 1 / rate_hz  # type: ignore[operator]
        yield packet, stamp_s


def _in_showing_order(container: InputContainer) -> Iterator[tuple[av.Packet, int]]:
    """Only a decoder knows where a bare stream's B-frames belong, so number the packets and ask one."""
    codec = container.streams.video[0].codec_context
    decoder = video_decoder(codec.name)
    decoder.extradata = codec.extradata
    waiting: deque[av.Packet] = deque()
    places: dict[int | None, int] = {}
    shown = itertools.count()
    for number, packet in enumerate(itertools.chain(packets_of(container), [None])):
        if packet is not None:
            packet.pts = packet.dts = number
            waiting.append(packet)
        try:
            places.update((frame.pts, next(shown)) for frame in decoder.decode(packet))
        except av.InvalidDataError:
            continue
        while waiting and (waiting[0].pts in places or len(waiting) > _DEEPEST_REORDERING or packet is None):
            oldest = waiting.popleft()
            if oldest.pts in places:
                yield oldest, places.pop(oldest.pts)
