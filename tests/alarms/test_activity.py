import cv2
import numpy as np
import pytest

from edge.config.methods import CodebookSettings, MotionSettings
from edge.demo.scene import with_walker
from tests.support.nuisances import floodlight, insects, lights_down, snow
from tests.support.watching import Watcher, crossed, hall


def one_walker(time_s):
    return crossed(hall(), time_s, start_s=5)


def with_car(view, x):
    picture = view.copy()
    left = round(x * view.shape[1])
    cv2.rectangle(picture, (left, 78), (left + 44, 98), (150, 60, 30), cv2.FILLED)
    cv2.rectangle(picture, (left + 9, 68), (left + 33, 78), (60, 50, 40), cv2.FILLED)
    for wheel in (left + 9, left + 35):
        cv2.circle(picture, (wheel, 98), 5, (20, 20, 20), cv2.FILLED)
    return picture


def test_a_walker_is_one_event_with_true_times_and_boxes():
    watcher = Watcher().watch(one_walker, until_s=13)
    start, end = watcher.events
    assert (start.kind, start.phase, end.phase, end.number) == ("activity", "start", "end", start.number)
    assert 5 <= start.start_s < start.raised_s <= 6.2
    assert end.end_s == pytest.approx(9.8, abs=0.5)
    assert end.detectors == ("motion", "codebook")
    assert start.boxes[0].right < 0.3
    (path,) = end.boxes
    assert path == pytest.approx((0, 0.38, 1, 0.9), abs=0.08)


@pytest.mark.parametrize(
    ("rate_hz", "size"),
    [(2, (320, 240)), (5, (640, 360)), (30, (160, 120)), (10, (90, 160)), (10, (202, 78))],
)
def test_the_defaults_serve_other_rates_and_shapes(rate_hz, size):
    watcher = Watcher(rate_hz).watch(lambda t: crossed(hall(*size), t, start_s=5, height=0.4), until_s=8)
    (event,) = watcher.started("activity")
    assert 5 < event.raised_s <= 7


@pytest.mark.parametrize("crossing_s", [1.0, 60.0])
def test_a_runner_and_a_creeper_alarm(crossing_s):
    watcher = Watcher().watch(lambda t: crossed(hall(), t, 5, crossing_s), until_s=6 + crossing_s / 5)
    assert len(watcher.started("activity")) == 1


@pytest.mark.parametrize(
    "settings",
    [
        {"detectors": ("motion",)},
        {"detectors": ("codebook",)},
        {"detectors": ("codebook",), "codebook": CodebookSettings(cell="pixel")},
        {"motion": MotionSettings(equalisation="histogram", before_s=1.0, after_s=0.1)},
    ],
)
def test_each_method_finds_a_walker_by_itself(settings):
    (event,) = Watcher(**settings).watch(one_walker, until_s=7).started("activity")
    assert event.detectors == settings.get("detectors", ("motion", "codebook"))
    assert event.raised_s > 5


def test_somebody_who_comes_straight_at_the_camera_alarms():
    def scene(time_s):
        height = 1 / (4 - 0.6 * (time_s - 5))
        return with_walker(hall(), 0.55, height, feet_y=0.55 + height / 2) if time_s > 5 else hall()

    assert Watcher().watch(scene, until_s=8.5).started("activity")


@pytest.mark.parametrize("time_s", [7.5, 7.6])  # the detectors examine only one of the two
def test_the_mask_is_the_walker(time_s):
    step = Watcher().watch(one_walker, until_s=time_s + 0.05).step
    truth = np.abs(one_walker(time_s) - hall()).max(axis=2) > 10
    mask = cv2.resize(step.mask.astype(np.uint8), truth.shape[::-1], interpolation=cv2.INTER_NEAREST) > 0
    assert 2 * (mask & truth).sum() / (mask.sum() + truth.sum()) > 0.85


@pytest.mark.parametrize("light", [lambda view, t: view, lights_down], ids=["steady", "dimmed"])
def test_a_person_who_stands_still_for_a_minute_stays_an_alarm_and_leaves_no_ghost(light):
    def scene(time_s):
        x = np.interp(time_s, (5, 7, 68, 70), (-0.1, 0.5, 0.5, 1.15))
        return light(with_walker(hall(), x), time_s - 30)

    (event,) = Watcher(rate_hz=5).watch(scene, until_s=76).ended("activity")
    assert event.raised_s < 7
    assert 69 < event.end_s < 71.5


def test_a_person_who_stands_before_a_busy_pattern_stays_an_alarm():
    tiles = np.random.default_rng(0).uniform(60, 250, (40, 54, 1)).astype(np.float32)
    wall = cv2.resize(tiles.repeat(3, axis=2), (160, 120), interpolation=cv2.INTER_NEAREST)
    watcher = Watcher().watch(lambda t: with_walker(wall, np.interp(t, (5, 7), (-0.1, 0.5))), until_s=20)
    assert [event.phase for event in watcher.events] == ["start"]


def test_a_parked_car_becomes_background_and_leaves_no_ghost():
    def scene(time_s):
        return with_car(hall(), np.interp(time_s, (5, 7, 30, 32), (-0.3, 0.4, 0.4, 1.05)))

    watcher = Watcher(absorb_s=8).watch(scene, until_s=29)
    assert not watcher.step.mask.any()
    arrival, departure = watcher.watch(scene, until_s=38).ended("activity")
    assert arrival.end_s == pytest.approx(7 + 8, abs=1.5)
    assert 30 < departure.raised_s < 31.5
    assert departure.end_s < 33.5
    assert not watcher.step.mask.any()


@pytest.mark.parametrize(("reach", "pace"), [(0.06, 2.5), (0.2, 1.5)])
def test_a_thing_that_swings_for_ever_is_no_endless_event(reach, pace):
    def scene(time_s):
        return crossed(with_car(hall(), 0.5 + reach * np.sin(pace * max(time_s - 5, 0))), time_s, 65)

    watcher = Watcher(absorb_s=8).watch(scene, until_s=67)
    *swinging, walker = watcher.started("activity")
    assert len(swinging) == len(watcher.ended("activity")) > 0
    assert watcher.ended("activity")[-1].end_s < 60
    assert walker.raised_s > 65


def test_somebody_in_the_first_picture_leaves_no_ghost():
    watcher = Watcher().watch(lambda t: crossed(hall(), t, start_s=-2.5), until_s=10)
    assert watcher.started("activity") == []
    assert not watcher.step.mask.any()


def alarm_spans(watcher):
    ends = [*watcher.ended("activity"), *watcher.pipeline.finish()]
    return [(event.raised_s, event.end_s) for event in ends if event.kind == "activity"]


def test_a_faint_slow_walker_among_insects_alarms_by_lasting():
    def scene(time_s):
        figure = with_walker(hall(), 0.5 + (time_s - 8) / 100, height=0.15) - hall()
        return insects(hall() + 0.35 * figure * (time_s > 8), time_s)

    ((raised_s, end_s),) = alarm_spans(Watcher().watch(scene, 16))
    assert 8 < raised_s < 11
    assert end_s > 15.5


def test_whoever_turns_on_the_light_in_a_black_room_alarms():
    def scene(time_s):
        return with_walker(hall(), 0.4 + (time_s - 6) / 20, 0.9, 1.0) if time_s > 6 else hall() * 0.004

    assert Watcher().watch(scene, 8).started("activity")[0].raised_s > 6


def test_a_floodlight_that_comes_on_during_a_visit_does_not_prolong_it():
    watcher = Watcher().watch(lambda t: floodlight(one_walker(t), t - 7) * (0.6 if t < 7 else 1), 14)
    ((_, end_s),) = alarm_spans(watcher)
    assert 9.3 < end_s < 11


@pytest.mark.parametrize(
    ("light", "height"), [(0.12, 0.5), (1, 3.0)], ids=["in the dark", "filling the view"]
)
def test_somebody_who_stands_stays_an_alarm(light, height):
    def scene(time_s):
        x = np.interp(time_s, (5, 8), (-0.1 - height / 8, 0.5))
        return with_walker(hall(), x, height, feet_y=0.55 + 0.65 * height) * light

    ((_, end_s),) = alarm_spans(Watcher(rate_hz=5, noise=1).watch(scene, 25))
    assert end_s > 24.5


def test_a_far_walker_in_snow_alarms():
    watcher = Watcher().watch(lambda t: snow(crossed(hall(), t, 5, 25, height=0.14), t), 11)
    assert watcher.started("activity")[0].raised_s > 6.5
