"""The broker is away, goes mid-clip, limits packets, or denies."""

import json
import re
from datetime import datetime

import pytest

from edge.mqtt.connection import Connection
from tests.support.rig import walker_pictures
from tests.support.waiting import until

PROTOCOLS = ["5", "3.1.1"]


def test_after_a_day_without_a_broker_and_a_restart_all_arrives_alarms_first_with_true_times(
    mosquitto, listen, make_camera, make_hub
):
    rig, came_s = make_camera(), []
    for _ in range(3):
        came_s.append(rig.visit())
        rig.clock.advance(8 * 3600)
        rig.idle(6)
    assert "cannot reach" in rig.problems["broker"]
    rig.stop()

    mosquitto.start()
    listener, hub = listen(), make_hub()
    hub.wait_for_everything(rig := make_camera(clock=rig.clock))
    events = until(lambda: listener.events()[5:] and listener.events())
    assert [event["phase"] for event in events] == ["start", "end"] * 3
    assert [datetime.fromisoformat(event["time"]).timestamp() for event in events[::2]] == pytest.approx(
        came_s, abs=2
    )
    assert hub.events() == events
    order = [heard.topic.split("/")[2] for heard in listener.heard]
    assert "event" not in order[order.index("clip") :]
    assert not rig.problems


def test_a_restarted_broker_gets_every_retained_state_again(broker, listen, make_camera):
    rig = make_camera()
    rig.show(walker_pictures()[:15])
    rig.until(lambda: rig.daemon.health().connected)
    broker.start()
    listener = listen()
    until(lambda: rig.show(walker_pictures()[10:15]) or listener.last("snapshot"))
    late = listen()
    until(lambda: all(map(late.last, ("status", "activity", "tamper", "armed", "health", "snapshot"))))
    assert (late.last("status"), late.last("activity")) == (b"online", b"ON")


def test_a_broker_that_dies_mid_clip_costs_nothing(broker, make_camera, make_hub, monkeypatch):
    publish, deaths = Connection.publish, ["/1", "/event"]

    def publish_or_die(connection, topic, *arguments, **options):
        if deaths and topic.endswith(deaths[0]):
            deaths.pop(0)
            broker.start()
        return publish(connection, topic, *arguments, **options)

    monkeypatch.setattr(Connection, "publish", publish_or_die)
    monkeypatch.setattr("edge.mqtt.probe.MAX_CHUNK_BYTES", 4096)
    hub, rig = make_hub(), make_camera()
    for _ in range(2):
        rig.visit()
        hub.wait_for_everything(rig)
    assert not deaths


def test_a_receiver_that_was_off_catches_up_by_asking(broker, make_camera, make_hub):
    rig = make_camera()
    for _ in range(4):
        rig.visit()
    rig.until(lambda: len(rig.clips()) >= 4 and all(clip.delivery == "sent" for clip in rig.clips()))
    hub = make_hub()
    hub.wait_for_everything(rig)
    assert hub.events() == rig.stored_events()
    until(lambda: all(clip.delivery == "confirmed" for clip in rig.clips()))
    assert {(note["seal"], note["chain"]) for note in hub.clip_notes()} == {("verified", "whole")}


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("limit", ["max_packet_size 5000", "message_size_limit 5000"])
def test_a_small_packet_limit_is_found_said_and_kept_to(
    mosquitto, listen, make_camera, make_hub, caplog, limit, protocol
):
    rig = make_camera(mqtt={"protocol": protocol})
    rig.visit()
    mosquitto.start(limit)
    listener, hub = listen(), make_hub()
    hub.wait_for_everything(rig)
    assert "limits the size of packets" in caplog.text
    assert 2048 <= json.loads(until(lambda: listener.last("health")))["payload_limit_bytes"] < 5000
    assert until(lambda: listener.last("snapshot")).startswith(b"\xff\xd8")
    assert mosquitto.log.count("as edgewatch/door") <= 6


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("denied", ["#", "event", "clip/#"])
def test_an_acl_that_denies_is_named_and_nothing_is_lost(mosquitto, make_camera, make_hub, denied, protocol):
    mosquitto.start(acl=f"topic deny edgewatch/door/{denied}\ntopic readwrite #\n")
    rig = make_camera(mqtt={"protocol": protocol})
    rig.visit()
    assert "ACL" in rig.until(lambda: rig.problems.get("permission"))
    assert mosquitto.log.count("as edgewatch/door") == 1
    mosquitto.start()
    make_hub().wait_for_everything(rig)


def test_a_refused_login_is_one_line_and_the_camera_records_on(mosquitto, make_camera, caplog):
    mosquitto.start(users={"door": "right"})
    rig = make_camera(mqtt={"username": "door", "password": "hunter2"})
    rig.visit()
    rig.until(lambda: mosquitto.log.count("not authorised") >= 3)
    assert caplog.text.count("refused the login") == 1
    assert "hunter2" not in caplog.text + str(rig.problems)
    assert until(rig.clips)


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize(
    ("limits", "words"),
    [
        (["retain_available false"], "retains no messages"),
        (["max_qos 0"], "only QoS 0"),
        (["retain_available false", "max_qos 0"], "retains no messages.*only QoS 0"),
    ],
)
def test_a_broker_that_does_less_is_kept_to_and_what_is_lost_is_said(
    mosquitto, listen, make_camera, make_hub, limits, words, protocol
):
    mosquitto.start(*limits)
    listener, rig = listen(), make_camera(mqtt={"protocol": protocol})
    assert re.search(words, until(lambda: rig.problems.get("broker_limits")))
    rig.visit()
    until(lambda: len(listener.events()) == 2)
    make_hub().wait_for_everything(rig)  # though it has missed the camera's "online"
    assert "permission" not in rig.problems
    assert "offline" not in map(bytes.decode, listener.payloads("status"))
