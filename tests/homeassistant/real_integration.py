"""The daemon, Mosquitto with our ACL, and Home Assistant's MQTT integration: `make test-homeassistant`."""

import re

import pytest

from edge.config.detection import Zone
from edge.daemon.preferences import Tuning
from tests.support.home_assistant import HomeAssistant
from tests.support.rig import AFTERMATH_S, walker_pictures
from tests.support.site import LOGINS, PROJECT, start_guarded, url_for
from tests.support.tiny_model import write_tiny_model
from tests.support.waiting import until

HALL = {"name": "Hall", "points": [[0, 0.2], [1, 0.2], [1, 1], [0, 1]]}
CEILING = {"name": "Décor / top #1", "points": [[0, 0], [1, 0], [1, 0.05], [0, 0.05]]}
HALL_SENSOR, CEILING_SENSOR = (f"binary_sensor.door_activity_in_{zone}" for zone in ("hall", "decor_top_1"))
PAGE = {"enabled": True, "url": "http://door.local:8420"}
DIAGNOSTIC = {"category": "diagnostic", "state_class": "measurement"}
ENTITIES = {
    "binary_sensor.door_activity": {"state": "off", "device_class": "motion", "category": None},
    HALL_SENSOR: {"state": "off", "device_class": "motion", "friendly_name": "door Activity in Hall"},
    "binary_sensor.door_tamper": {"state": "off", "device_class": "tamper"},
    "binary_sensor.door_problem": {"state": "off", "device_class": "problem", "category": "diagnostic"},
    "event.door_event": {"event_types": ["activity", "tamper", "cut", "transition", "lighting"]},
    "image.door_snapshot": {"entity_picture": re.compile("/api/image_proxy/image.door_snapshot.*")},
    "switch.door_armed": {"state": "on", "icon": "mdi:shield-home"},
    "button.door_record": {"icon": "mdi:record-rec"},
    "button.door_check_last_clip": {"icon": "mdi:file-search-outline"},
    "button.door_accept_new_view": {"icon": "mdi:image-check-outline"},
    "sensor.door_last_verdict": {"state": "unknown", "device_class": "enum"},
    "sensor.door_frame_rate": DIAGNOSTIC | {"unit_of_measurement": "fps"},
    "sensor.door_lag": DIAGNOSTIC | {"unit_of_measurement": "s", "device_class": "duration"},
    "sensor.door_memory": DIAGNOSTIC | {"unit_of_measurement": "MB", "device_class": "data_size"},
    "sensor.door_disk_free": DIAGNOSTIC | {"unit_of_measurement": "MB", "device_class": "data_size"},
    "sensor.door_clips_waiting": DIAGNOSTIC | {"unit_of_measurement": "clips", "state": "0"},
}


@pytest.fixture
def hub(mosquitto, tmp_path, cleanup):
    start_guarded(mosquitto)
    hub = HomeAssistant(tmp_path / "home-assistant")
    cleanup.callback(hub.stop)
    yield hub.start(mosquitto.port, LOGINS["homeassistant"])
    complaints = [
        line for line in hub.log.splitlines() if re.match(r"ERROR|WARNING:\S*(mqtt|template)", line)
    ]
    assert not complaints, hub.log


@pytest.fixture
def start_camera(make_rig, mosquitto, hub):
    def start(*zones, **groups):
        return make_rig(mqtt={"broker": url_for("door", mosquitto)}, detection={"zones": zones}, **groups)

    return start


def automation_in(page):
    return re.search(r"```yaml\n(alias:.*?)```", (PROJECT / "docs" / page).read_text(), re.DOTALL)[1]


def becomes(hub, entity_id, state):
    until(lambda: hub.state(entity_id) == state)


def test_every_entity_appears_on_one_device_with_its_attributes(hub, start_camera):
    rig = start_camera(HALL).idle()
    becomes(hub, "sensor.door_clips_waiting", "0")
    becomes(hub, "switch.door_armed", "on")
    becomes(hub, HALL_SENSOR, "off")
    entities = hub.entities()
    assert set(entities) == set(ENTITIES)
    for entity_id, wanted in ENTITIES.items():
        entity = entities[entity_id]
        assert entity["device"] == "door"
        assert entity["state"] != "unavailable"
        for name, value in wanted.items():
            assert value.match(entity[name]) if isinstance(value, re.Pattern) else entity[name] == value
        if "unit_of_measurement" in wanted:
            assert float(entity["state"]) >= 0

    rig.daemon.problems.report("camera", "has gone silent")
    rig.daemon.tick()
    becomes(hub, "binary_sensor.door_problem", "on")
    until(lambda: hub.entity("binary_sensor.door_problem").get("camera") == "has gone silent")
    rig.daemon.problems.clear("camera")
    rig.daemon.tick()
    until(lambda: "camera" not in hub.entity("binary_sensor.door_problem"))
    becomes(hub, "binary_sensor.door_problem", "off")
    rig.daemon.states.set_alarms(activity=False, tamper=True)
    becomes(hub, "binary_sensor.door_tamper", "on")

    rig.stop()
    until(lambda: {entity["state"] for entity in hub.entities().values()} == {"unavailable"})


def test_a_walker_reaches_the_phone_once_through_the_automation_in_the_docs(hub, start_camera):
    hub.automate(automation_in("home-assistant.md"))
    rig = start_camera(HALL, CEILING, web=PAGE).idle()
    becomes(hub, CEILING_SENSOR, "off")
    rig.show(walker_pictures()[:22])
    becomes(hub, "binary_sensor.door_activity", "on")
    becomes(hub, HALL_SENSOR, "on")
    assert hub.state(CEILING_SENSOR) == "off"
    event = until(lambda: (event := hub.entity("event.door_event"))["event_type"] and event)
    assert (event["event_type"], event["phase"], event["zones"]) == ("activity", "start", ["Hall"])
    assert event["clips"]
    assert until(lambda: hub.image("image.door_snapshot")).startswith(b"\xff\xd8")
    [notification] = until(hub.notifications)
    assert notification["message"] == "Activity in Hall"
    assert notification["data"]["image"].startswith("/api/image_proxy/image.door_snapshot?token=")
    link = f"{PAGE['url']}/#event={event['id']}"
    assert (notification["data"]["url"], notification["data"]["clickAction"]) == (link, link)

    rig.show(walker_pictures()[22:])
    rig.idle(AFTERMATH_S)
    becomes(hub, "binary_sensor.door_activity", "off")
    becomes(hub, HALL_SENSOR, "off")
    rig.stop()
    becomes(hub, "event.door_event", "unavailable")
    start_camera(HALL, CEILING)
    becomes(hub, "event.door_event", event["state"])  # neither the end nor the restart fired it
    with pytest.raises(AssertionError):
        until(lambda: len(hub.notifications()) > 1, patience_s=3)


def test_a_person_turns_their_sensor_on_and_reaches_the_phone_and_the_sensors_go_with_the_model(
    hub, start_camera, tmp_path
):
    hub.automate(automation_in("labels.md"))
    rig = start_camera(HALL, labels={"model": str(write_tiny_model(tmp_path / "tiny.onnx"))}).idle()
    for label in ("person", "vehicle", "animal"):
        becomes(hub, f"binary_sensor.door_{label}", "off")
    rig.show(walker_pictures()[:22])
    until(lambda: rig.show(walker_pictures()[21:22]) or hub.state("binary_sensor.door_person") == "on")
    assert hub.state("binary_sensor.door_animal") == "off"
    [notification] = until(hub.notifications)
    assert (notification["message"], notification["data"]["url"]) == ("Somebody is there", "/")
    rig.show(walker_pictures()[22:])
    rig.idle(AFTERMATH_S)
    becomes(hub, "binary_sensor.door_person", "off")
    rig.stop()

    start_camera(HALL)
    until(lambda: set(hub.entities()) == set(ENTITIES))


def test_the_buttons_record_check_and_accept_a_view(hub, start_camera, listen):
    heard = listen(login=LOGINS["homeassistant"])
    rig = start_camera().idle()
    becomes(hub, "switch.door_armed", "on")
    hub.call("button.press", "button.door_record")
    [clip] = until(rig.clips)
    hub.call("button.press", "button.door_accept_new_view")
    hub.call("button.press", "button.door_check_last_clip")
    until(lambda: len(heard.objects("reply")) == 3)
    assert [reply.get("error") for reply in heard.objects("reply")] == [None] * 3
    becomes(hub, "sensor.door_last_verdict", "authentic")
    until(lambda: hub.entity("sensor.door_last_verdict").get("clip") == clip.id)


def test_the_switch_stays_off_across_a_restart_of_the_camera(hub, start_camera):
    rig = start_camera()
    becomes(hub, "switch.door_armed", "on")
    hub.call("switch.turn_off", "switch.door_armed")
    becomes(hub, "switch.door_armed", "off")
    rig.stop()
    becomes(hub, "switch.door_armed", "unavailable")
    rig = start_camera()
    becomes(hub, "switch.door_armed", "off")
    assert not rig.daemon.armed
    hub.call("switch.turn_on", "switch.door_armed")
    becomes(hub, "switch.door_armed", "on")


def test_it_comes_back_when_home_assistant_restarts_with_nothing_retained(
    hub, start_camera, listen, mosquitto
):
    start_camera(HALL).idle()
    becomes(hub, "sensor.door_clips_waiting", "0")
    hub.stop()
    camera = listen(login=LOGINS["door"])
    for topic in (
        "homeassistant/device/edgewatch_door/config",
        "edgewatch/door/armed",
        "edgewatch/door/status",
    ):
        camera.client.publish(topic, b"", qos=1, retain=True).wait_for_publish(30)
    hub.start(mosquitto.port, LOGINS["homeassistant"])
    becomes(hub, "switch.door_armed", "on")
    assert set(hub.entities()) == set(ENTITIES)


def test_zones_come_and_go_while_running_and_between_runs(hub, start_camera):
    rig = start_camera(HALL)
    becomes(hub, HALL_SENSOR, "off")
    rig.daemon.tune(Tuning(0.5, (Zone(CEILING["name"], tuple(map(tuple, CEILING["points"]))),)))
    becomes(hub, CEILING_SENSOR, "off")
    becomes(hub, HALL_SENSOR, None)
    rig.daemon.tune(None)
    becomes(hub, HALL_SENSOR, "off")
    becomes(hub, CEILING_SENSOR, None)
    rig.stop()

    start_camera()
    becomes(hub, HALL_SENSOR, None)
    becomes(hub, "switch.door_armed", "on")
    assert set(hub.entities()) == set(ENTITIES) - {HALL_SENSOR}


def test_a_name_with_accents_and_symbols_is_shown_as_written(hub, make_rig, mosquitto):
    hub.stop()
    start_guarded(mosquitto, **{"cafe-tur-1": "secret"})
    hub.start(mosquitto.port, LOGINS["homeassistant"])
    make_rig(name="Café / Tür #1", mqtt={"broker": f"mqtt://cafe-tur-1:secret@127.0.0.1:{mosquitto.port}"})
    becomes(hub, "switch.cafe_tur_1_armed", "on")
    assert hub.entity("switch.cafe_tur_1_armed")["device"] == "Café / Tür #1"
