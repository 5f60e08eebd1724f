"""Encodes raw and MJPEG sources to H.264, once."""

import math
from collections.abc import Iterator
from fractions import Fraction

import av
from av.video.frame import PictureType
from av.video.reformatter import VideoReformatter

from edge.core.values import Packet
from edge.sources.codecs.packetiser import Packetiser

MICROSECOND = Fraction(1, 1_000_000)
KEYFRAME_INTERVAL_S = 1.0
_LIMITED_RANGE = 1  # AVCOL_RANGE_MPEG


class Encoder:
    def __init__(self, bitrate_kbps: int, rate_hz: float, rotation_degrees: int) -> None:
        self._bitrate_kbps = bitrate_kbps
        self._rate_hz = rate_hz
        self._packetiser = Packetiser("h264", rotation_degrees)
        self._reformatter = VideoReformatter()  # kept, because each new one builds its tables again
        self._codec: av.VideoCodecContext | None = None
        self._keyframe_s = -math.inf

    def encode(self, frame: av.VideoFrame, time_s: float) -> Iterator[Packet]:
        width, height = max(frame.width // 2, 1) * 2, max(frame.height // 2, 1) * 2  # 4:2:0 has no odd sizes
        if self._codec is None or (self._codec.width, self._codec.height) != (width, height):
            self._codec = self._open(width, height)
        frame = self._reformatter.reformat(frame, width, height, "yuv420p", dst_color_range=_LIMITED_RANGE)
        frame.pts, frame.time_base = round(time_s / MICROSECOND), MICROSECOND
        # By time, not by count: a webcam halves its frame rate in the dark.
        frame.pict_type = (
            PictureType.I if time_s - self._keyframe_s >= KEYFRAME_INTERVAL_S else PictureType.NONE
        )
        for encoded in self._codec.encode(frame):
            if packet := self._packetiser.packet(encoded, time_s):
                self._keyframe_s = time_s if packet.keyframe else self._keyframe_s
                yield packet

    def _open(self, width: int, height: int) -> "av.VideoCodecContext":
        codec = av.CodecContext.create("libx264", "w")
        codec.width, codec.height, codec.pix_fmt = width, height, "yuv420p"
        codec.time_base, codec.framerate = MICROSECOND, Fraction(max(round(self._rate_hz), 1))
        codec.thread_count = 1
        codec.options = {
            "preset": "ultrafast",
            "tune": "zerolatency",  # one packet out for each frame in
            "crf": "23",
            "maxrate": f"{self._bitrate_kbps}k",
            "bufsize": f"{2 * self._bitrate_kbps}k",
            "forced-idr": "1",
        }
        return codec
