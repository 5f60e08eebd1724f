"""The MQTT contract, as a subscriber sees it."""

import json
from datetime import datetime

import cv2
import numpy as np
import pytest

from edge.mqtt.payloads import MAX_PACKET_BYTES
from tests.support.rig import walker_pictures
from tests.support.videos import assert_playable
from tests.support.waiting import until


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_visit_gives_an_event_states_a_snapshot_and_clips(broker, listen, make_rig, tmp_path, protocol):
    listener, rig = listen(), make_rig(mqtt={"broker": broker.url, "protocol": protocol}).idle()
    until(lambda: listener.last("health"))
    came_s = rig.visit()
    until(lambda: len(listener.events()) == 2 and listener.payloads("activity")[-1] == b"OFF")

    start, end = listener.events()
    assert {
        "v",
        "id",
        "camera",
        "kind",
        "phase",
        "time",
        "detectors",
        "zones",
        "boxes",
        "clips",
        "reason",
    } <= {*start}
    assert (start["phase"], end["phase"], start["id"], start["camera"]) == ("start", "end", end["id"], "door")
    assert datetime.fromisoformat(start["time"]).timestamp() == pytest.approx(came_s, abs=2)
    assert start["time"].endswith("Z")
    assert start["boxes"]
    assert start["clips"] == end["clips"][:1]
    assert listener.payloads("activity") == [b"OFF", b"ON", b"OFF"]

    clip = f"clip/{start['clips'][0]}"
    (manifest,) = until(lambda: listener.objects(f"{clip}/manifest"))
    until(lambda: listener.last(f"{clip}/{manifest['chunks'] - 1}"))
    (tmp_path / "clip.mp4").write_bytes(
        b"".join(listener.last(f"{clip}/{n}") for n in range(manifest["chunks"]))
    )
    assert len(assert_playable(tmp_path / "clip.mp4")) >= 80
    assert manifest["events"] == [start["id"]]
    assert max(len(heard.payload) + len(heard.topic) + 16 for heard in listener.heard) < MAX_PACKET_BYTES

    late = listen()
    until(lambda: all(map(late.last, ("status", "activity", "tamper", "armed", "health", "snapshot"))))
    assert [late.last(topic) for topic in ("status", "activity", "tamper", "armed")] == [
        b"online",
        b"OFF",
        b"OFF",
        b"ON",
    ]
    assert cv2.imdecode(np.frombuffer(late.last("snapshot"), np.uint8), cv2.IMREAD_COLOR).shape == (
        120,
        160,
        3,
    )
    assert not late.payloads("event")


def test_a_stop_ends_the_open_event_sends_its_clip_and_says_offline(broker, listen, make_camera):
    listener, rig = listen(), make_camera()
    until(lambda: listener.last("health"))
    rig.show(walker_pictures()[:15])
    rig.stop()
    until(lambda: listener.last("status") == b"offline")
    assert [event["phase"] for event in listener.events()] == ["start", "end"]
    assert listener.last("activity") == b"OFF"
    assert_playable(rig.daemon.store.folder.video(listener.events()[1]["clips"][-1]))


def test_disarmed_nothing_is_raised_or_filmed_even_after_a_restart(broker, listen, make_camera):
    listener, rig = listen(), make_camera()
    until(lambda: listener.last("health"))
    listener.publish("armed/set", "off")
    until(lambda: listener.last("armed") == b"OFF")
    rig.visit()
    rig.stop()
    rig = make_camera()
    rig.visit()
    assert not rig.daemon.armed
    assert not (listener.events() or rig.clips() or listener.last("snapshot"))


def test_arming_raises_nothing_by_itself_but_movement_after_it_does(make_rig):
    rig = make_rig(simple_detector=True)
    rig.daemon.set_armed(False)
    rig.show(walker_pictures())
    rig.idle(1).daemon.set_armed(True)
    assert not rig.idle(1).daemon.states.activity
    rig.show(walker_pictures()[10:12])
    assert rig.daemon.states.activity
    rig.daemon.set_armed(False)
    assert [event["phase"] for event in until(lambda: rig.stored_events()[1:] and rig.stored_events())] == [
        "start",
        "end",
    ]


def test_a_covered_lens_is_one_short_recording_and_accepting_the_view_ends_it(broker, listen, make_rig):
    listener, rig = listen(), make_rig(mqtt={"broker": broker.url}).idle()
    rng = np.random.default_rng(0)
    cloth = [rng.normal((60, 70, 110), 2, (120, 160, 3)).astype(np.uint8) for _ in range(37)]
    rig.show(cloth * 12)
    (start,) = until(lambda: listener.events("tamper"))
    assert start["reason"] == "covered"
    until(lambda: listener.last("tamper") == b"ON")
    assert listener.ask("accept_view")["ok"]
    rig.show(cloth)
    until(lambda: listener.last("tamper") == b"OFF")
    assert sum(clip.duration_s for clip in rig.clips() if start["id"] in clip.events) < 25


def test_any_name_gets_safe_topics(broker, listen, make_camera):
    listener = listen(camera="cafe-tur-1")
    make_camera(name="Café / Tür #1").visit()
    assert until(listener.events)[0]["camera"] == "Café / Tür #1"


def test_without_a_broker_it_records_and_queues_nothing(make_rig):
    rig = make_rig(simple_detector=True).idle(6)
    rig.visit()
    assert until(rig.clips)[0].delivery == "kept"
    assert (rig.daemon.health().backlog_events, rig.problems) == (0, {})


def test_health_has_rates_lag_disk_and_backlog(broker, listen, make_camera):
    listener, rig = listen(), make_camera()
    until(
        lambda: (
            rig.idle(5) and listener.last("health") and json.loads(listener.last("health"))["uptime_s"] > 20
        )
    )
    health = json.loads(listener.last("health"))
    assert (health["ok"], health["problems"], health["backlog_events"], health["backlog_clips"]) == (
        True,
        {},
        0,
        0,
    )
    assert 0 < health["fps"] <= 10.5
    assert health["disk_free_bytes"] > 0 <= health["lag_s"]
