"""MQTT 5 lets a broker limit the messages in flight. HiveMQ disconnects a client that has more than 10."""

from contextlib import closing

import pytest

from edge.config.mqtt import MqttSettings
from edge.mqtt.broker import broker_from
from edge.mqtt.connection import Session, connect
from tests.support.hub import Hub
from tests.support.slow_acks import SlowAcks
from tests.support.waiting import until


@pytest.fixture
def limited(mosquitto, cleanup):
    def start(limit):
        mosquitto.start(f"max_inflight_messages {limit}")
        return cleanup.enter_context(closing(SlowAcks(mosquitto.port)))

    return start


@pytest.mark.parametrize("limit", [1, 10])
@pytest.mark.parametrize("persistent", [False, True], ids=["camera", "hub"])
def test_a_burst_keeps_to_it_and_arrives_in_order(limited, listen, limit, persistent):
    broker, numbers = limited(limit), [b"%d" % number for number in range(25)]
    listener, session = listen(), Session("test", print, persistent=persistent)
    with closing(connect(broker_from(MqttSettings(broker=broker.url)), session)) as connection:
        receipts = [connection.publish("edgewatch/door/number", number) for number in numbers]
        until(lambda: all(receipt.accepted for receipt in receipts))
    until(lambda: listener.payloads("number") == numbers)
    assert 0 < broker.most_in_flight <= limit


def test_alarms_and_clips_reach_the_hub_through_a_narrow_window(limited, make_camera, tmp_path, cleanup):
    broker = limited(2)
    hub = Hub(tmp_path, broker.url)
    cleanup.callback(hub.stop)
    rig = make_camera(mqtt={"broker": broker.url})
    rig.visit()
    hub.wait_for_everything(rig)
    assert hub.clip_ids()
    assert broker.most_in_flight == 2
