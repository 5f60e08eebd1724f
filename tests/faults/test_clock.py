import time
from datetime import datetime

import pytest

from tests.support.rig import AFTERMATH_S, walker_pictures
from tests.support.waiting import HurriedClock, until


@pytest.mark.parametrize("step_s", [-5 * 3600, 5 * 3600])
def test_a_step_during_an_event_changes_neither_its_duration_nor_the_order(make_rig, step_s):
    rig = make_rig(simple_detector=True).idle(6)
    rig.visit()
    rig.show(walker_pictures()[:15])
    rig.clock.wall_error_s = step_s
    rig.show(walker_pictures()[15:])
    rig.idle(AFTERMATH_S).visit()
    events = until(lambda: rig.stored_events()[5:] and rig.stored_events())
    assert [event["phase"] for event in events] == ["start", "end"] * 3
    assert all(2 < event["duration_s"] < 10 for event in events[1::2])
    named = [clip for event in events[1::2] for clip in event["clips"]]
    until(lambda: [clip.id for clip in rig.clips()] == named == sorted(named))
    assert all(1 <= clip.duration_s < 20 for clip in rig.clips())


def test_events_from_before_the_clock_was_set_arrive_with_their_true_time(mosquitto, listen, make_camera):
    clock = HurriedClock()
    clock.wall_error_s = -time.time()
    rig = make_camera(clock=clock)
    came_s = rig.visit() - clock.wall_error_s
    assert "not set" in rig.problems["clock"]
    clock.wall_error_s = 0
    rig.idle(1).stop()

    mosquitto.start()
    listener, rig = listen(), make_camera()
    assert datetime.fromisoformat(until(listener.events)[0]["time"]).timestamp() == pytest.approx(
        came_s, abs=2
    )
    assert "clock" not in rig.problems
