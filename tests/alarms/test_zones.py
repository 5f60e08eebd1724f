import pytest

from edge.config.detection import DetectionSettings, Zone
from tests.support.watching import Watcher, crossed, hall


def strip(name, left, right, **options):
    return Zone(name, ((left, 0), (right, 0), (right, 1), (left, 1)), **options)


def walker(time_s):
    return crossed(hall(), time_s, start_s=5)


def faint_walker(time_s):
    return 0.86 * hall() + 0.14 * walker(time_s)


def test_events_name_the_zones_that_were_entered():
    ceiling = Zone("ceiling", ((0, 0), (1, 0), (0.5, 0.2)))
    watcher = Watcher(zones=(strip("door", 0.4, 0.6), strip("stairs", 0.6, 0.8), ceiling)).watch(walker, 7.5)
    assert watcher.step.active_zones == {"door"}
    start, end = watcher.watch(walker, 12).events
    assert (start.zones, end.zones) == (("door",), ("door", "stairs"))
    assert start.raised_s == pytest.approx(7, abs=0.3)
    assert end.end_s == pytest.approx(8.9, abs=0.3)
    assert watcher.step.active_zones == set()


def test_ignoring_wins_over_watching():
    zones = (strip("all", 0, 1), strip("street", 0, 0.5, mode="ignore"))
    (event,) = Watcher(zones=zones).watch(walker, 10).started("activity")
    assert event.boxes[0].left >= 0.5
    assert event.zones == ("all",)


def test_a_view_that_is_all_ignored_is_silent():
    assert Watcher(zones=(strip("all", 0, 1, mode="ignore"),)).watch(walker, 8).events == []


def test_each_zone_has_its_own_least_size():
    zones = (strip("lorries", 0, 0.5, min_object_size=0.2), strip("people", 0.5, 1))
    (event,) = Watcher(zones=zones).watch(walker, 12).ended("activity")
    assert event.zones == ("people",)


def test_each_zone_has_its_own_sensitivity():
    zones = (strip("dull", 0, 0.4), strip("keen", 0.5, 1, sensitivity=1.0))
    (event,) = Watcher(zones=zones, sensitivity=0.0).watch(faint_walker, 12).ended("activity")
    assert event.zones == ("keen",)


@pytest.mark.parametrize(
    ("sensitivity", "scene", "alarms"),
    [
        (0.0, walker, True),
        (0.2, faint_walker, False),
        (0.9, faint_walker, True),
        (1.0, lambda t: hall(), False),
    ],
)
def test_sensitivity_sets_how_faint_a_thing_alarms(sensitivity, scene, alarms):
    assert bool(Watcher(sensitivity=sensitivity).watch(scene, 10).started("activity")) == alarms


def test_new_settings_apply_at_once_without_a_new_warm_up():
    watcher = Watcher(zones=(strip("far", 0.9, 1),)).watch(walker, 7)
    assert watcher.events == []
    watcher.pipeline.reconfigure(DetectionSettings(zones=(strip("near", 0, 0.9),)))
    assert watcher.watch(walker, 7.1).started("activity")[0].zones == ("near",)
