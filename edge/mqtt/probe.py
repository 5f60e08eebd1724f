"""Finds out what the broker really passes on. An acknowledgement does not say: it may still discard."""

import math

from edge.core.clock import Clock
from edge.core.problems import LOSS_SHOWN_S, Problems
from edge.mqtt.connection import Connection, Receipt
from edge.mqtt.payloads import MAX_CHUNK_BYTES, MIN_CHUNK_BYTES, PACKET_OVERHEAD_BYTES
from edge.mqtt.topics import Topics

ECHO_PATIENCE_S = 5.0
LIMIT_REMEMBERED_S = 3600.0  # a guess from a dropped connection may be wrong, and the broker may be mended

_MARKER = b"."


class Probe:
    """Sends a message of full size and then a tiny one to itself, and halves the size until both return."""

    def __init__(self, topics: Topics, clock: Clock, problems: Problems) -> None:
        self.limit_bytes = MAX_CHUNK_BYTES  # of a payload: nothing larger is worth trying
        self.is_proven = False
        self._topics, self._clock, self._problems = topics, clock, problems
        self._lowered_s = -math.inf
        self._suspect_bytes = 0
        self._marker: Receipt | None = None
        self._heard_sizes: set[int] = set()
        self._awaited_since_s: dict[str, float] = {}  # by the kind of topic that should echo

    def begin(self, connection: Connection) -> None:
        if self._clock.now_s() - self._lowered_s > LIMIT_REMEMBERED_S:
            self.limit_bytes = MAX_CHUNK_BYTES
        self._lower_to(connection.packet_limit_bytes - PACKET_OVERHEAD_BYTES)
        self.is_proven, self._marker = False, None
        self._awaited_since_s.clear()
        # MQTT 5 says when it denies a message. With 3.1.1 only the missing echo tells.
        witnessed = [self._topics.event, self._topics.manifest("+")] if connection.protocol != "5" else []
        connection.subscribe([self._topics.probe, *witnessed])

    def expect(self, connection: Connection, topic: str) -> None:
        """Call before publishing an event or a manifest."""
        if connection.protocol != "5":
            self._awaited_since_s.setdefault(self._kind_of(topic), self._clock.now_s())

    def hear(self, topic: str, payload: bytes) -> bool:
        """Whether this message was an echo."""
        kind = self._kind_of(topic)
        if kind == "probe" and self._marker and len(self._heard_sizes) < 8:
            self._heard_sizes.add(len(payload))
        self._awaited_since_s.pop(kind, None)
        return kind in ("probe", "event", "clip")

    def advance(self, connection: Connection) -> None:
        """Call when no alarm is waiting, since too large a message may cost the connection."""
        if connection.unsettled():  # on a slow link the echo is still behind them
            self._awaited_since_s.update(dict.fromkeys(self._awaited_since_s.copy(), self._clock.now_s()))
        for kind, since_s in self._awaited_since_s.copy().items():
            if self._clock.now_s() - since_s > ECHO_PATIENCE_S:
                self._awaited_since_s.pop(kind, None)
                self.is_proven |= kind == "probe"  # at least the connection survived it
                self._report_silence(kind)
        if self.is_proven:
            return
        if self._marker is None:
            self._send(connection)
        elif self._marker.refusal:
            self.is_proven = True
            self._awaited_since_s.pop("probe", None)
        elif self.limit_bytes in self._heard_sizes or self.limit_bytes <= MIN_CHUNK_BYTES:
            self.is_proven = True
        elif len(_MARKER) in self._heard_sizes:
            self._lower_to(self.limit_bytes // 2)
            self._send(connection)

    def note_loss(self, connection: Connection) -> bool:
        """Whether the connection seems to have been dropped for the size of a message."""
        largest = max(connection.unsettled(), key=lambda receipt: receipt.size_bytes, default=None)
        earlier_bytes, self._suspect_bytes = self._suspect_bytes, largest.size_bytes if largest else 0
        if self.is_proven or largest is None or largest.size_bytes <= MIN_CHUNK_BYTES:
            return False
        if largest.topic != self._topics.probe and largest.size_bytes != earlier_bytes:
            return False  # once may be chance
        self._lower_to(largest.size_bytes // 2)
        return True

    def _send(self, connection: Connection) -> None:
        self._heard_sizes = set()
        self._marker = Receipt(self._topics.probe, 0)  # stands in, as the echo may outrun `publish`
        self._awaited_since_s["probe"] = self._clock.now_s()
        connection.publish(self._topics.probe, bytes(self.limit_bytes))
        self._marker = connection.publish(self._topics.probe, _MARKER)

    def _lower_to(self, size_bytes: int) -> None:
        if size_bytes < self.limit_bytes:
            self.limit_bytes, self._lowered_s = max(size_bytes, MIN_CHUNK_BYTES), self._clock.now_s()
            cause = f"the broker limits the size of packets, so messages are kept to {self.limit_bytes} bytes"
            self._problems.report("packet_size", cause, LOSS_SHOWN_S)

    def _report_silence(self, kind: str) -> None:
        cause = f"the broker does not pass on {self._topics.base}/{kind}; its ACL must allow read and write"
        self._problems.report("permission", cause, LOSS_SHOWN_S)

    def _kind_of(self, topic: str) -> str:
        return topic.removeprefix(f"{self._topics.base}/").partition("/")[0]
