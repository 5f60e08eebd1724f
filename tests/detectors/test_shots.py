import cv2
import numpy as np
import pytest

from edge.config.methods import CutSettings, SceneSettings
from edge.detectors.shared.picture import Picture
from edge.detectors.shots.cut import CutDetector
from edge.detectors.shots.innovation import InnovationMeter, discontinuity
from edge.sources.frames import frame_from_bgr
from tests.support.watching import Watcher, crossed, hall

RATE_HZ = 25


def landscape(seed):
    colours = np.random.default_rng(seed).uniform(20, 235, (12, 48, 3)).astype(np.float32)
    return cv2.resize(colours, (480, 120), interpolation=cv2.INTER_CUBIC)


FIRST, SECOND = hall(), landscape(0)[:, :160]


def share(time_s):
    return float(np.clip(time_s - 2, 0, 1))


def dissolve(time_s):
    return FIRST + share(time_s) * (SECOND - FIRST)


def fade(time_s):
    return (FIRST if time_s < 2.5 else SECOND) * abs(1 - 2 * share(time_s))


def wipe(time_s):
    edge = round(160 * share(time_s))
    return np.hstack([SECOND[:, :edge], FIRST[:, edge:]])


def boundaries(film, detectors=("cut", "scene"), until_s=4.0, **settings):
    watcher = Watcher(RATE_HZ, detectors=detectors, **settings).watch(film, until_s)
    watcher.events += watcher.pipeline.finish()
    return [(event.kind, event.start_s) for event in watcher.ended("cut", "transition")]


@pytest.mark.parametrize("detectors", [("cut",), ("scene",), ("cut", "scene")])
def test_a_cut_is_reported_once_at_its_frame(detectors):
    assert boundaries(lambda t: FIRST if t < 2 else SECOND, detectors) == [("cut", 2.0)]


def test_cuts_closer_than_the_gap_are_separate_events():
    shots = [landscape(seed)[:, :160] for seed in range(4)]
    found = boundaries(lambda t: shots[np.searchsorted([1.99, 2.19, 2.39], t)])
    assert found == [("cut", 2.0), ("cut", 2.2), ("cut", 2.4)]


@pytest.mark.parametrize("scene", [dissolve, fade, wipe])
def test_a_gradual_transition_is_reported_once(scene):
    assert boundaries(scene) == [("transition", pytest.approx(2.1, abs=0.25))]


def test_a_transition_that_the_video_ends_in_is_reported():
    assert [kind for kind, _ in boundaries(dissolve, until_s=2.9)] == ["transition"]


@pytest.mark.parametrize(("mean", "covariance", "found"), [(200, None, 1), (None, 50, 1), (None, None, 0)])
def test_either_likelihood_test_finds_a_dissolve(mean, covariance, found):
    settings = SceneSettings(mean_threshold=mean, covariance_threshold=covariance)
    assert len(boundaries(dissolve, ("scene",), scene=settings)) == found


@pytest.mark.parametrize(
    "scene",
    [
        lambda t: landscape(1)[:, round(max(t - 1, 0) * 75) :][:, :160],
        lambda t: FIRST + 200 * (t == 2),
        lambda t: FIRST * (1 - 0.6 * share(t)),
        lambda t: crossed(FIRST, t, start_s=1, seconds=2, height=0.8),
        lambda t: cv2.blur(landscape(1)[:, round(320 * share(t) ** 2) :][:, :160], (1 + 8 * (2 < t < 3), 1)),
        lambda t: FIRST * np.clip(abs(t - 2) * 2 - 1, 0, 1),
        lambda t: FIRST * share(t),
        lambda t: FIRST if t < 2 else cv2.resize(FIRST[8:-8, 16:-5], FIRST.shape[1::-1]),
        lambda t: FIRST * (0.3 + (t >= 2) * SECOND.mean(axis=2, keepdims=True) / 255),
    ],
    ids=[
        "pan",
        "flash",
        "dimming",
        "walker",
        "whip pan",
        "lights out and on",
        "lit from black",
        "jolt",
        "floodlight",
    ],
)
def test_what_does_not_replace_the_picture(scene):
    assert boundaries(scene) == []


def test_a_cut_with_one_mixed_picture_is_a_cut():
    def film(time_s):
        return FIRST if time_s < 1.99 else (FIRST + SECOND) / 2 if time_s < 2.03 else SECOND

    assert boundaries(film, ("cut",)) == [("cut", 2.0)]


def test_a_short_dissolve_between_two_pans_is_found():
    views = np.hstack([FIRST, FIRST[:, ::-1], FIRST]), landscape(2)

    def film(time_s):
        one, other = (view[:, round(time_s * 75) :][:, :160] for view in views)
        return one + float(np.clip((time_s - 2) / 0.25, 0, 1)) * (other - one)

    assert boundaries(film) == [("transition", pytest.approx(2.1, abs=0.15))]


@pytest.mark.parametrize(("returns_s", "expected"), [(11, []), (99, ["transition"])])
def test_a_view_that_was_held_and_comes_back_was_only_hidden(returns_s, expected):
    def film(time_s):
        return dissolve(min(time_s - 6, returns_s + 3 - time_s))

    assert [kind for kind, _ in boundaries(film, until_s=14)] == expected


@pytest.mark.parametrize(("hidden_px", "expected"), [(95, []), (160, ["cut"])])
def test_somebody_who_jumps_before_a_fixed_cameras_lens_is_no_cut(hidden_px, expected):
    hidden = np.hstack([SECOND[:, :hidden_px], FIRST[:, hidden_px:]])
    assert [kind for kind, _ in boundaries(lambda t: FIRST if t < 14 else hidden, until_s=15)] == expected


def test_lights_out_is_no_boundary_though_a_clock_still_shows():
    def film(time_s):
        view = FIRST * (0.01 if 1 < time_s < 3 else 1)
        return cv2.putText(view.astype(np.uint8), "23:59:01", (3, 12), 0, 0.4, (255,) * 3).astype(np.float32)

    assert boundaries(film) == []


def picture_of(view):
    return Picture(frame_from_bgr(np.clip(view, 0, 255).astype(np.uint8), 0, 0.0), None)


def test_the_discontinuity_of_a_still_camera_is_equation_2():
    before, after = picture_of(FIRST), picture_of(crossed(FIRST, 2.5, start_s=0))

    def block_means(frame, row, column):
        sides = zip((frame.y, frame.u, frame.v), (8, 4, 4), strict=True)
        return np.array([plane[row * n :, column * n :][:n, :n].mean() for plane, n in sides])

    blocks = [(row, column) for row in range(15) for column in range(20)]
    slow = np.mean(
        [np.abs(block_means(after.frame, *b) - block_means(before.frame, *b)).sum() for b in blocks]
    )
    assert discontinuity(InnovationMeter(before).measure(after)) == pytest.approx(slow, rel=0.02)


def test_with_no_margin_the_detector_passes_its_threshold_at_the_ratio_asked_for():
    picture = picture_of(FIRST)
    detector = CutDetector(CutSettings(references=15, false_alarm_ratio=0.125, margin=0), picture)
    steps = np.random.default_rng(0).gamma(5, 0.5, (6000, 3, 1, 1))
    scores = [detector.process(picture, step)[1] for step in steps]
    assert np.mean([score.value > score.threshold for score in scores]) == pytest.approx(0.125, abs=0.01)
