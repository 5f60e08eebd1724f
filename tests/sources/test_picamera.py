import threading

import cv2
import numpy as np
import pytest

from edge.config.source import SourceSettings
from edge.recording.mp4 import write_mp4
from edge.sources.choose import feeds_for
from edge.sources.source import SourceError
from tests.support.picamera import install_camera
from tests.support.rig import walker_pictures
from tests.support.videos import Collector, assert_playable
from tests.support.waiting import StillClock

SETTINGS = SourceSettings(width=320, height=240, fps=10, lens_dioptres=0.5)


@pytest.fixture
def filmed(monkeypatch):
    """A camera that gave six seconds of video, and then hung."""
    clock, sink, pictures = StillClock(), Collector(), walker_pictures((320, 240)) * 2
    camera = install_camera(monkeypatch, pictures, clock)
    camera.close.side_effect = lambda: sink.troubles.append("closed")
    (feed,) = feeds_for(SETTINGS, clock)
    with pytest.raises(SourceError, match="has stopped"):
        feed.source.capture(sink, threading.Event())
    return camera, sink, pictures


def test_padding_never_reaches_the_detectors_or_the_snapshot(filmed):
    _, sink, pictures = filmed
    frame = sink.frames[-15]
    luma, red, blue = cv2.split(cv2.cvtColor(pictures[frame.index], cv2.COLOR_BGR2YCrCb))
    assert cv2.absdiff(frame.y, luma).max() <= 3
    for plane, truth in ((frame.u, blue), (frame.v, red)):
        assert cv2.absdiff(plane, truth[::2, ::2].copy()).max() <= 4
    assert cv2.absdiff(frame.picture(), pictures[frame.index]).mean() < 2


def test_packets_make_a_clip_on_the_same_timeline_as_the_frames(filmed, tmp_path):
    _, sink, _ = filmed
    write_mp4(tmp_path / "clip.mp4", sink.packets)
    assert len(assert_playable(tmp_path / "clip.mp4")) == len(sink.packets) >= 58
    assert sum(packet.keyframe for packet in sink.packets) >= 6
    for frame in sink.frames[:-2]:
        assert sink.packets[frame.index].time_s == pytest.approx(frame.time_s, abs=1e-4)


def test_the_first_seconds_of_swinging_exposure_are_recorded_but_not_analysed(filmed):
    _, sink, _ = filmed
    assert np.isclose(sink.frames[0].time_s - sink.packets[0].time_s, 2.0, atol=0.15)


def test_the_camera_is_asked_for_little_memory_a_fixed_rate_and_a_fixed_focus(filmed):
    camera, _, _ = filmed
    asked = camera.configure.call_args.args[0]
    assert asked["main"] == {"size": (320, 240), "format": "YUV420"}
    assert asked["controls"] == {"FrameDurationLimits": (100_000, 100_000), "LensPosition": 0.5}
    assert all(request.release.call_count == 1 for request in camera.requests)


def test_a_hang_is_reported_before_the_close_that_may_never_return(filmed):
    camera, sink, _ = filmed
    assert sink.troubles == ["the Pi camera has stopped; check its cable", "closed"]
    assert [call[0] for call in camera.method_calls[-3:]] == ["cancel_all_and_flush", "stop_encoder", "close"]


@pytest.mark.parametrize("error", [RuntimeError, IndexError])
def test_no_camera_is_a_fault_to_retry(monkeypatch, error):
    install_camera(monkeypatch, [], StillClock())

    def absent(number):
        raise error

    monkeypatch.setattr("picamera2.Picamera2", absent)
    with pytest.raises(SourceError, match="missing or in use"):
        feeds_for(SETTINGS, StillClock())[0].source.capture(Collector(), threading.Event())
