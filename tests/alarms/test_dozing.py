"""While all is calm the daemon shows the pipeline only keyframes, and then every frame again."""

import numpy as np
import pytest

from edge.demo.scene import filmed, with_walker
from tests.support.nuisances import burned_in_clock, night_noise
from tests.support.watching import Watcher, crossed, hall


def evening(time_s):
    return burned_in_clock(hall() * 0.5 ** (time_s / 400), time_s)


@pytest.mark.parametrize("interval_s", [1, 4])
def test_keyframes_alone_raise_nothing_and_a_walker_is_found_as_fast_afterwards(interval_s):
    watcher, wake_s = Watcher().watch(evening, 8), 8 + 120 * interval_s
    assert np.mean(watcher.doze(evening, wake_s, interval_s)) > 0.9
    assert watcher.events == []
    assert watcher.step.ready
    (dozed,) = watcher.watch(lambda t: crossed(evening(t), t, wake_s), wake_s + 2).started("activity")
    (awake,) = Watcher().watch(lambda t: crossed(evening(t + wake_s - 8), t, 8), 10).started("activity")
    assert dozed.raised_s - wake_s <= awake.raised_s - 8 + 0.15


@pytest.mark.parametrize(("opacity", "alarms"), [(1.0, True), (0.3, True), (0.15, False)])
def test_one_keyframe_of_a_far_walker_ends_the_calm_and_he_is_not_learned(opacity, alarms):
    def scene(time_s):
        return hall() + opacity * (with_walker(hall(), 0.5 + (time_s - 40) / 25, 0.15) - hall()) * (
            time_s > 38
        )

    watcher = Watcher().watch(scene, 5)
    assert watcher.doze(scene, 41.5, 4) == [True] * 8 + [False]
    assert watcher.watch(scene, 44).started("activity") or not alarms


def test_sensor_noise_is_calm():
    watcher = Watcher().watch(lambda t: night_noise(hall(), t + 5), 6)
    assert all(watcher.doze(lambda t: night_noise(hall(), t + 5), 60, 2))


def test_a_stream_that_freezes_between_keyframes_ends_the_calm_and_is_reported():
    rng = np.random.default_rng(1)
    stuck = filmed(hall(), rng)

    def scene(time_s):
        return stuck if time_s > 20 else filmed(hall(), rng)

    watcher = Watcher(noise=0).watch(scene, 5)
    assert watcher.doze(scene, 28, 3) == [True] * 7
    assert not watcher.watch(scene, 28).step.calm
    assert [event.reason for event in watcher.watch(scene, 30).started("tamper")] == ["frozen"]


def test_an_encoder_that_repeats_itself_for_seconds_is_not_frozen_on_waking():
    def scene(time_s):
        return filmed(
            hall(), np.random.default_rng(int(time_s // 7) if time_s > 5 else int(time_s * 10) + 99)
        )

    watcher = Watcher(noise=0, detectors=("tamper",)).watch(scene, 5)
    watcher.doze(scene, 100, 4)
    assert watcher.watch(scene, 120).events == []


def test_a_camera_that_is_turned_between_keyframes_ends_the_calm():
    watcher = Watcher(detectors=("tamper",)).watch(lambda t: hall(), 5)
    assert watcher.doze(lambda t: np.roll(hall(), 40 * (t > 20), axis=1), 22, 4) == [True, True, True, False]
