"""The last seconds of encoded video."""

from collections import deque

from edge.core.values import Packet

_LONGEST_GAP_S = 5.0  # what came before a longer silence is no pre-roll


class Ring:
    """Whole GOPs of one format, so that whatever it hands out starts with a keyframe and plays."""

    def __init__(self, keep_s: float, limit_bytes: int) -> None:
        self.keep_s, self.limit_bytes = keep_s, limit_bytes
        self.size_bytes = 0
        self._gops: deque[list[Packet]] = deque()

    @property
    def start_s(self) -> float | None:
        return self._gops[0][0].time_s if self._gops else None

    def continues_with(self, packet: Packet) -> bool:
        if not self._gops:
            return False
        latest = self._gops[-1][-1]
        is_after_gap = packet.keyframe and packet.time_s - latest.time_s > _LONGEST_GAP_S
        return packet.format == latest.format and not is_after_gap

    def add(self, packet: Packet) -> None:
        if not self.continues_with(packet):
            self._gops.clear()
            self.size_bytes = 0
        if packet.keyframe:
            self._gops.append([])
        elif not self._gops:
            return
        self._gops[-1].append(packet)
        self.size_bytes += len(packet.data)
        while self.size_bytes > self.limit_bytes or (
            len(self._gops) > 1 and self._gops[1][0].time_s <= packet.time_s - self.keep_s
        ):
            self.size_bytes -= sum(len(old.data) for old in self._gops.popleft())

    def since(self, time_s: float) -> list[Packet]:
        """From the last keyframe at or before this time, or from the oldest there is."""
        packets: list[Packet] = []
        for gop in self._gops:
            if gop[0].time_s <= time_s:
                packets.clear()
            packets += gop
        return packets
