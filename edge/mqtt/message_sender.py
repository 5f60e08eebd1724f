"""Keeps the camera connected, and sends alarms, then states and replies. It never waits for the disk."""

import logging
import math
import threading
from collections import deque
from collections.abc import Callable

import msgspec

from edge.core.clock import Backoff, Clock
from edge.core.problems import LOSS_SHOWN_S, Problems
from edge.mqtt.broker import Broker
from edge.mqtt.connection import BrokerError, Connection, Receipt, Service, Session, connect
from edge.mqtt.payloads import MIN_CHUNK_BYTES, EventPayload
from edge.mqtt.probe import Probe
from edge.mqtt.snapshot import fitted
from edge.mqtt.topics import Topics
from edge.recording.history import Message
from edge.recording.outbox import DISK_PATIENCE_S, Outbox
from edge.system.workers import Worker

log = logging.getLogger(__name__)

MAX_IN_FLIGHT = 8
MAX_ONE_OFFS_WAITING = 128
RETRY_REFUSED_S = 30.0
GOODBYE_PATIENCE_S = 2.0
ONLINE_EVERY_S = 60.0  # where nothing is retained, a hub that starts later has no other way to find us


class MessageSender(Worker):
    def __init__(
        self,
        broker: Broker,
        topics: Topics,
        outbox: Outbox,
        clips_to_send: threading.Event,
        clock: Clock,
        problems: Problems,
    ) -> None:
        """`clips_to_send` is set whenever the way has become clear for clips."""
        super().__init__("message_sender", clock, outbox.to_send)
        self.probe = Probe(topics, clock, problems)
        self.connection: Connection | None = None
        self._clips_to_send = clips_to_send
        self._broker, self._topics, self._outbox, self._problems = broker, topics, outbox, problems
        self._listeners: dict[str, Callable[[str, bytes, bool], None]] = {}
        self._states: dict[str, bytes] = {}
        self._stale: dict[str, None] = {}  # topics whose state the broker lacks, in order
        self._one_offs: deque[tuple[str, bytes]] = deque(maxlen=MAX_ONE_OFFS_WAITING)
        self._events_in_flight: dict[str, tuple[Message, Receipt]] = {}
        self._others_in_flight: list[Receipt] = []
        self._refused_until_s, self._online_due_s = -math.inf, math.inf
        self._terms: tuple[str, Service] | None = None
        self._was_clear = False
        self._backoff = Backoff(first_s=0.5, longest_s=15.0)
        self._lock = threading.Lock()

    def listen(self, topic: str, listener: Callable[[str, bytes, bool], None]) -> None:
        """Call before `start`. The topic may end in "+". The listener runs on the network thread."""
        self._listeners[topic] = listener

    def set_state(self, topic: str, payload: bytes) -> None:
        """Retained, and sent again on every connect. An empty payload removes the topic."""
        with self._lock:
            if self._states.get(topic) == payload:
                return
            self._states[topic], self._stale[topic] = payload, None
        self.wake()

    def resend_states(self) -> None:
        with self._lock:
            self._stale = dict.fromkeys(self._states)
        self.wake()

    def send(self, topic: str, payload: bytes) -> None:
        """Once, and neither retained nor stored: a reply, or a label."""
        if len(self._one_offs) == MAX_ONE_OFFS_WAITING:
            self._problems.count_loss("replies")
        self._one_offs.append((topic, payload))
        self.wake()

    @property
    def is_clear(self) -> bool:
        """Connected, with the packet size known, and no alarm waiting that a clip would delay."""
        has_alarms = len(self._outbox) > 0 and self.clock.now_s() >= self._refused_until_s
        return self.connection is not None and self.probe.is_proven and not has_alarms

    def turn(self) -> None:
        will = self._topics.status, b"offline"
        try:
            connection = connect(self._broker, Session(self._topics.base, self._on_message, self.wake, will))
        except BrokerError as error:
            self._problems.report("broker", error)
            self.pause(self._backoff.next_s())
            return
        connected_s = self.clock.now_s()
        try:
            self._greet(connection)
            while not (connection.lost.is_set() or self.stopping.is_set()):
                self.rest(self._send_what_is_due(connection))
                self.beat()
            self._say_goodbye(connection)
        finally:
            self.connection = None
            self._settle()
            connection.close()
        if self.stopping.is_set():
            return
        if self.probe.note_loss(connection) or self.clock.now_s() - connected_s > RETRY_REFUSED_S:
            self._backoff.reset()
        self._problems.report("broker", f"lost the connection to {self._broker}")
        self.pause(self._backoff.next_s())

    def _greet(self, connection: Connection) -> None:
        terms = connection.protocol, connection.service
        if terms != self._terms:  # otherwise "working again" says it all
            self._terms = terms
            log.info(
                "connected to %s with MQTT %s, as %s", self._broker, connection.protocol, self._topics.base
            )
            if shortcomings := connection.service.shortcomings():
                self._problems.report("broker_limits", "; ".join(shortcomings), LOSS_SHOWN_S)
        self._problems.clear("broker")
        self._events_in_flight, self._others_in_flight, self._refused_until_s = {}, [], -math.inf
        if self._listeners:
            connection.subscribe(list(self._listeners))
        self.probe.begin(connection)
        self._say_online(connection)
        self.resend_states()
        self.connection, self._was_clear = connection, False

    def _say_online(self, connection: Connection) -> None:
        self._others_in_flight.append(connection.publish(self._topics.status, b"online", retain=True))
        self._online_due_s = math.inf if connection.service.retains else self.clock.now_s() + ONLINE_EVERY_S

    def _send_what_is_due(self, connection: Connection) -> float:
        """Returns how long nothing more will be due."""
        self._settle()
        if self.clock.now_s() >= self._online_due_s:
            self._say_online(connection)
        messages, is_held = self._outbox.due(MAX_IN_FLIGHT)
        if self.clock.now_s() < self._refused_until_s:
            messages, is_held = [], False
        for message in messages:
            if message.serial not in self._events_in_flight:
                self.probe.expect(connection, self._topics.event)
                payload = _abridged(message.payload, self.probe.limit_bytes)
                self._events_in_flight[message.serial] = (
                    message,
                    connection.publish(self._topics.event, payload),
                )
        if is_held:
            return DISK_PATIENCE_S / 2
        if not messages:
            self.probe.advance(connection)
        self._send_others(connection)
        if self.is_clear and not self._was_clear:
            self._clips_to_send.set()
        self._was_clear = self.is_clear
        return 1.0

    def _send_others(self, connection: Connection) -> None:
        safe_bytes = math.inf if self.probe.is_proven else MIN_CHUNK_BYTES
        while len(self._others_in_flight) < MAX_IN_FLIGHT:
            with self._lock:
                topic = next((topic for topic in self._stale if len(self._states[topic]) <= safe_bytes), None)
                retain = topic is not None
                if topic:
                    del self._stale[topic]
                    payload = self._states[topic] or self._states.pop(topic)
                elif self._one_offs and len(self._one_offs[0][1]) <= safe_bytes:
                    topic, payload = self._one_offs.popleft()
                else:
                    return
            if topic == self._topics.snapshot and len(payload) > self.probe.limit_bytes:
                payload = fitted(payload, self.probe.limit_bytes)
            if len(payload) > self.probe.limit_bytes:
                self._problems.report("oversize", f"{topic} is too large for the broker", LOSS_SHOWN_S)
            else:
                self._others_in_flight.append(connection.publish(topic, payload, retain))

    def _settle(self) -> None:
        for serial, (message, receipt) in list(self._events_in_flight.items()):
            if receipt.settled.is_set():
                del self._events_in_flight[serial]
                if receipt.accepted:
                    self._outbox.acknowledge(message)
                else:
                    self._refused_until_s = self.clock.now_s() + RETRY_REFUSED_S
                    self.report_refusal(receipt)
        for receipt in [receipt for receipt in self._others_in_flight if receipt.settled.is_set()]:
            self._others_in_flight.remove(receipt)
            if receipt.refusal:
                self.report_refusal(receipt)

    def report_refusal(self, receipt: Receipt) -> None:
        if "permission" not in self._problems.current():  # one line, not one for each topic
            cause = f"the broker refused {receipt.topic} ({receipt.refusal}); check its ACL"
            self._problems.report("permission", cause, 4 * RETRY_REFUSED_S)

    def _say_goodbye(self, connection: Connection) -> None:
        """A clean disconnect sends no will, so say `offline` ourselves, after whatever can still go."""
        until_s = self.clock.now_s() + GOODBYE_PATIENCE_S
        while not connection.lost.is_set():
            self._send_what_is_due(connection)
            is_done = not (len(self._outbox) or self._others_in_flight)
            if is_done or self.clock.now_s() > until_s:
                connection.publish(self._topics.status, b"offline", retain=True).settled.wait(
                    GOODBYE_PATIENCE_S
                )
                return
            self.rest(DISK_PATIENCE_S)

    def _on_message(self, topic: str, payload: bytes, retained: bool) -> None:
        if listener := self._listeners.get(topic) or self._listeners.get(f"{topic.rpartition('/')[0]}/+"):
            listener(topic, payload, retained)
        elif self.probe.hear(topic, payload):
            self.wake()


def _abridged(payload: bytes, limit_bytes: int) -> bytes:
    """An alarm without its details is better than one that the broker will never take."""
    if len(payload) <= limit_bytes:
        return payload
    event = msgspec.json.decode(payload, type=EventPayload)
    brief = msgspec.structs.replace(event, boxes=(), zones=(), clips=event.clips[:1], link=msgspec.UNSET)
    return msgspec.json.encode(brief)
