import json

import cv2
import numpy as np
import pytest

from edge.demo.scene import filmed, with_lamp, write_video
from tests.support.command import assert_refused, edgewatch
from tests.support.watching import crossed, hall

RATE_HZ = 20


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    """A lamp at 5 s, and walkers at 7 s and 12 s."""
    rng = np.random.default_rng(0)
    pictures = (
        filmed(with_lamp(crossed(crossed(hall(), t, 7, seconds=2), t, 12, seconds=2), t >= 5), rng)
        for t in np.arange(0, 13.5, 1 / RATE_HZ)
    )
    return write_video(tmp_path_factory.mktemp("scan") / "hall.mp4", pictures, RATE_HZ)


def events_of(*arguments):
    result = edgewatch("scan", *arguments, "--json")
    assert (result.returncode, result.stderr) == (0, "")
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_json_lists_events_in_order_and_the_state_is_left_alone(video, state):
    lamp, first, second = events_of(video, "--gap", 1)
    assert [event["kind"] for event in (lamp, first, second)] == ["lighting", "activity", "activity"]
    assert 7 <= first["start_s"] < first["raised_s"] < 8 < first["end_s"] < 9.5
    assert first["detectors"] == ["motion", "codebook"]
    assert np.shape(first["boxes"]) == (1, 4)
    assert not state.exists()


def test_the_table_joins_what_is_within_the_default_gap_and_the_plot_has_a_panel_each(video, tmp_path):
    result = edgewatch("scan", video, "--detectors", "codebook, cut", "--plot", tmp_path / "scores.png")
    heading, row = (line.split() for line in result.stdout.splitlines())
    assert heading == ["START", "RAISED", "END", "KIND", "DETECTORS"]
    assert row[0].startswith("0:00:07.")
    assert row[2:] == ["0:00:13.40", "activity", "codebook"]
    plot = cv2.imread(str(tmp_path / "scores.png"))
    assert np.count_nonzero((plot[:, 100] == (50, 50, 205)).all(axis=1)) == 2  # the thresholds


@pytest.mark.parametrize(("options", "repeats"), [((), True), (("--every-frame",), False)])
def test_masks_are_named_by_source_frame_up_to_the_last(video, tmp_path, options, repeats):
    events_of(video, "--masks", tmp_path / "new" / "masks", *options)
    masks = {int(path.stem): cv2.imread(str(path), 0) for path in (tmp_path / "new" / "masks").iterdir()}
    assert min(masks) >= 7 * RATE_HZ
    assert max(masks) == 13.5 * RATE_HZ - 1
    assert masks[160].nonzero()[1].mean() / masks[160].shape[1] == pytest.approx(0.5, abs=0.05)
    assert np.array_equal(masks[160], masks[161]) == repeats


def test_zones_come_from_the_settings_file(video, tmp_path):
    config = tmp_path / "settings.yaml"
    config.write_text("detection:\n  zones:\n  - {name: Tür, points: [[0.5, 0], [1, 0], [1, 1], [0.5, 1]]}\n")
    assert events_of(video, "--config", config)[-1]["zones"] == ["Tür"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--detectors", "motion,moton"), "'moton'"),
        (("--gap", "nan"), "--gap"),
        (("--plot", "scores.svg"), ".png"),
        (("--plot", "nowhere/scores.png"), "no folder"),
        (("--model",), "no model"),
    ],
)
def test_bad_options_are_refused(video, options, cause):
    assert_refused(edgewatch("scan", video, *options), cause)


def test_a_file_that_is_no_video_is_refused(tmp_path):
    (tmp_path / "notes.mp4").write_text("not a video")
    assert_refused(edgewatch("scan", tmp_path / "notes.mp4"), "notes.mp4")
