"""The doctor on the settings, the camera, the disk and the clock, and as a command."""

import os
from pathlib import Path

import numpy as np
import pytest

from edge.config.load import load_settings
from edge.config.recording import RecordingSettings
from edge.config.source import SourceSettings
from edge.core.clock import Clock
from edge.doctor.camera import examine_camera
from edge.doctor.clock import examine_clock
from edge.doctor.disk import examine_disk
from edge.doctor.settings import examine_settings
from edge.recording import folder as clip_folder
from edge.system.files import lock_state
from tests.support.command import assert_refused, edgewatch
from tests.support.rig import empty_pictures
from tests.support.videos import encode
from tests.support.waiting import StillClock


def said(diagnoses):
    return "\n".join(f"{diagnosis.level} {diagnosis.fact}; {diagnosis.mend}" for diagnosis in diagnoses)


@pytest.fixture
def camera(state):
    return lambda url, **more: said(examine_camera(SourceSettings(url=str(url), **more), state, Clock()))


@pytest.fixture
def disk(state):
    return lambda **settings: said(examine_disk(RecordingSettings(**settings), state))


@pytest.fixture
def hallway(tmp_path):
    return encode(tmp_path / "hallway.mp4", empty_pictures())


def test_a_sound_set_up_passes_and_nothing_is_written(hallway, broker, state):
    result = edgewatch("doctor", "--source", hallway, "--broker", broker.url, "--name", "Café / Tür #1")
    assert (result.returncode, result.stderr) == (0, ""), result.stdout
    passed = {line.split()[1] for line in result.stdout.splitlines() if line.startswith("ok")}
    assert passed >= {"settings", "camera", "broker", "disk"}
    assert "edgewatch/cafe-tur-1/#" in result.stdout
    assert "10 frames a second" in result.stdout
    assert not state.exists()


def test_every_failure_is_reported_with_its_mend_and_without_the_password(mosquitto, tmp_path):
    (config := tmp_path / "door.yaml").write_text("recording: {min_free_mb: 999999999}")
    login = f"door:hunter2@127.0.0.1:{mosquitto.port}"
    result = edgewatch(
        "doctor", "--config", config, "--source", f"rtsp://{login}/0", "--broker", f"mqtt://{login}"
    )
    lines = result.stdout.splitlines()
    failures = [number for number, line in enumerate(lines) if line.startswith("FAIL")]
    assert result.returncode == 1
    assert [lines[number].split()[1] for number in failures] == ["camera", "broker", "disk"]
    assert all(lines[number + 1].lstrip().startswith("mend: ") for number in failures)
    assert "hunter2" not in result.stdout + result.stderr


def test_a_bad_file_is_a_finding_and_a_bad_option_is_refused(tmp_path):
    (config := tmp_path / "door.yaml").write_text("mqtt:\n  brokr: x\n")
    result = edgewatch("doctor", "--config", config)
    assert result.returncode == 1
    assert 'line 2: unknown setting "mqtt.brokr"; did you mean "broker"?' in result.stdout.splitlines()[0]
    assert_refused(edgewatch("doctor", "--name", ""), "--name")


@pytest.mark.parametrize(
    ("text", "mode", "words"),
    [
        ("mqtt: {password: x}", 0o644, "chmod o-r"),
        ("source: {url: 'rtsp://me:x@camera/0'}", 0o644, "chmod o-r"),
        ("mqtt: {password: x}", 0o640, None),
        ("web: {enabled: yes}", 0o644, None),
        ("web: {enabled: yes, host: 0.0.0.0}", 0o644, "FAIL the page needs a password"),
        ("web: {enabled: yes, password_file: gone}", 0o644, "gone: No such file"),
    ],
)
def test_unwise_settings(tmp_path, text, mode, words):
    (path := tmp_path / "door.yaml").write_text(text)
    path.chmod(mode)
    settings = load_settings(path)
    _, *remarks = examine_settings(path, settings, settings)
    assert words in said(remarks) if words else not remarks


def test_cameras_that_are_missing_blank_or_slow(camera, tmp_path):
    assert "FAIL" in (text := camera("/dev/video99"))
    assert "plug the camera in" in text
    assert "set source.url" in camera(tmp_path / "gone.mp4")
    assert "lens cap" in camera(encode(tmp_path / "black.mp4", [np.zeros((120, 160, 3), np.uint8)] * 5))
    assert "warn the camera sends only 1.0" in camera(
        encode(tmp_path / "slow.mp4", empty_pictures()[:3], rate_hz=1)
    )


def test_a_network_camera_its_login_and_its_path(camera, rtsp, hallway):
    rtsp.start(hallway, hallway, login="admin:secret")
    both = camera(rtsp.url(0), analysis_url=rtsp.url(1), username="admin", password="secret")
    assert [line.partition(" sends")[0] for line in both.splitlines()] == [
        "ok the camera",
        "ok the sub-stream",
    ]
    assert "set source.username" in camera(rtsp.url(0, "admin:guess"))
    assert "camera's manual" in camera(rtsp.url(7, "admin:secret"))


def test_a_local_camera_is_left_to_the_daemon_only_while_that_has_it_open(camera, state):
    with lock_state(state):
        assert camera("/dev/zero").startswith("FAIL")
        with Path("/dev/zero").open("rb"):
            assert camera("/dev/zero").startswith("skip the running daemon")


def test_a_clips_folder_that_is_missing_unmounted_or_swapped(disk, state, tmp_path, monkeypatch):
    clips = tmp_path / "usb/door"
    assert "install -d" in disk(directory=str(clips))
    (fstab := tmp_path / "fstab").write_text(f"LABEL=clips {clips.parent} ext4 nofail\n")
    monkeypatch.setattr(clip_folder, "FSTAB", fstab)
    assert f"sudo mount {clips.parent}" in disk(directory=str(clips))

    fstab.unlink()
    clips.mkdir(parents=True)
    assert disk(directory=str(clips)).startswith(f"ok {clips} has")
    assert not list(clips.iterdir())
    state.mkdir()
    clip_folder.ClipFolder(state, str(clips)).require()
    (clips / clip_folder.MARKER_NAME).unlink()
    assert "for a new one: sudo touch" in disk(directory=str(clips))


def test_a_state_folder_that_is_a_file_has_a_damaged_key_or_is_in_memory(disk, state):
    state.write_text("")
    assert disk().startswith(f"FAIL cannot write to {state}")
    state.unlink()
    state.mkdir()
    (state / "device.key").write_text("torn")
    assert "restore it from a backup" in disk()
    assert "is in memory" in said(examine_disk(RecordingSettings(), Path("/dev/shm/edgewatch")))


@pytest.mark.parametrize(("answer", "words"), [("yes", "kept by"), ("no", "set-ntp"), ("", "cannot be told")])
def test_the_clock_and_its_time_server(tmp_path, monkeypatch, answer, words):
    (stand_in := tmp_path / "timedatectl").write_text(f"#!/bin/sh\necho {answer}\n")
    stand_in.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    clock = StillClock()
    assert words in said(examine_clock(clock))
    clock.wall_offset_s = 0
    assert said(examine_clock(clock)).startswith("FAIL it says 1970")
