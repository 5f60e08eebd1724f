"""Decodes one connection's packets while it can keep up, and passes the frames on."""

import math
from collections.abc import Iterable
from itertools import dropwhile

import av

from edge.core.clock import Clock
from edge.core.values import Frame, Packet
from edge.sources.codecs.decoder import Decoder, as_decoded_s
from edge.sources.codecs.encoder import Encoder
from edge.sources.frames import frame_from_decoded
from edge.sources.source import Sink

MAX_DECODING_DEBT_S = 1.0
DAMAGED_PACKETS = "the stream has damaged packets"
_OVERLOADED_FOR_S = 600.0
_LONGEST_ROW = 6  # at 60 fps, a tenth of a second
_ROOM_PATIENCE_S = 1.0


class Decoding:
    """Frames go to the sink if it `analyses`, and to the `encoder` if the source needs one."""

    def __init__(
        self, decoder: Decoder, sink: Sink, clock: Clock, rotation_degrees: int, encoder: Encoder | None
    ) -> None:
        self.picture_seen_s = clock.now_s()  # or left out on purpose: either shows that the stream lives
        self._decoder, self._sink, self._clock = decoder, sink, clock
        self._rotation_degrees, self._encoder = rotation_degrees, encoder
        self._undecoded: list[Packet] = []
        self._frame_count = 0
        self._frame_s = self._packet_s = self._overloaded_s = -math.inf
        self._debt_s = 0.0
        self._is_shedding = self._is_whole = self._waits_for_room = False

    @property
    def is_overloaded(self) -> bool:
        """Whether it has lately been unable to keep up."""
        return self._clock.now_s() - self._overloaded_s < _OVERLOADED_FOR_S

    def take(self, packet: Packet) -> None:
        """Decode while we can keep up. Once behind, decode only keyframes; the ring still gets the rest."""
        time_s, began_s = packet.time_s, self._clock.now_s()
        self._debt_s = max(self._debt_s - max(time_s - self._packet_s, 0), 0)
        self._packet_s = max(self._packet_s, time_s)
        if self._debt_s > MAX_DECODING_DEBT_S:
            self._is_shedding, self._is_whole, self._overloaded_s = True, False, began_s
            self._sink.take_trouble(
                "the stream is too large to decode in time; use a smaller one, or set source.analysis_url"
            )
        elif packet.keyframe:
            self._is_shedding = False
        if self._is_shedding:
            self.picture_seen_s = began_s
            can_afford = not self._encoder and self._debt_s < 2 * MAX_DECODING_DEBT_S
            if packet.keyframe and can_afford and (frame := self.decode_alone(packet, skipped_count=0)):
                self.pass_on_alone(frame)
        else:
            if packet.is_partial and not self._is_whole:  # not every decoder holds these back
                self._frame_s, self.picture_seen_s = max(self._frame_s, as_decoded_s(time_s)), began_s
            self._is_whole |= not packet.is_partial
            self._undecoded.append(packet)
            # Frames that are not analysed wait for one that is: in a row they find the CPU's caches warm.
            if self._encoder or len(self._undecoded) >= _LONGEST_ROW or self._sink.wants_frame(time_s):
                self._decode_row()
        self._debt_s += self._clock.now_s() - began_s

    def finish(self, unread: Iterable[Packet] = ()) -> None:
        """The video has ended. Nothing is waiting to be read, so its last frames can wait for the sink."""
        self._waits_for_room = True
        self._undecoded += dropwhile(lambda packet: self._is_shedding and not packet.keyframe, unread)
        self._decode_row(drains=True)

    def decode_alone(self, keyframe: Packet, skipped_count: int) -> Frame | None:
        """None if it is no whole picture by itself. It can be taken again, for the packets that follow it."""
        if keyframe.is_partial:
            return None
        self._decode_row(drains=True)
        if not (decoded := self._decoder.last_frame([keyframe.data])) or decoded.is_corrupt:
            return None
        index = self._frame_count + skipped_count
        return frame_from_decoded(decoded, index, keyframe.time_s, self._rotation_degrees)

    def pass_on_alone(self, frame: Frame) -> None:
        self._frame_count, self.picture_seen_s = frame.index + 1, self._clock.now_s()
        last_s, self._frame_s = self._frame_s, max(self._frame_s, as_decoded_s(frame.time_s))
        if self._frame_s > last_s and self._sink.analyses and self._sink.wants_frame(frame.time_s):
            self._sink.take_frame(frame)

    def _decode_row(self, drains: bool = False) -> None:
        row, self._undecoded = self._undecoded, []
        for packet in (*row, None) if drains else row:
            for decoded, time_s in self._decoder.timed(packet):
                if time_s > self._frame_s:
                    self._pass_on(decoded, time_s)
            if self._decoder.has_failed:
                self._sink.take_trouble(DAMAGED_PACKETS)

    def _pass_on(self, decoded: av.VideoFrame, time_s: float) -> None:
        self._frame_s, self.picture_seen_s = time_s, self._clock.now_s()
        if decoded.is_corrupt:  # the decoder's patching would look like movement
            self._sink.take_trouble(DAMAGED_PACKETS)
        elif self._sink.analyses and self._sink.wants_frame(time_s):
            # A sink that hangs is waited for only once.
            self._waits_for_room = self._waits_for_room and self._sink.has_room(_ROOM_PATIENCE_S)
            small = frame_from_decoded(decoded, self._frame_count, time_s, self._rotation_degrees)
            self._sink.take_frame(small)
        self._frame_count += 1
        for packet in self._encoder.encode(decoded, time_s) if self._encoder else ():
            self._sink.take_packet(packet)
