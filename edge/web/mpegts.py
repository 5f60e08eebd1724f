"""Wraps the camera's packets as MPEG-TS while they come, without encoding them again."""

import bisect
import itertools
from collections.abc import Iterable, Iterator

import av

from edge.core.values import Packet
from edge.recording.mp4 import TICKS_PER_S, add_stream, av_packet_of
from edge.system.pipe import Pipe

_MAX_REORDERED = 16  # H.264's and H.265's own limit
_ORIGIN_S = 10.0  # decoding times lie before showing times, and must not be negative


class DecodingTimes:
    """Packets carry only the time at which they are shown. With B-frames, each is decoded a few earlier."""

    def __init__(self) -> None:
        self._latest: list[int] = []  # showing times, sorted
        self._depth = 0  # the most frames that have come before one, to be shown after it
        self._last = -1

    def next(self, shown: int) -> int:
        place = bisect.bisect(self._latest, shown)
        self._depth = max(self._depth, len(self._latest) - place)
        self._latest.insert(place, shown)
        del self._latest[: -_MAX_REORDERED - 1]
        self._last = max(self._latest[max(len(self._latest) - 1 - self._depth, 0)], self._last + 1)
        return self._last


def transport_stream(earlier: list[Packet], keyframe: Packet, rest: Iterable[Packet]) -> Iterator[bytes]:
    """Ends where the codec changes. The `earlier` packets are not sent: they show how frames are ordered."""
    origin_s = (earlier[0] if earlier else keyframe).time_s - _ORIGIN_S
    times, pipe = DecodingTimes(), Pipe()
    for packet in earlier:
        times.next(round((packet.time_s - origin_s) * TICKS_PER_S))
    earlier.clear()
    with av.open(pipe, "w", "mpegts", container_options={"flush_packets": "1"}) as output:
        stream = add_stream(output, keyframe)
        for packet in itertools.chain([keyframe], rest):
            if packet.format.codec != keyframe.format.codec:
                return
            shown = round((packet.time_s - origin_s) * TICKS_PER_S)
            decoded = times.next(shown)
            if packet.time_s < keyframe.time_s:  # of an open GOP: it needs frames that were not sent
                continue
            output.mux(av_packet_of(packet, stream, max(shown, decoded), decoded))
            yield pipe.drain()
