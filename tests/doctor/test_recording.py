"""The doctor's trial clip. It runs on every set of libraries."""

import subprocess
import sys

import pytest

from edge.core.clock import Clock
from edge.doctor.footage import Footage
from edge.doctor.recording import examine_recording
from edge.recording.mp4 import write_mp4
from tests.support.command import edgewatch
from tests.support.rig import walker_pictures
from tests.support.videos import encode


def test_the_installers_trial_needs_no_camera_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    result = subprocess.run([sys.executable, "-m", "edge.doctor.recording"], capture_output=True, check=False)
    assert (result.returncode, result.stderr) == (0, b"")
    assert not list(tmp_path.iterdir())


def test_the_cameras_own_video_is_used_when_it_gives_any(tmp_path):
    def trial(source):
        lines = edgewatch("doctor", "--source", source).stdout.splitlines()
        return next(" ".join(line.split()) for line in lines if line.split()[1] == "recording")

    video = encode(tmp_path / "walk.mp4", walker_pictures(), "libx265")
    assert trial(video).startswith("ok recording the camera's video was saved")
    assert trial(tmp_path / "gone.mp4").startswith("ok recording a test pattern was saved")


def refusing(path, packets):
    raise RuntimeError("Cannot access 'time_base' as a decoder")


def losing_frames(path, packets):
    written = write_mp4(path, packets)
    write_mp4(path, packets[:2])
    return written


@pytest.mark.parametrize(
    ("step", "fault", "cause"),
    [
        ("write_mp4", refusing, "time_base"),
        ("write_mp4", losing_frames, "reads back as 2 frames"),
        ("sha256_of", lambda path: "0" * 64, "it checks as"),
    ],
)
def test_a_fault_at_any_step_fails_it_with_the_cause(monkeypatch, step, fault, cause):
    monkeypatch.setattr(f"edge.recording.store.{step}", fault)
    (diagnosis,) = examine_recording(Footage(), Clock())
    assert diagnosis.level == "FAIL"
    assert cause in diagnosis.fact
    assert "PyAV" in diagnosis.fact
