import queue
from contextlib import closing

import pytest

from edge.config.mqtt import MqttSettings
from edge.core.errors import InputError
from edge.demo.broker import embedded_broker
from edge.mqtt.broker import broker_from
from edge.mqtt.connection import FULL_SERVICE, BrokerError, LoginRefused, Session, connect
from tests.support.certificates import make_certificates
from tests.support.rtsp_fronts import forwarder, serve


def round_trip(**settings):
    """Returns the protocol on which a message came back."""
    heard = queue.Queue()
    session = Session("test", lambda *message: heard.put(message))
    with closing(connect(broker_from(MqttSettings(**settings)), session)) as connection:
        connection.subscribe(["echo"])
        connection.publish("echo", b"hello")
        assert heard.get(timeout=30) == ("echo", b"hello", False)
        return connection.protocol


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_user_and_password(mosquitto, protocol):
    mosquitto.start(users={"door": "p@ss:w#rd/1"})
    assert (
        round_trip(broker=mosquitto.url, username="door", password="p@ss:w#rd/1", protocol=protocol)
        == protocol
    )
    assert (
        round_trip(broker=f"mqtt://door:p@ss:w#rd/1@127.0.0.1:{mosquitto.port}", protocol=protocol)
        == protocol
    )
    with pytest.raises(LoginRefused):
        round_trip(broker=mosquitto.url, username="door", password="wrong", protocol=protocol)


def test_tls_and_client_certificates(mosquitto, tmp_path):
    mosquitto.start(*make_certificates(tmp_path), "require_certificate true")
    trusting = {"broker": f"mqtts://127.0.0.1:{mosquitto.port}", "ca_file": f"{tmp_path}/ca.crt"}
    identity = {"certificate_file": f"{tmp_path}/client.crt", "key_file": f"{tmp_path}/client.key"}
    assert round_trip(**trusting, **identity) == "5"
    faults = [
        (trusting, "client certificate|TLS"),
        (trusting | identity | {"ca_file": None}, "not trusted"),
        (
            trusting | identity | {"broker": f"mqtts://localhost:{mosquitto.port}"},
            "not trusted: Hostname mismatch",
        ),
        ({"broker": mosquitto.url}, "without TLS"),
    ]
    for settings, cause in faults:
        with pytest.raises(BrokerError, match=cause):
            round_trip(**settings)


def test_a_broker_that_knows_no_mqtt_5_is_spoken_to_in_3_1_1():
    with embedded_broker() as url:
        assert round_trip(broker=url) == "3.1.1"


def test_a_failing_handler_does_not_end_the_connection(broker):
    heard = queue.Queue()
    session = Session("test", lambda topic, payload, retained: heard.put(int(payload)))
    with closing(connect(broker_from(MqttSettings(broker=broker.url)), session)) as connection:
        connection.subscribe(["number"])
        for payload in (b"no number", b"2"):
            connection.publish("number", payload)
        assert heard.get(timeout=30) == 2


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"broker": "127.0.0.1"}, "must look like"),
        ({"broker": "http://127.0.0.1"}, "must look like"),
        ({"broker": "mqtt://me:hunter2@127.0.0.1:99999"}, "must look like"),
        ({"broker": "mqtt://a..b"}, "must look like"),
        ({"broker": "mqtt://127.0.0.1", "ca_file": "ca.crt"}, "mqtts://"),
        ({"broker": "mqtts://127.0.0.1", "ca_file": "absent.crt"}, "no such file"),
        ({"broker": "mqtts://127.0.0.1", "ca_file": __file__}, "not a readable certificate"),
    ],
)
def test_settings_that_can_never_work_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        broker_from(MqttSettings(**settings))
    assert "hunter2" not in str(refusal.value)


def test_a_shorter_keepalive_that_the_broker_announces_is_kept_to(mosquitto):
    url = mosquitto.start("max_keepalive 10").url
    with closing(connect(broker_from(MqttSettings(broker=url)), Session("test", print))) as connection:
        assert connection._client.keepalive == 10


def test_a_broker_that_hangs_up_while_it_starts_is_not_taken_to_do_less(broker, cleanup):
    hang_ups, forward = iter(range(2)), forwarder(broker.port, lambda client, data: data)
    port = serve(cleanup, lambda client: next(hang_ups, None) is None and forward(client))
    settings = MqttSettings(broker=f"mqtt://127.0.0.1:{port}", protocol="3.1.1")
    with closing(connect(broker_from(settings), Session("test", print, will=("gone", b"")))) as connection:
        assert connection.service == FULL_SERVICE
