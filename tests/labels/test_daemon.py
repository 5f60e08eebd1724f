"""From the camera to the broker, through the real detectors and the tiny model."""

import json
import shutil
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from edge.core.problems import Problems
from edge.core.values import Box, TrackedBox
from edge.demo.scene import write_video
from edge.labels import labeller
from edge.labels.net import Detection, Net
from edge.mqtt.snapshot import jpeg_of
from edge.sources.frames import frame_from_bgr
from tests.support.command import edgewatch
from tests.support.rig import AFTERMATH_S, RATE_HZ, empty_pictures, walker_pictures
from tests.support.waiting import StillClock, until

PAGE = {"enabled": True, "url": "http://door.local:8420"}


@pytest.fixture
def looks(monkeypatch):
    """Counts the net's runs, and holds each until `go` is set."""
    looks, detect = SimpleNamespace(count=0, go=threading.Event()), Net.detect

    def held(net, picture):
        looks.count += 1
        looks.go.wait(60)
        return detect(net, picture)

    monkeypatch.setattr(Net, "detect", held)
    yield looks
    looks.go.set()


def discovered(heard):
    return json.loads([m for m in list(heard.heard) if m.topic.endswith("/config")][-1].payload)["components"]


def test_the_alarm_goes_first_and_the_label_follows(broker, listen, make_rig, model, looks):
    heard, rig = (
        listen(),
        make_rig(mqtt={"broker": broker.url}, labels={"model": str(model)}, web=PAGE).idle(),
    )
    assert looks.count == 0
    rig.show(walker_pictures()[:22])
    [start] = until(lambda: looks.count and heard.events())
    assert (start["labels"], start["link"]) == ([], f"http://door.local:8420/#event={start['id']}")
    assert heard.last("label/person") == b"OFF"

    looks.go.set()
    until(lambda: rig.show(walker_pictures()[21:22]) or heard.objects("label"))
    [label] = heard.objects("label")
    assert (label["label"], label["id"], label["link"]) == ("person", start["id"], start["link"])
    until(lambda: heard.last("label/person") == b"ON" and rig.stored_events()[0]["labels"] == ["person"])
    assert heard.last("label/animal") == b"OFF"

    rig.show(walker_pictures()[22:])
    rig.idle(AFTERMATH_S)
    until(lambda: len(heard.events()) == 2 and heard.last("label/person") == b"OFF")
    assert [(event["phase"], event["labels"]) for event in heard.events()] == [
        ("start", []),
        ("end", ["person"]),
    ]
    assert len(heard.objects("label")) == 1

    assert discovered(heard)["person"]["state_topic"] == "edgewatch/door/label/person"
    rig.stop()
    make_rig(mqtt={"broker": broker.url})
    until(lambda: heard.last("label/person") == b"")
    until(lambda: discovered(heard).get("person") == {"platform": "binary_sensor"})


def test_a_label_that_comes_after_the_end_is_still_told_with_its_picture(
    broker, listen, make_rig, model, looks, monkeypatch
):
    sighting = SimpleNamespace(label="person", track_id=1, box=Box(0, 0, 1, 1), is_best_look=True)
    sighting.frame = frame_from_bgr(walker_pictures()[15][:50, :50], 0, 0)
    monkeypatch.setattr(labeller, "load_net", lambda *_: object())
    monkeypatch.setattr(labeller.Recogniser, "process", lambda *_: looks.go.wait(60) and [sighting])
    heard, rig = listen(), make_rig(mqtt={"broker": broker.url}, labels={"model": str(model)}).idle()
    rig.visit()
    until(lambda: len(heard.events()) == 2 and heard.last("snapshot"))
    looks.go.set()
    until(
        lambda: rig.idle(0.1) and heard.objects("label") and rig.stored_events()[-1]["labels"] == ["person"]
    )
    assert heard.last("snapshot") == jpeg_of(sighting.frame.picture(), 640)
    assert set(heard.payloads("label/person")) == {b"OFF"}


def test_without_its_model_alarms_go_on_and_a_mended_one_is_taken_up(make_rig, model, tmp_path):
    rig = make_rig(labels={"model": str(tmp_path / "late.onnx")}).idle()
    rig.visit()
    assert "late.onnx: No such file" in until(lambda: rig.problems.get("labels"))
    assert [event["labels"] for event in until(lambda: rig.stored_events()[1:])] == [[]]
    shutil.copy(model, tmp_path / "late.onnx")
    worker = next(worker for worker in rig.daemon.workers if worker.name == "labeller")
    until(lambda: worker.wake() or "labels" not in rig.problems)


def test_in_a_crowd_the_net_keeps_to_its_share(model, monkeypatch):
    clock, busy_s = StillClock(), [0.0]

    def look(*_):
        busy_s[0] += 0.5
        clock.advance(0.5)
        return []

    monkeypatch.setattr(labeller, "load_net", lambda *_: SimpleNamespace(detect=look))
    monkeypatch.setattr(time, "thread_time", lambda: busy_s[0])
    worker = labeller.Labeller(model, 0.2, clock, Problems(clock))
    worker.pause = lambda seconds: clock.advance(max(seconds, 0))
    began_s = clock.now_s()
    for number in range(100):
        frame = frame_from_bgr(empty_pictures()[0], number, clock.now_s())
        worker.offer(frame, (TrackedBox(number, Box(0.4, 0.4, 0.6, 0.6)),), "event")
        worker.turn()
    assert busy_s[0] == 50 == pytest.approx(0.2 * (clock.now_s() - began_s) + labeller.BURST_CPU_S)


def test_somebody_who_keeps_still_is_in_view_for_as_long_as_the_net_finds_them(model, monkeypatch):
    box, found = Box(0.1, 0.1, 0.9, 0.9), [Detection("person", 0.9, Box(0.2, 0.1, 0.8, 0.9))]
    monkeypatch.setattr(labeller, "load_net", lambda *_: SimpleNamespace(detect=lambda picture: found))
    worker = labeller.Labeller(model, 1.0, clock := StillClock(), Problems(clock))
    worker.pause = worker.rest = lambda seconds: None

    def show(picture, times_s, tracks=()):
        for time_s in times_s:
            worker.offer(frame_from_bgr(picture, time_s, time_s), tracks, "event" if tracks else None)
            worker.turn()
            list(worker.sightings())
        return worker.in_view

    empty, taken = empty_pictures()[0], empty_pictures()[0][::-1].copy()
    assert not show(empty, range(5))
    assert show(taken, [5], (TrackedBox(1, box),)) == show(taken, range(6, 200)) == {"person"}
    found.clear()  # what is left there is a parcel
    assert not show(taken, range(200, 211))


def test_with_labels_off_nothing_is_imported_and_events_are_as_they_were(make_rig):
    program = "import sys, edge.cli.run, edge.cli.scan; sys.exit('edge.labels' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
    rig = make_rig(simple_detector=True).idle(1)
    rig.visit()
    assert not {"labels", "link"} & set(until(rig.stored_events)[-1])


def test_scan_shows_labels_and_goes_on_without_its_model(model, tmp_path):
    video = write_video(tmp_path / "walk.mp4", [*empty_pictures() * 2, *walker_pictures()], RATE_HZ)
    settings = tmp_path / "settings.yaml"
    settings.write_text("labels: {model: beside.onnx}")
    result = edgewatch("scan", video, "--json", "--config", settings)
    assert (result.returncode, json.loads(result.stdout)["labels"]) == (0, [])
    assert result.stderr.count("\n") == result.stderr.count(f"{tmp_path}/beside.onnx: No such file") == 1
    shutil.copy(model, tmp_path / "beside.onnx")
    heading, row = edgewatch("scan", video, "--config", settings).stdout.splitlines()
    assert row[heading.index("LABELS") :].startswith("person  ")
