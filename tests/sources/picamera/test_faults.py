"""Each fault is named for what it is, and can be retried for ever."""

import gc
import os
import sys
import threading
import time
from types import SimpleNamespace
from unittest.mock import patch

import psutil
import pytest

from edge.sources.opening.picamera.survey import pi_cameras, webcams
from edge.sources.source import SourceError
from tests.support.waiting import until

STRAYS = 5  # files or threads that what is left of other tests may add to the process meanwhile


def assert_flat(filming, cause, retries):
    def held_after(attempts):
        # Each close waits for one turn of picamera2's listener, which is 0.2 s.
        with patch("selectors.EpollSelector.select", lambda self, timeout: time.sleep(0.0005) or []):
            for _ in range(attempts):
                with pytest.raises(SourceError, match=cause):
                    filming.attempt()
        gc.collect()
        return {"files": psutil.Process().num_fds(), "threads": threading.active_count()}

    assert retries > 2 * STRAYS
    first = held_after(2)
    gc.freeze()
    last = held_after(retries)
    assert all(last[kind] <= first[kind] + STRAYS for kind in first), f"from {first} to {last}"
    assert not sys.modules["picamera2"].Picamera2._cm.running, "picamera2's listener was left running"


def test_a_missing_camera_is_found_when_it_comes(pi, film):
    pi.boot(4)
    filming = film()
    assert_flat(filming, "missing; check its cable", 1000)
    pi.attach()
    assert filming.start().show([None] * 2).packets


def test_a_camera_that_another_program_has(pi, film):
    pi.boot(4).attach().camera.acquire()
    assert_flat(film(), "in use", 1000)


def test_a_picture_too_large_for_the_hardware_encoder(pi, film):
    pi.boot(4).attach()
    filming = film(width=2304, height=1296)
    assert_flat(filming, "at most 1920x1080, not 2304x1296", 20)


def test_no_memory_for_the_buffers(pi, film):
    pi.boot(4).attach().heap_bytes = 1000
    assert_flat(film(), "no memory for its buffers", 20)


def test_a_hang_is_reported_before_the_close_that_may_never_return(pi, film):
    pi.boot(4).attach()
    filming = film().start().show([None] * 5)
    pi.camera.release = lambda: filming.troubles.append("closed")
    until(lambda: len(filming.packets) == 5)
    filming.clock.advance(6)
    assert filming.fault() == "the Pi camera has stopped; check its cable"
    assert filming.troubles == [filming.fault(), "closed"]


def test_a_stuck_encoder_is_not_blamed_on_the_cable(pi, film):
    pi.boot(4).attach()
    filming = film().start().show([None] * 25)
    pi.encoder.is_stuck = True
    for count in range(len(filming.frames) + 1, len(filming.frames) + 7):
        filming.clock.advance(0.1)
        pi.expose(None, filming.clock.now_s() - 679)
        until(lambda count=count: len(filming.frames) == count)
    filming.clock.advance(6)
    assert filming.fault() == "the Pi camera's encoder has stopped"


def test_nor_is_one_that_raises(pi, film, monkeypatch):
    pi.boot(5).attach()
    filming = film().start()
    monkeypatch.setattr("av.VideoFrame", SimpleNamespace(from_numpy_buffer=lambda array, format: None))
    pi.expose(None, 1)
    assert "encoder failed: TypeError" in filming.fault()


def test_a_pi_5_whose_devices_come_late(pi, film, monkeypatch):
    monkeypatch.setenv("LIBCAMERA_RPI_CONFIG_FILE", "/usr/share/libcamera/pipeline/rpi/vc4/rpi_apps.yaml")
    filming = film()
    with pytest.raises(SourceError, match="missing"):
        filming.attempt()
    pi.boot(5).attach()
    filming.start().show([None] * 10).close()
    assert len(filming.packets) == 10
    assert "vc4" not in os.environ.get("LIBCAMERA_RPI_CONFIG_FILE", "")


@pytest.fixture
def used(monkeypatch):
    """The webcams that have been run."""
    devices = []

    def webcam(settings, clock):
        return SimpleNamespace(capture=lambda *_: devices.append(settings.url))

    monkeypatch.setattr("edge.sources.choose._webcam", webcam)
    return devices


def test_with_only_a_webcam_that_is_used_unless_a_pi_camera_is_named(pi, film, used):
    pi.boot(4)
    filming = film()
    with pytest.raises(SourceError, match="missing"):
        filming.attempt()
    device = pi.plug_in_webcam()
    filming.attempt()
    with pytest.raises(SourceError, match="missing"):
        film(url="picamera:0").attempt()
    assert used == webcams() == [device]
    assert pi_cameras() == []


def test_a_webcam_never_hides_the_loss_of_the_pi_camera(pi, film, used, monkeypatch):
    pi.boot(4).attach().plug_in_webcam()
    (filming := film()).attempt()
    monkeypatch.setattr("tests.support.libcamera.attached", [])
    for _ in range(2):
        with pytest.raises(SourceError, match="missing"):
            filming.attempt()
    assert not used
