import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.alarms.pipeline import Pipeline
from edge.config.detection import DetectionSettings
from edge.sources.frames import frame_from_bgr
from tests.support.watching import Watcher, crossed, hall


def walker(time_s):
    return crossed(hall(), time_s, start_s=5)


def test_the_origin_of_time_does_not_matter():
    early, late = (Watcher(origin_s=origin_s).watch(walker, 12).ended("activity")[0] for origin_s in (0, 1e7))
    assert late.raised_s - 1e7 == pytest.approx(early.raised_s, abs=0.11)
    assert late.end_s - 1e7 == pytest.approx(early.end_s, abs=0.11)


def test_activity_ends_while_the_camera_is_down():
    pipeline = Watcher(gap_s=5.0).watch(walker, 7).pipeline
    assert pipeline.advance(11) == ()
    (event,) = pipeline.advance(12)
    assert (event.phase, event.end_s) == ("end", pytest.approx(6.9))
    assert pipeline.finish() == ()


def test_a_camera_that_comes_back_hours_later_in_other_light_is_quiet_and_ready():
    watcher = Watcher().watch(lambda t: hall(), 5)
    watcher.origin_s = 20_000
    assert watcher.watch(lambda t: hall() * 0.4, 5.1).step.ready
    watcher.watch(lambda t: crossed(hall(), t, start_s=12) * 0.4, 14)
    assert [event.raised_s > 20_012 for event in watcher.started("activity", "tamper", "cut")] == [True]


@pytest.mark.parametrize("size", [(320, 240), (320, 180)])
def test_a_new_frame_size_ends_what_was_open_and_is_learned_afresh(size):
    watcher = Watcher().watch(walker, 7).watch(lambda t: crossed(hall(*size), t, start_s=12), 14)
    assert [(event.kind, event.phase) for event in watcher.events] == [
        ("activity", "start"),
        ("activity", "end"),
        ("activity", "start"),
    ]


def test_memory_is_small_and_stays_flat():
    def visits(time_s):
        return crossed(hall(), time_s % 7, start_s=1)

    watcher = Watcher(rate_hz=5)
    tracemalloc.start()
    try:
        held = [watcher.watch(visits, until_s) and tracemalloc.get_traced_memory()[0] for until_s in (21, 63)]
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert held[1] - held[0] < 300_000
    assert peak < 8_000_000


@pytest.mark.filterwarnings("error")
@settings(max_examples=25)
@given(
    st.sampled_from([(2, 2), (18, 320), (320, 2), (66, 50)]),
    st.lists(
        st.tuples(
            st.sampled_from([0, 0.001, 0.1, 0.1, 1, 1e5, -3]), st.sampled_from([0, 255, "noise", "bar"])
        ),
        min_size=20,
        max_size=40,
    ),
)
def test_any_frames_at_any_times_give_events_that_start_once_and_end_once(shape, frames):
    pipeline, rng = Pipeline(DetectionSettings(gap_s=0.5)), np.random.default_rng(0)
    events, time_s = [], 0.0
    for index, (step_s, content) in enumerate(frames):
        picture = np.full((*shape, 3), content if isinstance(content, int) else 90, np.uint8)
        if content == "noise":
            picture = rng.integers(0, 256, picture.shape, np.uint8)
        if content == "bar":
            picture[:, index : index + 12] = 250
        time_s += step_s
        step = pipeline.process(frame_from_bgr(picture, index, time_s))
        assert all(np.isfinite(score).all() for score in step.scores.values())
        assert step.mask.ndim == 2
        events += step.events
    events += pipeline.finish()
    for number in {event.number for event in events}:
        assert [event.phase for event in events if event.number == number] == ["start", "end"]
    Pipeline(DetectionSettings()).restore_model(pipeline.export_model())


def test_a_thing_keeps_its_id_while_it_alarms_and_the_next_has_another():
    watcher, ids = Watcher(), []
    for until_s in (7, 8, 17):
        (track,) = watcher.watch(lambda t: walker(t % 10), until_s).step.tracks
        assert watcher.step.boxes == (track.box,)
        ids.append(track.id)
    assert ids[0] == ids[1] != ids[2]


def test_it_is_calm_only_when_ready_and_nothing_is_going_on():
    watcher = Watcher()
    calm = [watcher.watch(walker, until_s).step.calm for until_s in (2, 4.9, 5.7, 10.5, 14)]
    assert calm == [False, True, False, False, True]
    watcher.pipeline.teach(5)
    assert not watcher.watch(walker, 15).step.calm
