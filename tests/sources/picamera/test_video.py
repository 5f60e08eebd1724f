"""What the Pi camera gives, through the real picamera2."""

import cv2
import numpy as np
import pytest

from edge.recording.mp4 import write_mp4
from tests.support.rig import walker_pictures
from tests.support.videos import assert_playable


@pytest.mark.parametrize("model", [4, 5])
def test_packets_make_a_clip_on_the_timeline_of_the_frames(pi, film, model, tmp_path):
    pi.boot(model).attach()
    pictures = walker_pictures((320, 240))
    filming = film().start().show(pictures)
    filming.close()
    write_mp4(tmp_path / "clip.mp4", filming.packets)
    assert len(assert_playable(tmp_path / "clip.mp4")) == len(pictures)
    assert sum(packet.keyframe for packet in filming.packets) >= 3
    # The first seconds, of swinging exposure, are recorded but not analysed.
    assert filming.frames[0].time_s - filming.packets[0].time_s == pytest.approx(2, abs=0.11)
    for frame in filming.frames:
        assert filming.packets[frame.index].time_s == pytest.approx(frame.time_s, abs=1e-4)

    # The padding of the rows reaches neither the detectors nor the snapshot.
    frame = filming.frames[0]
    luma, red, blue = cv2.split(cv2.cvtColor(pictures[frame.index], cv2.COLOR_BGR2YCrCb))
    assert cv2.absdiff(frame.y, luma).max() <= 3
    for plane, truth in ((frame.u, blue), (frame.v, red)):
        assert cv2.absdiff(plane, cv2.resize(truth, (160, 120), interpolation=cv2.INTER_AREA)).max() <= 4
    assert cv2.absdiff(frame.picture(), pictures[frame.index]).mean() < 2


@pytest.mark.parametrize(("width", "height"), [(640, 480), (1280, 720)], ids=["Rec.601", "Rec.709"])
def test_the_snapshot_has_the_scenes_colours(pi, film, width, height):
    pi.boot(4).attach()
    colours = np.array([[(30, 30, 220), (30, 220, 30), (220, 30, 30), (128, 128, 128)]], np.uint8)
    bars = np.repeat(np.repeat(colours, 9, axis=0), 16, axis=1)
    picture = film(width=width, height=height, fps=2).start().show([bars] * 6).frames[0].picture()
    assert np.abs(picture[100, 80::160].astype(int) - colours[0]).max() <= 2


def test_a_frame_that_nobody_wants_is_not_fetched(pi, film):
    pi.boot(4).attach()
    filming = film(rate_hz=1).start().show([None] * 22)
    before, seen = pi.synced_bytes, len(filming.frames)
    filming.show([None] * 5)
    assert len(filming.frames) == seen
    main, small = pi.camera.streams  # and none of the sensor's raw frames
    assert pi.synced_bytes - before == 5 * 2 * (main.frame_size + small.frame_size)  # picamera2's own


def test_the_hardware_encoder_is_told_the_frame_rate(pi, film):
    pi.boot(4).attach()
    film(fps=15).attempt()
    assert pi.encoder.told_fps == 15


def test_a_slow_camera_gets_time_for_the_frames_that_libcamera_holds_back(pi, film):
    pi.boot(4).attach()
    filming = film(fps=2).start()
    filming.clock.advance(10 / 2)
    filming.show([None] * 8)
    assert filming.frames[0].time_s - filming.packets[0].time_s >= 2
    assert not filming.troubles
