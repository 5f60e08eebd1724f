"""While nothing happens, decodes only keyframes. On waking, catches up on what was left out."""

import math
from collections import deque
from collections.abc import Iterator

from edge.core.clock import Clock
from edge.core.values import Frame, Packet
from edge.sources.codecs.decoder import Decoder
from edge.sources.decoding.live import Decoding
from edge.sources.decoding.stirring import KeyframeTest, SizeTest
from edge.sources.frames import Sampler, frame_from_decoded
from edge.sources.source import Need, Sink

LONGEST_GOP_S = 4.2  # what only a keyframe can show is noticed this late
_MOST_GOP_BYTES = 8 << 20
_CALM_FOR_S = 1.0
_SPECK_SHARE = 0.0006  # of the view: two blocks, which rounding can change. The detectors still see them
_TAMPERING_SHARE = 0.5  # of the view. Only the frames between can tell a cover from the lights going out
_BARRED_FOR_S = 3600.0
_CATCH_UP_TURN_S = 0.2  # then the next packet is read, so that the camera's connection never stalls
_MOST_BEHIND_S = 3 * LONGEST_GOP_S


class Doze:
    """Once woken, the detectors get the frames that they would have had, from the last calm keyframe on."""

    def __init__(self, decoding: Decoding, sink: Sink, clock: Clock) -> None:
        self._decoding, self._sink, self._clock = decoding, sink, clock
        self._sizes, self._keyframes = SizeTest(), KeyframeTest()
        self._unseen: list[Packet] = []  # from the last keyframe on; empty while awake
        self._behind: deque[Packet] = deque()
        self._keyframe_s = self._busy_s = self._barred_s = -math.inf
        self._gop_bytes = 0

    def take(self, packet: Packet) -> None:
        need = self._sink.need()
        if need is Need.EVERY_FRAME:
            self._busy_s = packet.time_s
        self._gop_bytes += len(packet.data)
        is_short = packet.time_s - self._keyframe_s <= LONGEST_GOP_S and self._gop_bytes <= _MOST_GOP_BYTES
        if packet.keyframe:
            # A disarmed camera's packets may be full of people.
            was_calm = is_short and need is Need.CHANGES and self._busy_s < self._keyframe_s
            self._sizes.begin_gop(len(packet.data), was_calm)
            self._keyframe_s, self._gop_bytes = packet.time_s, 0
        has_grown = is_short and not packet.keyframe and self._sizes.fires(len(packet.data))
        may_doze = (
            is_short and not (has_grown and need is Need.CHANGES) and self._may_doze(need, packet.time_s)
        )
        if not (may_doze and self._dozes_through(packet, need)):
            self._wake()
            self._behind.append(packet)
            self._catch_up(packet.time_s)

    def finish(self) -> None:
        """The video has ended, and no keyframe will vouch for its last packets."""
        self._wake()
        self._decoding.finish(self._behind)

    def _may_doze(self, need: Need, time_s: float) -> bool:
        is_safe = need is Need.KEYFRAMES or self._sizes.is_telling or self._decoding.is_overloaded
        is_rested = time_s - self._busy_s >= _CALM_FOR_S and time_s - self._barred_s >= _BARRED_FOR_S
        return is_safe and is_rested and not self._behind

    def _dozes_through(self, packet: Packet, need: Need) -> bool:
        if not packet.keyframe:
            if self._unseen:
                self._unseen.append(packet)
            return bool(self._unseen)
        if not self._unseen:
            self._keyframes.forget_view()
        frame = self._decoding.decode_alone(packet, skipped_count=len(self._unseen[1:]))
        if frame is None:  # a stream whose keyframes lean on earlier pictures is upset by each try
            self._barred_s = self._barred_s if self._unseen else packet.time_s
            return False
        if self._keyframes.changed_share(frame) > (
            _TAMPERING_SHARE if need is Need.KEYFRAMES else _SPECK_SHARE
        ):
            return False
        self._decoding.pass_on_alone(frame)
        self._unseen = [packet]
        self._sink.take_unseen(self._unseen)
        return True

    def _wake(self) -> None:
        self._behind.extend(self._unseen)
        self._unseen.clear()

    def _catch_up(self, now_s: float) -> None:
        until_s = self._clock.now_s() + _CATCH_UP_TURN_S
        while self._behind:
            packet = self._behind.popleft()
            self._decoding.take(packet)
            is_far_behind = now_s - packet.time_s > _MOST_BEHIND_S
            if not is_far_behind and (self._clock.now_s() > until_s or not self._sink.has_room()):
                return


def unseen_frames(gop: list[Packet], rate_hz: float) -> Iterator[Frame]:
    """Those that would have been analysed, but for the keyframe, which was. Any thread may ask."""
    if not (packets := gop.copy()):
        return
    keyframe, sampler = packets[0], Sampler(rate_hz)
    decoder = Decoder(keyframe.format.codec)
    sampler.take(keyframe.time_s)
    for packet in (*packets, None):
        for decoded, time_s in decoder.timed(packet):
            if time_s > keyframe.time_s and not decoded.is_corrupt and sampler.wants(time_s):
                yield frame_from_decoded(decoded, 0, time_s, keyframe.format.rotation_degrees)
