"""The one way in which packets become frames."""

from collections.abc import Iterable
from itertools import chain
from typing import cast

import av

from edge.core.values import Packet

MAX_PIXELS = 4096 * 4096
DEEPEST_REORDERING = 32  # H.264 and H.265 hold at most 16 frames back

_SILENT_DECODERS = ("hevc", "mjpeg")


def context_for(codec: str) -> "av.VideoCodecContext":
    return cast("av.VideoCodecContext", av.CodecContext.create(codec, "r"))


def as_decoded_s(time_s: float) -> float:
    """The time that a packet's frame comes out with, by which it is known if it is decoded again."""
    return round(time_s * 1e6) / 1e6


class Decoder:
    """Frames come late and in another order, so each has its packet's label for its `pts`."""

    def __init__(self, codec: "str | av.VideoCodecContext", strict: bool = False, **options: str) -> None:
        """Two decoders patch damage without a word, unless they are `strict`, and fail on it."""
        self._context = context = context_for(codec) if isinstance(codec, str) else codec
        self.is_strict = strict and context.name in _SILENT_DECODERS
        options |= {"max_pixels": str(MAX_PIXELS)} | ({"err_detect": "explode"} if self.is_strict else {})
        context.thread_count, context.options = 1, options
        self.has_failed = False  # on the latest packet

    def decode(self, packet: av.Packet | None, label: int = 0) -> list[av.VideoFrame]:
        """None drains the decoder. It then has to start again from a keyframe."""
        if packet is not None:
            packet.pts = packet.dts = label
        try:
            self.has_failed, frames = False, self._context.decode(packet)
        except av.FFmpegError:
            self.has_failed, frames = True, []
        if packet is None:
            self._context.flush_buffers()
        return frames

    def timed(self, packet: Packet | None) -> list[tuple[av.VideoFrame, float]]:
        """The frames that come out, each with its time."""
        label = round(packet.time_s * 1e6) if packet else 0
        frames = self.decode(av.Packet(packet.data) if packet else None, label)
        return [(frame, frame.pts / 1e6) for frame in frames if frame.pts is not None]

    def last_frame(self, packets: Iterable[bytes]) -> av.VideoFrame | None:
        last: list[av.VideoFrame] = []
        for packet in chain(map(av.Packet, packets), [None]):
            last = self.decode(packet) or last
        return last[-1] if last else None
