"""The camera drops, hangs or outruns the detectors."""

import threading

import pytest

from edge.daemon import service
from edge.daemon.daemon import Daemon
from edge.sources.source import Feed, SourceError
from edge.system.workers import HUNG_AFTER_S
from tests.support.rig import empty_pictures, settings_from, walker_pictures
from tests.support.videos import assert_playable, encode
from tests.support.waiting import HurriedClock, until


@pytest.mark.parametrize("fault", ["stop", "hang"])
def test_an_rtsp_camera_that_fails_is_reported_and_reconnected(
    rtsp, state, cleanup, tmp_path, caplog, monkeypatch, fault
):
    monkeypatch.setattr("edge.sources.opening.network.connecting.READ_TIMEOUT_S", 1.0)
    video = encode(tmp_path / "in.mp4", empty_pictures() * 6)
    rtsp.start(video, login="viewer:hunter2")
    state.mkdir()
    daemon = Daemon(settings_from(source={"url": rtsp.url(login="viewer:hunter2")}), state, HurriedClock())
    daemon.start()
    cleanup.callback(daemon.stop)
    until(lambda: daemon.analyser.frame_count)

    getattr(rtsp, fault)()
    assert f"127.0.0.1:{rtsp.port}" in until(lambda: daemon.health().problems.get("camera"))
    rtsp.stop()
    rtsp.start(video, login="viewer:hunter2")
    seen = daemon.analyser.frame_count
    until(lambda: daemon.analyser.frame_count > seen + 3 and not daemon.health().problems)
    assert "hunter2" not in caplog.text


def test_a_dead_camera_is_tried_ever_more_slowly_and_logged_once(state, cleanup, caplog, monkeypatch):
    pauses_s = []

    class Dead:
        def capture(self, sink, stopping):
            if len(pauses_s) == 7:
                stopping.wait()
            raise SourceError("rtsp://viewer:hunter2@127.0.0.1: refused")

    monkeypatch.setattr("edge.daemon.capture.Capture.pause", lambda _, seconds: pauses_s.append(seconds))
    state.mkdir()
    daemon = Daemon(settings_from(), state, HurriedClock(), [Feed("camera", Dead())])
    daemon.start()
    cleanup.callback(daemon.stop)
    until(lambda: len(pauses_s) == 7)
    assert pauses_s == [1, 2, 4, 8, 16, 30, 30]
    assert caplog.text.count("rtsp://***@127.0.0.1: refused") == 1


def test_an_event_ends_and_its_clip_is_saved_when_the_camera_is_cut_off(make_rig):
    rig = make_rig(simple_detector=True).idle(6)
    rig.show(walker_pictures()[:15])
    rig.until(lambda: len(rig.stored_events()) == 2 and rig.clips())
    assert len(assert_playable(rig.daemon.store.folder.video(rig.clips()[0].id))) >= 65


def test_a_camera_whose_read_never_returns_is_reported_within_15_s(make_rig):
    rig = make_rig(simple_detector=True).idle(1)
    rig.clock.advance(14)
    rig.daemon.tick()
    assert rig.daemon.health().problems == {"camera": "has gone silent"}
    assert not rig.idle(1).daemon.health().problems


def test_a_hung_thread_stops_the_watchdog(make_rig, monkeypatch):
    rig, told = make_rig(simple_detector=True).idle(1), []
    monkeypatch.setattr(service, "Daemon", lambda *arguments: rig.daemon)
    monkeypatch.setattr(service, "notify", lambda **fields: told.append(fields))
    tick = service.Service(lambda: rig.daemon.settings, rig.state, lambda daemon: None)._tick
    tick()
    assert "WATCHDOG" in told.pop()
    rig.clock.advance(HUNG_AFTER_S + 1)  # and the camera's thread gives no sign of life
    tick()
    assert not any("WATCHDOG" in fields for fields in told)
    assert "camera" in rig.daemon.health().problems["threads"]


def test_with_stuck_detectors_frames_are_dropped_but_the_clip_keeps_every_one(make_rig, monkeypatch):
    rig, released = make_rig(simple_detector=True).idle(6), threading.Event()
    rig.show(walker_pictures()[:10])
    pipeline = rig.daemon.analyser._pipeline
    process, analysed = pipeline.process, rig.daemon.analyser.frame_count
    monkeypatch.setattr(pipeline, "process", lambda frame: released.wait() and process(frame))
    rig.show(walker_pictures()[10:20] * 20, wait_for_detectors=False)
    released.set()
    until(lambda: rig.daemon.analyser.latest[0].index == rig.frame_count - 1)
    assert rig.daemon.analyser.frame_count - analysed <= 4
    assert rig.daemon.health().lost["frames_unanalysed"] >= 196
    rig.stop()
    assert sum(len(assert_playable(path)) for path in rig.state.glob("clips/*.mp4")) >= 50 + 5 + 200
