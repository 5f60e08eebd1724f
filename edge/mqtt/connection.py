"""One connection to the broker. It is never resumed, so paho's hidden queue can neither grow nor resend."""

import logging
import socket
import ssl
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from edge.mqtt.broker import Broker
from edge.mqtt.payloads import MAX_PACKET_BYTES

log = logging.getLogger(__name__)

KEEPALIVE_S = 20
CONNECT_TIMEOUT_S = 5.0
SESSION_KEPT_S = 7 * 86_400

_WRONG_PROTOCOL, _BAD_LOGIN, _NOT_AUTHORISED = 132, 134, 135
_NO_RETAINING, _NO_SUCH_QOS = 154, 155
_READ_LIMIT_BYTES = 2 * MAX_PACKET_BYTES


class BrokerError(Exception):
    """The broker cannot be reached, or will not have us."""


class LoginRefused(BrokerError):
    pass


class _WrongProtocol(BrokerError):
    pass


class _WillRefused(BrokerError):
    """It may be taken with less asked of the broker."""


class Service(NamedTuple):
    """What a broker does with messages. Asking for more costs the connection."""

    retains: bool = True
    qos: int = 1

    def shortcomings(self) -> list[str]:
        """What is lost by it."""
        unretained = (
            "the broker retains no messages, so whoever connects later sees no state or snapshot "
            "until it changes"
        )
        unconfirmed = (
            "the broker allows only QoS 0, so an alarm that is sent as a connection breaks "
            "reaches only a hub, which asks for it again"
        )
        return [unretained] * (not self.retains) + [unconfirmed] * (not self.qos)


FULL_SERVICE = Service()
_SERVICES = (FULL_SERVICE, Service(retains=False), Service(qos=0), Service(retains=False, qos=0))


@dataclass(frozen=True)
class Session:
    """Who connects, and what is to be called on the network thread."""

    client_id: str
    on_message: Callable[[str, bytes, bool], None]  # topic, payload, and whether it was retained
    on_change: Callable[[], None] = lambda: None  # an acknowledgement came, or the connection ended
    will: tuple[str, bytes] | None = None
    persistent: bool = False  # the broker keeps our messages while we are away


@dataclass(eq=False)
class Receipt:
    """What became of one message."""

    topic: str
    size_bytes: int
    refusal: str | None = None
    settled: threading.Event = field(default_factory=threading.Event)

    @property
    def accepted(self) -> bool:
        return self.settled.is_set() and self.refusal is None


class _Client(paho.Client):
    on_end: Callable[[], None] | None = None

    def loop_forever(self, *args: Any, **kwargs: Any) -> Any:
        """paho's thread can die of an exception, and the client then still says that it is connected."""
        try:
            return super().loop_forever(*args, **kwargs)
        except Exception as error:
            log.debug("the connection ended with %r", error)
        finally:
            if self.on_end:
                self.on_end()

    def limit_in_flight(self, limit: int) -> None:
        """paho queues what is beyond its window, but refuses to narrow that once it is connected."""
        self._max_inflight_messages = min(self._max_inflight_messages, limit)

    def limit_keepalive(self, limit_s: int) -> None:
        """paho ignores the one that a broker announces, and is then dropped whenever it is idle."""
        self._keepalive = min(self._keepalive, limit_s)

    def _sock_recv(self, bufsize: int) -> bytes:
        """paho gathers a whole packet, up to 256 MB. Keep only its head, to be refused as too large."""
        del self._in_packet["packet"][_READ_LIMIT_BYTES:]
        return super()._sock_recv(min(bufsize, _READ_LIMIT_BYTES))


class Connection:
    def __init__(self, broker: Broker, session: Session, protocol: str, service: Service) -> None:
        self.protocol, self.service = protocol, service
        self.packet_limit_bytes = MAX_PACKET_BYTES  # lower if the broker announces less
        self.lost = threading.Event()
        self._broker, self._session = broker, session
        self._answered = threading.Event()
        self._reason: Any = None
        self._unsettled: dict[int, Receipt] = {}
        self._early: dict[int, str | None] = {}  # acknowledged before `publish` had returned
        self._lock = threading.Lock()
        self._client = client = _Client(
            CallbackAPIVersion.VERSION2,
            session.client_id,
            clean_session=None if protocol == "5" else not session.persistent,
            protocol=paho.MQTTv5 if protocol == "5" else paho.MQTTv311,
            reconnect_on_failure=False,
        )
        client.connect_timeout = CONNECT_TIMEOUT_S
        client.on_connect, client.on_end = self._on_connect, self._on_end
        client.on_publish, client.on_message = self._on_publish, self._on_message
        if broker.username:
            client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            client.tls_set_context(broker.tls)
        if session.will:
            client.will_set(*session.will, qos=service.qos, retain=service.retains)

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> Receipt:
        """At QoS 0 it is settled as soon as it has left."""
        receipt = Receipt(topic, len(payload))
        number = self._client.publish(topic, payload, self.service.qos, retain and self.service.retains).mid
        with self._lock:
            if number in self._early:
                receipt.refusal = self._early.pop(number)
                receipt.settled.set()
            else:
                self._unsettled[number] = receipt
        return receipt

    def subscribe(self, topics: list[str]) -> None:
        self._client.subscribe([(topic, self.service.qos) for topic in topics])

    def unsettled(self) -> list[Receipt]:
        """Oldest first."""
        with self._lock:
            return list(self._unsettled.values())

    def close(self) -> None:
        self._client.disconnect()
        if not self.lost.wait(1.0) and (link := self._client.socket()):  # the broker has stopped reading
            with suppress(OSError):
                link.shutdown(socket.SHUT_RDWR)  # type: ignore[attr-defined]
            self.lost.wait(CONNECT_TIMEOUT_S)
        # These tie the client to us in a cycle, which would keep its sockets open until a collection.
        self._client.on_connect = self._client.on_end = None
        self._client.on_publish = self._client.on_message = None

    def _open(self) -> None:
        options: dict[str, Any] = {}
        if self.protocol == "5":
            options = {
                "clean_start": not self._session.persistent,
                "properties": Properties(PacketTypes.CONNECT),
            }
            options["properties"].SessionExpiryInterval = SESSION_KEPT_S if self._session.persistent else 0
        try:
            self._client.connect(self._broker.host, self._broker.port, KEEPALIVE_S, **options)
            link: Any = self._client.socket()
            if link:  # or an alarm waits 40 ms behind the message before it
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except ssl.SSLCertVerificationError as error:
            raise BrokerError(
                f"the certificate of {self._broker} is not trusted: {error.verify_message}"
            ) from None
        except ssl.SSLError as error:
            raise BrokerError(f"TLS with {self._broker} failed: {error.reason}") from None
        except OSError as error:
            raise BrokerError(f"cannot reach {self._broker}: {error.strerror or error}") from None
        self._client.loop_start()
        self._answered.wait(CONNECT_TIMEOUT_S)
        if self._reason is None or self._reason.is_failure:
            refusal = self._refusal()
            self.close()
            raise refusal

    def _refusal(self) -> BrokerError:
        if self._reason is None or self._reason.value == _WRONG_PROTOCOL:
            hint = "does it want a client certificate" if self._broker.tls else "is it MQTT, and without TLS"
            may_be_will = self.protocol != "5" and self.lost.is_set()  # which 3.1.1 refuses by hanging up
            kind: type[BrokerError] = _WillRefused if may_be_will else _WrongProtocol
            return kind(f"{self._broker} did not accept the connection; {hint}?")
        if self._reason.value in (_BAD_LOGIN, _NOT_AUTHORISED):
            return LoginRefused(f"{self._broker} refused the login; check the user and password")
        kind = _WillRefused if self._reason.value in (_NO_RETAINING, _NO_SUCH_QOS) else BrokerError
        return kind(f"{self._broker} refused the connection: {self._reason}")

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason: Any, properties: Any) -> None:
        self._reason = reason
        self.packet_limit_bytes = min(
            getattr(properties, "MaximumPacketSize", MAX_PACKET_BYTES), MAX_PACKET_BYTES
        )
        if receive_maximum := getattr(properties, "ReceiveMaximum", None):
            self._client.limit_in_flight(receive_maximum)
        if keepalive_s := getattr(properties, "ServerKeepAlive", None):
            self._client.limit_keepalive(keepalive_s)
        self.service = Service(
            self.service.retains and bool(getattr(properties, "RetainAvailable", True)),
            min(self.service.qos, getattr(properties, "MaximumQoS", 1)),
        )
        self._answered.set()

    def _on_end(self) -> None:
        self.lost.set()
        self._answered.set()
        self._session.on_change()

    def _on_publish(self, client: Any, userdata: Any, number: int, reason: Any, properties: Any) -> None:
        refusal = str(reason).lower() if reason.is_failure else None
        with self._lock:
            if receipt := self._unsettled.pop(number, None):
                receipt.refusal = refusal
                receipt.settled.set()
            else:
                self._early[number] = refusal
        self._session.on_change()

    def _on_message(self, client: Any, userdata: Any, message: paho.MQTTMessage) -> None:
        try:
            self._session.on_message(message.topic, bytes(message.payload), message.retain)
        except Exception:  # one bad message must not end the connection, only to come again on the next
            log.exception("a message could not be handled")


def connect(broker: Broker, session: Session, service: Service = FULL_SERVICE) -> Connection:
    """Connect with the first protocol that the broker speaks, or raise BrokerError."""
    for protocol in broker.protocols[:-1]:
        with suppress(_WrongProtocol):
            return _connect(broker, session, protocol, service)
    return _connect(broker, session, broker.protocols[-1], service)


def _connect(broker: Broker, session: Session, protocol: str, service: Service) -> Connection:
    """A will is sent before the broker has announced anything, so less is asked until it is taken."""

    def opened(asked: Service) -> Connection:
        connection = Connection(broker, session, protocol, asked)
        connection._open()
        return connection

    try:
        return opened(service)
    except _WillRefused:
        for lesser in _SERVICES[1:] if session.will else ():
            with suppress(_WillRefused):
                opened(lesser).close()
                with suppress(_WillRefused):  # it may only have been starting up
                    return opened(service)
                return opened(lesser)
        raise
