"""One live viewer's share of the camera's packets."""

import threading

from edge.core.values import Packet

MAX_BEHIND_S = 10.0
MAX_BEHIND_BYTES = 8 << 20  # the ring holds the same packets, so this is seldom memory of its own


class Tap:
    """Capture puts and never waits: a viewer who falls too far behind is closed instead."""

    def __init__(self) -> None:
        self.is_closed = False
        self._packets: list[Packet] = []
        self._size_bytes = 0
        self._changed = threading.Condition()

    def put(self, packet: Packet) -> None:
        with self._changed:
            self._packets.append(packet)
            self._size_bytes += len(packet.data)
            if self._size_bytes > MAX_BEHIND_BYTES or packet.time_s - self._packets[0].time_s > MAX_BEHIND_S:
                self.close()
            self._changed.notify()

    def take(self, patience_s: float) -> list[Packet]:
        """All that has come since the last call. Empty once closed, or if the camera stays silent."""
        with self._changed:
            self._changed.wait_for(lambda: self._packets or self.is_closed, patience_s)
            packets, self._packets, self._size_bytes = self._packets, [], 0
            return [] if self.is_closed else packets

    def close(self) -> None:
        with self._changed:
            self.is_closed, self._packets = True, []
            self._changed.notify()
