"""The last seconds of encoded video."""

from collections import deque
from dataclasses import dataclass, field

from edge.core.values import Packet

MOST_BYTES = 120 << 20  # whatever the camera sends. A hub takes clips of up to 128 MB

_LONGEST_GAP_S = 5.0  # what came before a longer silence is no pre-roll


@dataclass
class _Gop:
    packets: list[Packet] = field(default_factory=list)
    size_bytes: int = 0
    whole_s: float | None = None  # the first time that a clip can show, if it starts here

    def shows(self, time_s: float) -> bool:
        return self.whole_s is not None and self.whole_s <= time_s


class Ring:
    """Whole GOPs of one format, so that whatever it hands out starts with a keyframe and plays.

    No picture can be decoded without its keyframe. So the GOP that holds the newest half of `limit_bytes`
    stays even if it is larger than the limit, up to MOST_BYTES.
    """

    def __init__(self, keep_s: float, limit_bytes: int) -> None:
        self.keep_s, self.limit_bytes = keep_s, limit_bytes
        self.size_bytes = 0
        self._gops: deque[_Gop] = deque()

    @property
    def start_s(self) -> float | None:
        return self._gops[0].packets[0].time_s if self._gops else None

    def continues_with(self, packet: Packet) -> bool:
        if not self._gops:
            return False
        latest = self._gops[-1].packets[-1]
        is_after_gap = packet.keyframe and packet.time_s - latest.time_s > _LONGEST_GAP_S
        return packet.format == latest.format and not is_after_gap

    def hands_over_at(self, packet: Packet) -> bool:
        """Whether from this packet on, a clip that starts at the latest keyframe shows every picture."""
        return _is_settled(packet) and (packet.keyframe or not _is_settled(self._gops[-1].packets[-1]))

    def add(self, packet: Packet) -> bool:
        """False if it cannot be kept, for want of its keyframe."""
        if not self.continues_with(packet):
            self._gops.clear()
            self.size_bytes = 0
        if packet.keyframe:
            self._gops.append(_Gop())
        elif not self._gops:
            return False
        gop = self._gops[-1]
        gop.packets.append(packet)
        gop.size_bytes += len(packet.data)
        if gop.whole_s is None and not packet.is_partial:
            gop.whole_s = packet.time_s
        self.size_bytes += len(packet.data)
        while self.size_bytes > MOST_BYTES or self._can_spare_oldest(packet.time_s):
            self.size_bytes -= self._gops.popleft().size_bytes
        return bool(self._gops)

    def since(self, time_s: float) -> list[Packet]:
        """From the last keyframe that gives a whole picture by this time, or else from the oldest."""
        packets: list[Packet] = []
        for gop in self._gops:
            if gop.shows(time_s):
                packets.clear()
            packets += gop.packets
        return [] if all(packet.is_partial for packet in packets) else packets

    def _can_spare_oldest(self, now_s: float) -> bool:
        if len(self._gops) < 2:
            return False
        newer_bytes = self.size_bytes - self._gops[0].size_bytes
        is_full = self.size_bytes > self.limit_bytes and newer_bytes > self.limit_bytes / 2
        return self._gops[1].shows(now_s if is_full else now_s - self.keep_s)


def _is_settled(packet: Packet) -> bool:
    return not (packet.is_partial or packet.is_open)
