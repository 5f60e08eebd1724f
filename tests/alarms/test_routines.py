import numpy as np
import pytest

from edge.demo.scene import with_walker
from tests.support.routines import ROUTINES, swing
from tests.support.watching import Watcher, crossed, hall

ONSET_S = 5


@pytest.mark.parametrize("routine", ROUTINES)
def test_what_travels_again_and_again_falls_silent_and_a_person_before_it_alarms(routine):
    def scene(time_s):
        return crossed(routine(hall(), max(time_s - ONSET_S, 0)), time_s, 72, height=0.45, feet_y=0.7)

    watcher = Watcher().watch(scene, 72)
    assert len(watcher.started("activity")) == len(watcher.ended("activity"))
    assert all(event.end_s < ONSET_S + 60 for event in watcher.ended("activity"))
    assert all(watcher.watch(scene, until_s).step.boxes for until_s in (73.5, 74.5, 75))


def test_without_the_codebook_a_swing_goes_on_alarming():
    watcher = Watcher(rate_hz=5, detectors=("motion",))
    assert watcher.watch(lambda t: swing(hall(), max(t - ONSET_S, 0)), ONSET_S + 60).step.boxes


def test_somebody_who_waits_and_fidgets_is_no_routine():
    def scene(time_s):
        x = (
            np.interp(time_s, (5, 7), (-0.1, 0.5))
            + 0.012 * np.sin(1.3 * time_s)
            + 0.01 * np.sin(0.37 * time_s)
        )
        return with_walker(hall(), x)

    assert [event.phase for event in Watcher(rate_hz=5).watch(scene, 70).events] == ["start"]
