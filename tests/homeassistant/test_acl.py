"""config/mosquitto.acl, in a real Mosquitto."""

from contextlib import closing

import pytest

from edge.config.mqtt import MqttSettings
from edge.core.clock import Clock
from edge.core.problems import Problems
from edge.hub.receiver import Receiver
from edge.mqtt.broker import broker_from
from edge.mqtt.connection import Session, connect
from tests.support.site import LOGINS, start_guarded, url_for
from tests.support.waiting import until

DOORS_ENTRY = "homeassistant/device/edgewatch_door/config"
WRITERS = {
    "edgewatch/door/event": {"door"},
    "edgewatch/garden/event": {"garden"},
    "edgewatch/door/command": {"door", "receiver", "homeassistant"},
    "edgewatch/_hub/door/command": {"homeassistant"},
    "edgewatch/_hub/door/reply": {"receiver"},
    "edgewatch/door/armed/set": {"door", "homeassistant"},
    DOORS_ENTRY: {"door", "homeassistant"},
    "homeassistant/status": {"homeassistant"},
    "zigbee2mqtt/lock/set": set(),
}


def broker_for(user, mosquitto):
    return broker_from(MqttSettings(broker=url_for(user, mosquitto)))


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_camera_receiver_and_home_assistant_can_do_their_work(
    mosquitto, make_rig, listen, tmp_path, cleanup, protocol
):
    start_guarded(mosquitto)
    hub = listen(login=LOGINS["homeassistant"])
    receiver = Receiver(
        broker_for("receiver", mosquitto),
        tmp_path / "out",
        tmp_path / "hub",
        (),
        Clock(),
        Problems(Clock()),
        print,
    )
    cleanup.callback(receiver.stop)
    receiver.start()
    rig = make_rig(mqtt={"broker": url_for("door", mosquitto), "protocol": protocol}).idle(2)
    until(lambda: any(message.topic == DOORS_ENTRY for message in list(hub.heard)))
    clip = hub.ask("record")["clip"]
    until(lambda: rig.clips()[0].delivery == "confirmed")
    assert (tmp_path / f"out/door/{clip}.mp4").exists()
    hub.publish("armed/set", "OFF")
    until(lambda: hub.last("armed") == b"OFF")
    assert rig.problems == {}


def test_each_topic_can_be_written_only_by_those_it_belongs_to(mosquitto):
    start_guarded(mosquitto)
    writers = {topic: set() for topic in WRITERS}
    for user in LOGINS:
        with closing(connect(broker_for(user, mosquitto), Session(user, print))) as connection:
            for topic in WRITERS:
                receipt = connection.publish(topic, b"x")
                assert receipt.settled.wait(30)
                writers[topic] |= {user} if receipt.accepted else set()
    assert writers == WRITERS


def test_a_camera_cannot_read_another(mosquitto, listen):
    start_guarded(mosquitto)
    door, garden = listen(login=LOGINS["door"]), listen(login=LOGINS["garden"], camera="garden")
    garden.publish("snapshot", b"private")
    door.publish("snapshot", b"mine")
    until(lambda: door.heard)
    assert [message.payload for message in door.heard] == [b"mine"]
