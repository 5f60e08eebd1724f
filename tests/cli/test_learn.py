import numpy as np
import pytest

from edge.demo.scene import filmed, write_video
from edge.system.files import lock_state
from tests.support.command import assert_refused, edgewatch
from tests.support.watching import crossed, hall


@pytest.fixture(scope="module")
def videos(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("learn"), np.random.default_rng(0)

    def film(name, seconds, feet_y, size=(160, 120)):
        views = (
            crossed(hall(*size), t % 5, 1, 3, height=0.3, feet_y=feet_y) for t in np.arange(0, seconds, 0.1)
        )
        return write_video(folder / f"{name}.mp4", (filmed(view, rng) for view in views), 10)

    return {
        "far": film("far", 25, feet_y=0.4),
        "near": film("near", 25, feet_y=0.95),
        "short": film("short", 2, feet_y=0.4),
        "wide": film("wide", 6, feet_y=0.4, size=(160, 90)),
    }


def alarms(video, *options):
    result = edgewatch("scan", video, *options)
    assert result.returncode == 0, result.stderr
    return "activity" in result.stdout


def test_each_lesson_adds_to_the_model_and_scan_uses_it_only_when_asked(videos, state):
    assert str(state / "model.npz") in edgewatch("learn", videos["far"]).stdout
    assert alarms(videos["far"])
    assert alarms(videos["near"], "--model")
    assert edgewatch("learn", videos["near"]).returncode == 0
    assert not alarms(videos["near"], "--model")
    assert not alarms(videos["far"], "--model")


def test_a_video_of_another_shape_does_not_replace_the_model_unless_told_to(videos, state):
    edgewatch("learn", videos["wide"])
    model = (state / "model.npz").read_bytes()
    assert_refused(edgewatch("learn", videos["far"]), "--reset")
    assert (state / "model.npz").read_bytes() == model
    assert edgewatch("learn", videos["far"], "--reset").returncode == 0
    assert (state / "model.npz").read_bytes() != model


def test_a_damaged_model_is_named(videos, state):
    state.mkdir()
    (state / "model.npz").write_bytes(b"rubbish")
    assert_refused(edgewatch("learn", videos["far"]), "damaged")


def test_a_video_too_short_to_teach_anything_is_refused(videos, state):
    assert_refused(edgewatch("learn", videos["short"]), "too short")
    assert not (state / "model.npz").exists()


def test_learning_is_refused_while_a_daemon_has_the_folder(videos, state):
    with lock_state(state):
        assert_refused(edgewatch("learn", videos["far"]), "already using")
