"""Makes a main stream and its sub-stream agree, in time and in shape."""

import math
import threading
from collections import deque
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median
from typing import Any, cast

import cv2

from edge.core.values import Frame, Packet, Pixels
from edge.sources.codecs.decoder import Decoder
from edge.sources.frames import frame_from_decoded, shrink
from edge.sources.source import Sink, Source
from edge.sources.timing.lag import LONGEST_LAG_S, NOISE_LEVELS, THUMBNAIL_SIZE, Thumbnail, lag_between

# A sub-stream is there to spare us the main stream's decoding, so little of that is allowed.
DECODES_PER_ROUND = 10
ROUND_S = 300.0
_TURN_S = 0.25
_KEYFRAMES_APART_S = 1.5
_THUMBNAILS_KEPT = 900  # at 10 a second, they span a "smart" codec's keyframes and any lag
_MEASUREMENTS_KEPT = 5
_SAME_SHAPE = 0.03


@dataclass
class _Keyframe:
    packet: Packet
    is_decoded: bool = False
    thumbnail: Thumbnail | None = None


class Pairing:
    """`note_packet` is called on the main stream's thread, and `note_frame` on the sub-stream's."""

    def __init__(self) -> None:
        self._thumbnails: deque[Thumbnail] = deque(maxlen=_THUMBNAILS_KEPT)
        self._keyframes: deque[_Keyframe] = deque(maxlen=6)
        self._lags_s: dict[float, float] = {}  # by the time of the keyframe that showed each
        self._sub_aspect = 1.0
        self._true_aspect: float | None = None  # if the sub-stream is squeezed
        self._is_shape_known = False
        self._decodes_left = 0
        self._moved_s = self._turn_s = self._round_s = -math.inf

    def restart(self) -> None:
        """A new connection may have another lag and shape."""
        self._lags_s, self._round_s, self._is_shape_known = {}, -math.inf, False

    def note_frame(self, frame: Frame) -> Frame:
        """Returns it with a picture of the true shape."""
        luma = shrink(frame.y, THUMBNAIL_SIZE)
        if self._thumbnails and cv2.norm(luma, self._thumbnails[-1].luma, cv2.NORM_INF) > 2 * NOISE_LEVELS:
            self._moved_s = frame.time_s
        self._sub_aspect = _aspect(frame.y)
        self._thumbnails.append(Thumbnail(frame.time_s, luma))
        if aspect := self._true_aspect:
            return replace(frame, picture=lambda: _unsqueezed(frame.picture(), aspect))
        return frame

    def note_packet(self, packet: Packet) -> float | None:
        """Returns the lag, when there is news of it."""
        keyframes, time_s = self._keyframes, packet.time_s
        if packet.keyframe and (not keyframes or time_s - keyframes[-1].packet.time_s >= _KEYFRAMES_APART_S):
            keyframes.append(_Keyframe(packet))
        if time_s - self._turn_s < _TURN_S or not (self._thumbnails and keyframes):
            return None
        self._turn_s = time_s
        if not self._is_shape_known:
            self._is_shape_known = True
            self._decode(keyframes[-1])
        if time_s - self._moved_s > LONGEST_LAG_S:
            return None
        if time_s - self._round_s > ROUND_S:
            self._round_s, self._decodes_left = time_s, DECODES_PER_ROUND
        if self._decodes_left and (undecoded := [each for each in keyframes if not each.is_decoded]):
            self._decodes_left -= 1
            self._decode(undecoded[-1])
        return self._measure(time_s)

    def _measure(self, now_s: float) -> float | None:
        lags_s, has_news = self._lags_s, False
        for earlier, later in pairwise(each.thumbnail for each in self._keyframes if each.thumbnail):
            is_open = later.time_s not in lags_s and now_s - later.time_s < 2 * LONGEST_LAG_S
            if is_open and (lag_s := lag_between(earlier, later, list(self._thumbnails))) is not None:
                lags_s[later.time_s], has_news = lag_s, True
        for time_s in sorted(lags_s)[:-_MEASUREMENTS_KEPT]:
            del lags_s[time_s]
        return median(lags_s.values()) if has_news else None

    def _decode(self, keyframe: _Keyframe) -> None:
        """Also finds how the sub-stream frames the view, by which way looks most like it."""
        packet, keyframe.is_decoded = keyframe.packet, True
        if packet.is_partial or not (decoded := Decoder(packet.format.codec).last_frame([packet.data])):
            return
        luma = frame_from_decoded(decoded, 0, packet.time_s, packet.format.rotation_degrees).y
        framings = [shrink(framed, THUMBNAIL_SIZE) for framed in _framings(luma, self._sub_aspect)]
        latest = self._thumbnails[-1].luma
        best = max(
            framings, key=lambda framed: cv2.matchTemplate(framed, latest, cv2.TM_CCOEFF_NORMED).item()
        )
        self._true_aspect = _aspect(luma) if best is framings[0] and len(framings) > 1 else None
        keyframe.thumbnail = Thumbnail(packet.time_s, best)


def _framings(luma: Pixels, aspect: float) -> list[Pixels]:
    """The ways in which a camera fits its view to another shape: squeezed, cropped, or between bars."""
    height, width = luma.shape
    if abs(_aspect(luma) / aspect - 1) < _SAME_SHAPE:
        return [luma]
    # One of these is negative.
    across, down = round((width - height * aspect) / 2), round((height - width / aspect) / 2)
    left, top, bar_left, bar_top = max(across, 0), max(down, 0), max(-across, 0), max(-down, 0)
    barred = cv2.copyMakeBorder(luma, bar_top, bar_top, bar_left, bar_left, cv2.BORDER_CONSTANT)
    return [luma, luma[top : height - top, left : width - left], barred]


def _aspect(picture: Pixels) -> float:
    return float(picture.shape[1] / picture.shape[0])


def _unsqueezed(picture: Pixels, aspect: float) -> Pixels:
    longest = max(picture.shape[:2])
    size = (longest, round(longest / aspect)) if aspect > 1 else (round(longest * aspect), longest)
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)


class PairedSource:
    """Either of the two. It stands in for the sink, to show the pairing what passes through."""

    def __init__(self, source: Source, pairing: Pairing, is_main: bool) -> None:
        self.records, self.analyses = is_main, not is_main
        self.source, self._pairing, self._sink = source, pairing, Sink()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._sink, name)

    def capture(self, sink: Sink, stopping: threading.Event) -> None:
        self._sink = sink
        self._pairing.restart()
        self.source.capture(cast("Sink", self), stopping)

    def take_packet(self, packet: Packet) -> None:
        if (lag_s := self._pairing.note_packet(packet)) is not None:
            self._sink.take_lag(lag_s)
        self._sink.take_packet(packet)

    def take_frame(self, frame: Frame) -> None:
        self._sink.take_frame(self._pairing.note_frame(frame))
