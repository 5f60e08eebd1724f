"""The camera's own video, live, for players and recorders."""

import itertools
import threading
from collections.abc import Iterator
from contextlib import closing

from bottle import HTTPError, HTTPResponse, request

from edge.core.values import Packet
from edge.recording.recorder import Recorder
from edge.recording.tap import Tap
from edge.web.limits import MAX_STREAMS
from edge.web.messages import streamed_reply
from edge.web.mpegts import transport_stream

CAMERA_SILENT_S = 10.0
# FFmpeg's tools study this much of an MPEG-TS before they show a frame. Given at once, it costs no wait.
FFMPEG_STUDIES_S = 5.5


class Streams:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._taps: list[Tap] = []
        self._lock = threading.Lock()

    def video(self) -> HTTPResponse:
        is_ffmpeg = request.get("HTTP_USER_AGENT", "").startswith("Lavf")
        return streamed_reply(self._chunks(FFMPEG_STUDIES_S * is_ffmpeg), {"Content-Type": "video/mp2t"})

    def _chunks(self, back_s: float) -> Iterator[bytes]:
        with closing(self._new_tap()) as tap:
            earlier = self._recorder.attach(tap)
            start = _start_in(earlier, back_s)
            packets = itertools.chain(earlier[start:], _coming(tap))
            del earlier[start:]
            keyframe = next((packet for packet in packets if packet.keyframe), None)
            if keyframe is None:
                raise HTTPError(503, "the camera sends no video", Retry_After=5)
            yield from transport_stream(earlier, keyframe, packets)

    def _new_tap(self) -> Tap:
        with self._lock:
            self._taps = [tap for tap in self._taps if not tap.is_closed]
            if len(self._taps) >= MAX_STREAMS:
                raise HTTPError(429, f"{MAX_STREAMS} others are watching, which is the limit", Retry_After=5)
            self._taps.append(Tap())
            return self._taps[-1]


def _start_in(packets: list[Packet], back_s: float) -> int:
    """The place of the last keyframe that is at least this old, or else of the first."""
    from_s = max((packet.time_s for packet in packets), default=0) - back_s
    return max(
        (i for i, packet in enumerate(packets) if packet.keyframe and packet.time_s <= from_s), default=0
    )


def _coming(tap: Tap) -> Iterator[Packet]:
    while packets := tap.take(CAMERA_SILENT_S):
        yield from packets
