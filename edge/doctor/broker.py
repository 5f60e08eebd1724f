"""Tries the broker as a guest: under its own client id, and on topics that nobody listens to."""

import os
import threading
from collections.abc import Iterator
from contextlib import closing, suppress

from edge.config.mqtt import MqttSettings
from edge.core.clock import Clock
from edge.core.errors import InputError
from edge.core.problems import Problems
from edge.doctor.diagnosis import Diagnosis, failed, passed, skipped, warned
from edge.mqtt.broker import Broker, broker_from
from edge.mqtt.connection import FULL_SERVICE, BrokerError, Connection, LoginRefused, Session, connect
from edge.mqtt.discovery import discovery_topic
from edge.mqtt.payloads import MAX_CHUNK_BYTES
from edge.mqtt.probe import Probe
from edge.mqtt.topics import Topics

ECHO_PATIENCE_S = 3.0
SIZE_PATIENCE_S = 30.0
LEAST_USEFUL_BYTES = 8192  # below this, neither discovery nor a snapshot worth looking at fits
_POLL_S = 0.02

_NO_TLS_MEND = "mqtts:// needs the broker's TLS port, usually 8883; for its plain port, write mqtt://"
_MENDS = {  # by a sign in the connection's own words; the first that fits
    "mismatch": "in mqtt.broker, use the host name that the certificate was made for",
    "expired": "renew the broker's certificate, or set this device's clock",
    "not yet valid": "set this device's clock",
    "not trusted": "set mqtt.ca_file to the certificate of the authority that signed the broker's",
    "TLS with": _NO_TLS_MEND,
    "reset by peer": _NO_TLS_MEND,  # how a plain port answers a handshake
    "client certificate": "set mqtt.certificate_file and mqtt.key_file to one that the broker trusts",
    "without TLS": "for a TLS port, write mqtts://; the plain port is usually 1883",
    "cannot reach": "check the host and port in mqtt.broker, and that the broker runs; "
    "Mosquitto needs a `listener` line to serve other machines",
}


class _Unlogged(Problems):
    def report(self, part: str, cause: object, for_s: float = 0.0) -> None:
        """The doctor puts what the probe finds in its own words."""


class _Guest:
    def __init__(self, broker: Broker, name: str, clock: Clock) -> None:
        self._broker, self._clock = broker, clock
        self.token = f"doctor-{os.urandom(4).hex()}"
        self.topics = Topics(name)
        self.topics.probe += f"/{self.token}"  # or the daemon's probe would take our echoes for its own
        self._probe = Probe(self.topics, clock, _Unlogged(clock))
        self.service = FULL_SERVICE
        self._echoed: dict[str, threading.Event] = {}

    def connect(self, will: tuple[str, bytes] | None = None) -> Connection:
        session = Session(f"{self.topics.base}/{self.token}", self._on_message, will=will)
        return connect(self._broker, session, self.service)

    def learn_service(self) -> None:
        """As the daemon does, by its will. This one is empty, so it could leave nothing behind."""
        with suppress(LoginRefused), closing(self.connect(will=(self.topics.probe, b""))) as connection:
            self.service = connection.service  # a login that is refused only now is the ACL's doing

    def is_passed_on(self, topic: str) -> bool:
        """An acknowledgement does not prove it: on MQTT 3.1.1, a denied message gets one too."""
        echoed = self._echoed[topic] = threading.Event()
        with closing(self.connect()) as connection:
            connection.subscribe([topic])
            receipt, until_s = connection.publish(topic, b"?"), self._clock.now_s() + ECHO_PATIENCE_S
            while not (receipt.refusal or connection.lost.is_set()) and self._clock.now_s() < until_s:
                if echoed.wait(_POLL_S):
                    return True
        return False

    def payload_limit_bytes(self) -> int | None:
        """What the daemon would settle on. Too large a message may cost the connection, so it reconnects."""
        until_s = self._clock.now_s() + SIZE_PATIENCE_S
        while self._clock.now_s() < until_s:
            with closing(self.connect()) as connection:
                self._probe.begin(connection)
                while self._clock.now_s() < until_s and not connection.lost.wait(_POLL_S):
                    self._probe.advance(connection)
                    if self._probe.is_proven:
                        return self._probe.limit_bytes
                if not self._probe.note_loss(connection):
                    break
        return None

    def _on_message(self, topic: str, payload: bytes, retained: bool) -> None:
        self._probe.hear(topic, payload)
        if echoed := self._echoed.get(topic):
            echoed.set()


def examine_broker(settings: MqttSettings, name: str, clock: Clock) -> Iterator[Diagnosis]:
    if not settings.broker:
        yield skipped("none is set, so alarms and clips stay on this device")
        return
    try:
        broker = broker_from(settings)
    except (InputError, OSError) as error:
        yield failed(error, "correct it under `mqtt` in the settings; this user must be able to read files")
        return
    try:
        yield from _examine(_Guest(broker, name, clock), broker, settings)
    except LoginRefused as error:
        yield failed(error, "set mqtt.username, and the password as docs/install.md shows under Passwords")
    except BrokerError as error:
        mends = (mend for sign, mend in _MENDS.items() if sign in str(error))
        yield failed(error, next(mends, "the broker's own log says why"))


def _examine(guest: _Guest, broker: Broker, settings: MqttSettings) -> Iterator[Diagnosis]:
    with closing(guest.connect()) as connection:
        login = f"as {broker.username}" if broker.username else "with no login"
        channel = "over TLS" if broker.tls else "without TLS"
        yield passed(f"connected to {broker} {login}, {channel}, with MQTT {connection.protocol}")
    guest.learn_service()
    for shortcoming in guest.service.shortcomings():
        yield warned(
            shortcoming, "in Mosquitto, leave out retain_available and max_qos, or use another broker"
        )

    tree = f"{guest.topics.base}/#"
    if not guest.is_passed_on(guest.topics.probe):
        mend = f"give this user `topic readwrite {tree}` in the broker's ACL"
        yield failed(f"the broker does not pass on messages under {tree}", mend)
        return
    yield passed(f"may publish and subscribe under {tree}")

    if settings.discovery:
        # Beside the real topic: Home Assistant would act on any message there.
        device = discovery_topic(settings.discovery_prefix, guest.topics).rpartition("/")[0]
        if not guest.is_passed_on(f"{device}/{guest.token}"):
            fact = f"the broker does not pass on {device}/#, so Home Assistant may not find the camera"
            yield warned(fact, f"give this user `topic readwrite {device}/#` in the broker's ACL")

    yield _judge_size(guest.payload_limit_bytes())


def _judge_size(limit_bytes: int | None) -> Diagnosis:
    mend = "let the broker take 128 KB; in Mosquitto, raise max_packet_size and message_size_limit"
    if limit_bytes is None:
        return failed("large messages do not get through", f"check the network's speed, and {mend}")
    if limit_bytes >= MAX_CHUNK_BYTES:
        return passed(f"takes messages of {limit_bytes // 1024} KB")
    fact = f"messages have to be kept to {limit_bytes} bytes"
    if limit_bytes < LEAST_USEFUL_BYTES:
        return failed(f"{fact}, too few for snapshots and discovery", mend)
    return warned(f"{fact}, so clips travel slowly and snapshots are small", mend)
