"""Decodes one connection's packets while it can keep up, and passes the frames on."""

import math
from collections.abc import Iterator
from typing import cast

import av

from edge.core.clock import Clock
from edge.core.values import Frame
from edge.sources.encoder import Encoder
from edge.sources.files import MAX_PIXELS
from edge.sources.frames import frame_from_decoded
from edge.sources.source import Sink

MAX_DECODING_DEBT_S = 1.0
DAMAGED_PACKETS = "the stream has damaged packets"
_OVERLOADED_FOR_S = 600.0
_LONGEST_ROW = 6  # at 60 fps, a tenth of a second


def video_decoder(codec: str) -> "av.VideoCodecContext":
    decoder = cast("av.VideoCodecContext", av.CodecContext.create(codec, "r"))
    decoder.thread_count, decoder.options = 1, {"max_pixels": str(MAX_PIXELS)}
    return decoder


class Decoding:
    """Frames go to the sink if it `analyses`, and to the `encoder` if the source needs one."""

    def __init__(
        self,
        decoder: "av.VideoCodecContext",
        sink: Sink,
        clock: Clock,
        rotation_degrees: int = 0,
        analyses: bool = True,
        encoder: Encoder | None = None,
    ) -> None:
        self.picture_seen_s = clock.now_s()  # or left out on purpose: either shows that the stream lives
        self._decoder, self._sink, self._clock = decoder, sink, clock
        self.rotation_degrees, self._analyses, self._encoder = rotation_degrees, analyses, encoder
        self._undecoded: list[av.Packet] = []
        self._frame_count = 0
        self._frame_s = self._packet_s = self._overloaded_s = -math.inf
        self._debt_s = 0.0
        self._shedding = False

    @property
    def is_overloaded(self) -> bool:
        """Whether it has lately been unable to keep up."""
        return self._clock.now_s() - self._overloaded_s < _OVERLOADED_FOR_S

    def take(self, packet: av.Packet, time_s: float, keyframe: bool) -> None:
        """Decode while we can keep up. Once behind, decode only keyframes; the ring still gets the rest."""
        self._debt_s = max(self._debt_s - max(time_s - self._packet_s, 0), 0)
        self._packet_s = max(self._packet_s, time_s)
        if self._debt_s > MAX_DECODING_DEBT_S:
            self._shedding, self._overloaded_s = True, self._clock.now_s()
            self._sink.take_trouble(
                "the stream is too large to decode in time; use a smaller one, or set source.analysis_url"
            )
        elif keyframe:
            self._shedding = False
        began_s = self._clock.now_s()
        if self._shedding:
            self.picture_seen_s = began_s
            can_afford_keyframe = keyframe and not self._encoder and self._debt_s < 2 * MAX_DECODING_DEBT_S
            if can_afford_keyframe and (frame := self.decode_alone(packet, time_s, skipped_count=0)):
                self.pass_on_alone(frame)
        elif packet.size:
            packet.pts = packet.dts = round(time_s * 1e6)
            self._undecoded.append(packet)
            # Frames that are not analysed wait for one that is: in a row they find the CPU's caches warm.
            if self._encoder or len(self._undecoded) >= _LONGEST_ROW or self._sink.wants_frame(time_s):
                self._decode_row()
        self._debt_s += self._clock.now_s() - began_s

    def flush(self) -> None:
        """Pass on the frames that the decoder was reordering. The next packet has to be a keyframe."""
        self._decode_row()
        self._pass_on(self._frames_from(None))
        self._decoder.flush_buffers()

    def decode_alone(self, keyframe: av.Packet, time_s: float, skipped_count: int) -> Frame | None:
        """None if it is no whole picture by itself. It can be taken again, for the packets that follow it."""
        self.flush()
        decoded = [*self._frames_from(keyframe), *self._frames_from(None)]
        self._decoder.flush_buffers()
        if not decoded or decoded[0].is_corrupt:
            return None
        return frame_from_decoded(
            decoded[0], self._frame_count + skipped_count, time_s, self.rotation_degrees
        )

    def pass_on_alone(self, frame: Frame) -> None:
        self._frame_count, self.picture_seen_s = frame.index + 1, self._clock.now_s()
        # Rounded as a time stamp is, so that the same frame is known if it is decoded again.
        last_s, self._frame_s = self._frame_s, max(self._frame_s, round(frame.time_s * 1e6) / 1e6)
        if self._frame_s > last_s and self._analyses and self._sink.wants_frame(frame.time_s):
            self._sink.take_frame(frame)

    def _decode_row(self) -> None:
        row, self._undecoded = self._undecoded, []
        for packet in row:
            self._pass_on(self._frames_from(packet))

    def _frames_from(self, packet: av.Packet | None) -> Iterator[av.VideoFrame]:
        try:
            yield from self._decoder.decode(packet)
        except av.FFmpegError:
            self._sink.take_trouble(DAMAGED_PACKETS)

    def _pass_on(self, frames: Iterator[av.VideoFrame]) -> None:
        for frame in frames:
            if frame.pts is None or (time_s := frame.pts / 1e6) <= self._frame_s:
                continue
            self._frame_s, self.picture_seen_s = time_s, self._clock.now_s()
            if frame.is_corrupt:  # the decoder's patching would look like movement
                self._sink.take_trouble(DAMAGED_PACKETS)
            elif self._analyses and self._sink.wants_frame(time_s):
                small = frame_from_decoded(frame, self._frame_count, time_s, self.rotation_degrees)
                self._sink.take_frame(small)
            self._frame_count += 1
            if self._encoder:
                for packet in self._encoder.encode(frame, time_s):
                    self._sink.take_packet(packet)
