import cv2
import numpy as np
import pytest

from edge.config.detection import DetectionSettings
from edge.config.methods import CodebookSettings
from edge.demo.scene import with_walker
from tests.support.nuisances import infrared, lights_down
from tests.support.watching import Watcher, crossed, hall

LESSON_S = 64


def traffic(time_s):
    """A van along the top of the view every three seconds, each with its own speed and shade."""
    rng = np.random.default_rng(int(time_s // 3))
    left = round(time_s % 3 * rng.uniform(72, 90)) - 35
    picture = hall().copy()
    cv2.rectangle(picture, (left, 12), (left + 30, 28), (rng.uniform(30, 70),) * 3, cv2.FILLED)
    cv2.rectangle(picture, (left + 20, 15), (left + 27, 20), (110, 100, 90), cv2.FILLED)
    return picture


@pytest.fixture(scope="module")
def taught():
    watcher = Watcher()
    watcher.pipeline.teach(LESSON_S)
    watcher.watch(traffic, LESSON_S - 1)
    assert watcher.pipeline.teaching
    assert watcher.started("activity") == []
    assert not watcher.watch(traffic, LESSON_S + 0.5).pipeline.teaching
    return watcher.pipeline.export_model()


def restarted(model):
    watcher = Watcher()
    watcher.pipeline.restore_model(model)
    return watcher


def new_traffic(time_s):
    return traffic(time_s + 300)


def test_traffic_alarms_however_often_it_passes_until_it_is_taught():
    watcher = Watcher(gap_s=0.2).watch(traffic, 45)
    assert (
        len({int(event.raised_s // 3) for event in watcher.started("activity") if event.raised_s > 6}) == 13
    )


def test_taught_traffic_is_silent_after_a_restart(taught):
    assert restarted(taught).watch(new_traffic, 30).started("activity") == []


def test_taught_traffic_is_silent_in_other_light(taught):
    assert restarted(taught).watch(lambda t: new_traffic(t) * 0.7, 15).started("activity") == []


def test_a_walker_beside_taught_traffic_alarms(taught):
    (event,) = restarted(taught).watch(lambda t: crossed(new_traffic(t), t, 4), 7).started("activity")
    assert 4 < event.raised_s < 5.5


def test_a_van_that_stops_in_the_taught_lane_alarms(taught):
    (event,) = restarted(taught).watch(lambda t: new_traffic(min(t, 7.2)), 12).started("activity")
    assert 7.2 < event.raised_s < 10


def test_a_slow_walker_in_the_taught_lane_alarms(taught):
    def scene(time_s):
        return with_walker(hall(), (time_s - 3) / 20 - 0.05, height=0.22, feet_y=0.27)

    assert restarted(taught).watch(scene, 10).started("activity")


def test_a_cold_start_is_ready_within_five_seconds():
    watcher = Watcher().watch(lambda t: hall(), 1)
    assert not watcher.step.ready
    assert watcher.watch(lambda t: hall(), 5).step.ready
    assert watcher.events == []


@pytest.mark.parametrize("light", [lights_down, infrared])
def test_a_saved_model_is_ready_at_once_and_other_light_raises_nothing(taught, light):
    def scene(time_s):
        return light(crossed(hall(), time_s, start_s=8), 1)

    watcher = restarted(taught)
    assert watcher.watch(scene, 0.1).step.ready
    assert watcher.watch(scene, 8).events == []
    assert watcher.watch(scene, 10).started("activity")


def test_a_walker_in_the_first_second_after_a_restart_alarms(taught):
    assert restarted(taught).watch(lambda t: crossed(hall(), t, 0), 2).started("activity")


def test_a_model_of_another_shape_is_dropped(taught):
    watcher = restarted(taught).watch(lambda t: hall(160, 90), 1)
    assert not watcher.step.ready
    assert not watcher.pipeline.model_fits


def test_a_model_is_not_lost_by_saving_it_before_the_first_frame(taught):
    saved_again = restarted(taught).pipeline.export_model()
    assert restarted(saved_again).watch(new_traffic, 7).started("activity") == []


def test_new_parameters_keep_what_was_taught(taught):
    watcher = restarted(taught).watch(new_traffic, 3)
    watcher.pipeline.reconfigure(DetectionSettings(codebook=CodebookSettings(memory_s=60)))
    assert watcher.watch(new_traffic, 12).started("activity") == []


def test_accepting_a_view_keeps_what_was_taught(taught):
    watcher = restarted(taught).watch(lambda t: hall(), 1)
    watcher.pipeline.accept_view()
    assert watcher.watch(lambda t: new_traffic(t) if t > 6 else hall(), 15).started("activity") == []
