"""What dozing needs to know of whoever takes the frames, and what it gives them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Protocol

import av

from edge.core.values import Frame, Packet
from edge.sources.decoding import video_decoder
from edge.sources.frames import Sampler, frame_from_decoded


class Need(Enum):
    EVERY_FRAME = auto()
    CHANGES = auto()  # all is calm: every frame, from the moment that anything stirs
    KEYFRAMES = auto()  # disarmed: only enough to notice tampering


@dataclass
class UnseenGop:
    """A keyframe, and the packets after it that were not decoded. It grows until the next keyframe."""

    rotation_degrees: int
    packets: list[Packet] = field(default_factory=list)

    def overlaps(self, first_s: float, last_s: float) -> bool:
        times_s = [packet.time_s for packet in self.packets]
        return bool(times_s) and times_s[0] <= last_s and max(times_s) >= first_s

    def frames(self, rate_hz: float) -> Iterator[Frame]:
        """Those that would have been analysed, but for the keyframe, which was. Any thread may ask."""
        packets, sampler = self.packets, Sampler(rate_hz)
        if not packets:
            return
        decoder = video_decoder(packets[0].format.codec)
        sampler.take(packets[0].time_s)
        try:
            for packet in (*map(_stamped, packets), None):
                for decoded in decoder.decode(packet):
                    time_s = (decoded.pts or 0) / 1e6
                    if time_s > packets[0].time_s and not decoded.is_corrupt and sampler.wants(time_s):
                        yield frame_from_decoded(decoded, 0, time_s, self.rotation_degrees)
        except av.FFmpegError:
            return  # the rest is damaged, and would not have been analysed either


def _stamped(packet: Packet) -> av.Packet:
    stamped = av.Packet(packet.data)
    stamped.pts = stamped.dts = round(packet.time_s * 1e6)
    return stamped


class DozeSink(Protocol):
    def need(self) -> Need: ...

    def has_room(self) -> bool:
        """For one more frame. Catching up goes no faster than this allows."""

    def take_unseen(self, gop: UnseenGop) -> None: ...
