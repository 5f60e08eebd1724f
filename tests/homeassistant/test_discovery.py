"""What Home Assistant would find on a real broker. real_integration.py puts it before the real one."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.config.detection import Zone
from edge.daemon.preferences import Tuning
from edge.daemon.states import MAX_REMOVED_ZONES
from edge.mqtt.discovery import discovery_payload
from edge.mqtt.payloads import MAX_CHUNK_BYTES
from edge.mqtt.topics import Topics
from tests.support.waiting import until

CONFIG = "homeassistant/device/edgewatch_door/config"
WHOLE_FRAME = ((0, 0), (1, 0), (1, 1), (0, 1))
REMOVAL = {"platform": "binary_sensor"}


def zone(name, mode="watch"):
    return {"name": name, "points": WHOLE_FRAME, "mode": mode}


def configs(heard, topic=CONFIG):
    return [json.loads(message.payload) for message in list(heard.heard) if message.topic == topic]


def components(heard):
    return until(lambda: configs(heard))[-1]["components"]


@pytest.fixture
def start(make_rig, broker):
    return lambda *zones, **mqtt: make_rig(mqtt={"broker": broker.url, **mqtt}, detection={"zones": zones})


def test_a_latecomer_finds_the_device_and_a_state_for_each_sensor(start, listen):
    early = listen()
    start(zone("Path"), zone("Tree", "ignore")).daemon.tick()
    until(lambda: configs(early) and early.last("health") and early.last("zone/Path"))
    late = listen()
    found = components(late)
    assert {key for key in found if key.startswith("zone_")} == {"zone_Path"}
    assert configs(late)[0]["availability_topic"] == "edgewatch/door/status"
    wanted = {
        c["state_topic"] for key, c in found.items() if "state_topic" in c and key not in ("event", "verdict")
    }
    until(lambda: wanted <= {message.topic for message in list(late.heard) if message.retained})


def test_each_diagnostic_reads_a_field_that_health_has(start, listen):
    heard = listen()
    start().daemon.tick()
    health = until(lambda: heard.objects("health"))[0]
    templates = [c["value_template"] for c in components(heard).values() if "entity_category" in c]
    fields = {template.partition("value_json.")[2].split()[0] for template in templates}
    assert len(fields) > 3
    assert fields <= set(health)


def test_the_controls_send_what_the_daemon_understands(start, listen):
    heard = listen()
    rig = start().idle(2)
    found = components(heard)
    for number, button in enumerate(("record", "accept_view"), 1):
        heard.client.publish(found[button]["command_topic"], found[button]["payload_press"])
        until(lambda number=number: len(heard.objects("reply")) == number)
    assert [reply["ok"] for reply in heard.objects("reply")] == [True, True]
    assert len(rig.clips()) == 1

    heard.client.publish(found["armed"]["command_topic"], "OFF")
    until(lambda: heard.last("armed") == b"OFF")
    rig.stop()
    before = len(heard.payloads("armed"))
    start()
    assert set(until(lambda: heard.payloads("armed")[before:])) == {b"OFF"}


def test_all_is_sent_again_when_home_assistant_starts(start, listen):
    heard = listen()
    start(discovery_prefix="my/ha")
    topic = "my/ha/device/edgewatch_door/config"
    until(lambda: configs(heard, topic))
    heard.client.publish("my/ha/status", "online")
    until(lambda: len(configs(heard, topic)) == 2 and len(heard.payloads("armed")) == 2)
    until(lambda: heard.payloads("status")[:2] == [b"online"] * 2)


def test_all_is_sent_again_to_a_broker_that_has_forgotten(start, listen, broker):
    heard = listen()
    rig = start(zone("Path"))
    components(heard)
    heard.close()
    broker.start()
    heard = listen()
    rig.until(lambda: configs(heard) and heard.last("zone/Path") and heard.last("status") == b"online")


def test_a_zone_that_goes_is_removed_at_once_or_on_the_next_start(start, listen):
    heard = listen()
    rig = start(zone("Path"), zone("Gate"))
    until(lambda: heard.last("zone/Gate"))
    rig.daemon.tune(Tuning(0.5, (Zone("Path", WHOLE_FRAME),)))
    until(lambda: components(heard)["zone_Gate"] == REMOVAL and heard.last("zone/Gate") == b"")
    rig.stop()

    start(zone("Gate"))
    until(lambda: components(heard).get("zone_Path") == REMOVAL and heard.last("zone/Path") == b"")
    assert components(heard)["zone_Gate"]["state_topic"] == "edgewatch/door/zone/Gate"


def test_renaming_zones_for_ever_does_not_grow_the_message(start, listen):
    heard = listen()
    states = start().daemon.states
    for number in range(3 * MAX_REMOVED_ZONES + 1):
        states.set_zones([Zone(f"z{number}", WHOLE_FRAME)])
    until(lambda: f"zone_z{number}" in components(heard))
    assert list(components(heard).values()).count(REMOVAL) == MAX_REMOVED_ZONES


def test_with_discovery_off_it_keeps_to_its_own_topics(start, listen):
    heard = listen()
    rig = start(discovery=False)
    until(lambda: heard.last("armed"))
    rig.stop()
    until(lambda: heard.last("status") == b"offline")
    assert all(message.topic.startswith("edgewatch/door/") for message in heard.heard)


names = st.text(min_size=1, max_size=64)


@given(names, st.lists(names, max_size=32))
def test_any_names_give_a_message_that_home_assistant_can_take(name, zones):
    payload = discovery_payload(
        name, Topics(name), zones, ["x" * 60 + str(n) for n in range(MAX_REMOVED_ZONES)]
    )
    config = json.loads(payload)
    assert len(payload) < MAX_CHUNK_BYTES
    assert config["device"]["name"] == name
    live = [component for component in config["components"].values() if component != REMOVAL]
    assert len({component["unique_id"] for component in live}) == len(live)
    topics = "".join(value for c in live for key, value in c.items() if key.endswith("_topic"))
    assert topics.isascii()
    assert not set(topics) & set("#+ ")
