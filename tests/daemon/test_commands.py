import json
from pathlib import Path

import pytest

from edge.daemon.health import resident_bytes
from tests.support.rig import walker_pictures
from tests.support.videos import assert_playable, encode
from tests.support.waiting import until


@pytest.fixture
def online(broker, listen, make_camera):
    def start(**options):
        listener, rig = listen(), make_camera(**options)
        until(lambda: listener.last("health"))
        return listener, rig

    return start


def test_record_list_send_and_confirm(online):
    listener, rig = online(mqtt={"send_clips": False})
    clip_id = listener.ask("record")["clip"]
    assert len(assert_playable(rig.daemon.store.folder.video(clip_id))) == 60
    assert [(clip["id"], clip["delivery"]) for clip in listener.ask("list")["clips"]] == [(clip_id, "kept")]
    assert not listener.last(f"clip/{clip_id}/manifest")

    assert listener.ask("send", clip=clip_id)["ok"]
    until(lambda: listener.last(f"clip/{clip_id}/0"))
    listener.ask("confirm", clip=clip_id)
    assert rig.clips()[0].delivery == "confirmed"


def test_list_pages_through_events_in_order(online, monkeypatch):
    monkeypatch.setattr("edge.daemon.actions.PAGE_LENGTH", 3)
    listener, rig = online()
    rig.visit()
    rig.visit()
    until(lambda: len(rig.stored_events()) == 4)
    first = listener.ask("list", of="events", after="")
    second = listener.ask("list", of="events", after=first["events"][-1]["serial"])
    assert (first["more"], second["more"]) == (True, False)
    assert first["events"] + second["events"] == rig.stored_events()


def test_check_gives_the_verdict_on_the_latest_clip_or_a_named_one(online):
    listener, rig = online()
    assert listener.ask("check")["error"] == "there is no clip yet"
    rig.show(walker_pictures())
    clip_id = listener.ask("record")["clip"]
    reply = listener.ask("check", deep=True)
    assert (reply["ok"], reply["verdict"], reply["clip"], reply["findings"]) == (
        True,
        "authentic",
        clip_id,
        [],
    )
    assert json.loads(until(lambda: listener.last("verdict")))["verdict"] == "authentic"

    rig.daemon.store.folder.video(clip_id).write_bytes(b"no longer a video")
    reply = listener.ask("check", clip=clip_id)
    assert not reply["ok"]
    assert "not a video" in reply["error"]
    until(lambda: json.loads(listener.last("verdict"))["verdict"] == "inconclusive")


def test_a_check_is_stopped_at_its_limit_of_memory(online):
    listener, _ = online(checks={"memory_limit_mb": 16})
    listener.ask("record")
    assert "more than 16 MB" in listener.ask("check")["error"]


def test_checks_queue_up_to_a_limit_and_are_stopped_at_their_limit_of_time(online):
    listener, rig = online(checks={"time_limit_s": 1})
    clip_id = listener.ask("record")["clip"]
    for number in range(8):
        listener.publish("command", json.dumps({"id": number, "action": "check", "clip": clip_id}))
    until(lambda: any("already waiting" in reply.get("error", "") for reply in listener.objects("reply")))
    rig.until(lambda: len(listener.objects("reply")) == 9)
    assert any("more than 1 s" in reply.get("error", "") for reply in listener.objects("reply"))


def test_what_learn_taught_is_saved(broker, listen, make_rig, state):
    listener, rig = listen(), make_rig(mqtt={"broker": broker.url}).idle()
    until(lambda: listener.last("health"))
    assert listener.ask("learn", duration_s=8)["ok"]
    rig.visit()
    assert not listener.events()
    rig.until((state / "model.npz").exists)


@pytest.mark.parametrize(
    ("payload", "command_id", "cause"),
    [
        (b"record", None, "malformed"),
        (b"\xff\xfe", None, "malformed"),
        (b"[]", None, "Expected `object`"),
        (b'{"id": 7, "action": "reboot"}', 7, "reboot"),
        (b'{"id": "a", "action": "send", "clip": "../device.key"}', "a", "$.clip"),
        (b'{"id": "a", "action": "send", "clip": "gone"}', "a", "there is no clip gone"),
        (b'{"action": "learn", "duration_s": 1e99}', None, "$.duration_s"),
        (b'{"action": "list", "x": ' + b"[" * 4000, None, ""),
        (b'{"action": "list", "x": "' + b"x" * 5000 + b'"}', None, "limit of 4096 bytes"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_command_is_refused_with_its_cause(online, payload, command_id, cause):
    listener, _ = online()
    listener.publish("command", payload)
    (reply,) = until(lambda: listener.objects("reply"))
    assert (reply["ok"], reply["id"]) == (False, command_id)
    assert cause in reply["error"]
    assert listener.ask("list")["ok"]


def test_retained_commands_are_ignored(broker, listen, make_camera):
    listener = listen()
    listener.publish("command", '{"id": "stale", "action": "record"}', retain=True)
    listener.publish("armed/set", "OFF", retain=True)
    rig = make_camera()
    until(lambda: listener.last("health"))
    assert listener.ask("list")["clips"] == []
    assert rig.daemon.armed


def test_a_huge_command_is_never_held_in_memory(mosquitto, listen, launch, tmp_path):
    mosquitto.start("max_packet_size 100000000")
    listener, video = listen(topic="edgewatch/door/reply"), encode(tmp_path / "in.mp4", walker_pictures()[:2])
    analyser = listen(topic="edgewatch/door/health")
    daemon = launch("run", "--source", video, "--broker", mosquitto.url, "--name", "door")
    until(lambda: analyser.last("health"))
    before_bytes = resident_bytes(daemon.process.pid)
    listener.publish("command", bytes(60_000_000))
    assert "limit of 4096 bytes" in until(lambda: listener.objects("reply"))[0]["error"]
    peak_kb = int(Path(f"/proc/{daemon.process.pid}/status").read_text().partition("VmHWM:")[2].split()[0])
    assert peak_kb * 1024 < before_bytes + 30_000_000


def test_a_flood_is_shed_while_alarms_go_out(online):
    listener, rig = online()
    for _ in range(2000):
        listener.client.publish("edgewatch/door/command", '{"action": "record"}')
    until(lambda: rig.daemon.health().lost.get("commands"))
    rig.visit()
    until(lambda: len(listener.events()) == 2)
    assert len([clip for clip in rig.clips() if not clip.events]) <= 10
    assert any("too many" in reply.get("error", "") for reply in listener.objects("reply"))
