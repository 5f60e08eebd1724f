"""Which detections become labels, and how many looks that takes. The net's answers are given."""

from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest

from edge.core.values import Box, TrackedBox
from edge.labels import recogniser
from edge.labels.evidence import Evidence
from edge.labels.net import Detection
from edge.labels.presence import LINGER_S, Presence
from edge.labels.recogniser import MOST_LOOKS, MOST_SECOND_LOOKS, Recogniser, Sighting
from edge.labels.scenery import Past, Scenery

YARD, FUR = np.random.default_rng(1).integers(0, 200, (2, 100, 100), np.uint8)
CAR, CAT = Box(0.3, 0.3, 0.6, 0.5), Box(0.3, 0.42, 0.42, 0.52)


def with_things(*boxes, light=1.0):
    now = (YARD * light).astype(np.uint8)
    for box in boxes:
        left, top, right, bottom = (round(edge * 100) for edge in box)
        now[top:bottom, left:right] = FUR[top:bottom, left:right]
    return Scenery(now, YARD)


def labels_after(looks, track, scenery):
    evidence = Evidence(before=YARD)
    found = (evidence.add([Detection(*each) for each in look], track, scenery) for look in looks)
    return {each.label for look in found for each in look}


@pytest.mark.parametrize("behind", ["vehicle", "person"])
def test_what_stands_behind_a_cat_is_not_its_label(behind):
    look = [(behind, 0.95, CAR), ("animal", 0.6, CAT)]
    assert labels_after([look] * 8, CAT, with_things(CAT)) == {"animal"}


@pytest.mark.parametrize("track", [CAR, Box(0, 0, 1, 1)], ids=["that fits it", "as wide as a floodlight"])
def test_a_parked_car_is_no_label_even_within_the_track(track):
    assert labels_after([[("vehicle", 0.95, CAR)]] * 8, track, with_things(CAT, light=1.25)) == set()


def test_a_car_that_has_come_is_labelled_and_so_is_a_person_who_pauses():
    assert labels_after([[("vehicle", 0.7, CAR)]], CAR, with_things(CAR)) == {"vehicle"}
    assert labels_after([[("person", 0.8, CAR)]], CAR, Scenery(*[with_things(CAR).now] * 2)) == {"person"}


def test_a_far_walker_before_a_bright_sky_is_not_taken_for_scenery():
    before = np.where(np.arange(100)[:, None] < 35, 200, 30).astype(np.uint8) + YARD // 8
    now, evidence = before.copy(), Evidence(before)
    now[30:50, 30:36] = 0.6 * before[30:50, 30:36] + FUR[30:50, 30:36] // 3
    walker, with_shadow = Box(0.3, 0.3, 0.36, 0.5), Box(0.3, 0.3, 0.7, 0.55)
    assert evidence.add([Detection("person", 0.9, walker)], with_shadow, Scenery(now, before))


@pytest.mark.parametrize("edge", [35, 45, 60])
def test_a_statue_is_no_person_though_a_shadow_that_fits_it_alarms(edge):
    shaded = np.where(np.arange(100) < edge, YARD * 0.5, YARD).astype(np.uint8)
    assert labels_after([[("person", 0.9, CAR)]] * 8, CAR, Scenery(shaded, YARD)) == set()


@pytest.mark.parametrize(
    ("scores", "labels"),
    [([0.7], set()), ([0.55, 0.55], {"person"}), ([0.8], {"person"}), ([0.29] * 50, set())],
)
def test_weak_looks_add_up_but_noise_does_not(scores, labels):
    assert labels_after([[("person", score, CAT)] for score in scores], CAT, with_things(CAT)) == labels


def test_a_dog_that_once_passes_for_a_person_stays_a_dog():
    dog, slip = [("animal", 0.7, CAT), ("person", 0.5, CAT)], [("person", 0.8, CAT)]
    assert labels_after([dog, slip, dog], CAT, with_things(CAT)) == {"animal"}


def test_a_person_with_a_dog_is_both():
    walker, both = Box(0.45, 0.2, 0.55, 0.52), Box(0.3, 0.2, 0.55, 0.52)
    look = [("person", 0.9, walker), ("animal", 0.7, CAT)]
    assert labels_after([look], both, with_things(walker, CAT)) == {"person", "animal"}


@pytest.fixture
def watch(monkeypatch):
    """Shows tracks at 10 Hz to a net that finds a person in each. Returns a sighting for each look."""
    monkeypatch.setattr(recogniser, "look_at", lambda box, picture, net: [Detection("person", 0.9, box)])

    def show(boxes_by_frame):
        watcher, sightings = Recogniser(None), []
        for number, boxes in enumerate(boxes_by_frame):
            frame = SimpleNamespace(time_s=number / 10, picture=lambda: None)
            tracks = [TrackedBox(*each) for each in enumerate(boxes)]
            sightings += watcher.process(frame, tracks, with_things(*boxes))
        return sightings

    return show


def test_a_hint_of_a_person_is_looked_at_again_soon_but_not_for_ever(watch, monkeypatch):
    hint = Mock(return_value=[Detection("person", 0.32, CAT)])
    monkeypatch.setattr(recogniser, "look_at", hint)
    assert watch([[CAT]] * 18) == []
    assert hint.call_count == 1 + MOST_SECOND_LOOKS + 1
    hint.reset_mock()
    watch([[CAT]] * 6000)
    assert hint.call_count == MOST_LOOKS + MOST_SECOND_LOOKS


def test_each_track_gets_a_few_looks_however_long_it_stays_and_the_largest_goes_first(watch):
    looked_at = [sighting.track_id for sighting in watch([[CAT, CAR]] * 6000)]
    assert looked_at[:2] == [1, 0]
    assert (looked_at.count(0), looked_at.count(1)) == (MOST_LOOKS, MOST_LOOKS)


def test_one_who_comes_closer_is_looked_at_again_and_makes_the_best_picture(watch):
    near, leaving = Box(0.3, 0.1, 0.6, 0.9), Box(0.6, 0, 1, 1)
    sightings = watch([[CAT]] * 600 + [[near]] * 50 + [[leaving]] * 50)
    assert [sighting.box for sighting in sightings[MOST_LOOKS:]] == [near, leaving]
    assert [sighting.box for sighting in sightings if sighting.is_best_look] == [CAT, near]


def test_the_past_is_a_few_seconds_old_and_never_of_another_size():
    past = Past()
    for number in range(100):
        scenery = past.scenery_of(SimpleNamespace(time_s=number / 10, y=np.full((4, 4), number)))
        assert number < 20 or 20 <= number - scenery.before[0, 0] <= 41
    assert past.scenery_of(SimpleNamespace(time_s=10, y=YARD)).includes(CAR)


def sighted(label, track):
    return Sighting(label, track.id, track.box, SimpleNamespace(time_s=0), False, YARD)


def test_a_label_is_in_view_while_its_track_is_and_a_little_longer():
    presence, person, car = Presence(), TrackedBox(1, CAT), TrackedBox(2, CAR)
    presence.add(sighted("person", person))
    presence.add(sighted("vehicle", car))
    for tracks, time_s in (([person, car], 100), ([car], 99 + LINGER_S)):
        presence.update(tracks, time_s)
        assert presence.labels == {"person", "vehicle"}
    presence.update([car], 100 + LINGER_S)
    assert presence.labels == {"vehicle"}


@pytest.mark.parametrize(
    ("label", "things", "stays"), [("person", [CAR], True), ("person", [], False), ("vehicle", [CAR], False)]
)
def test_only_somebody_whose_place_still_looks_taken_outlasts_the_event(label, things, stays):
    presence, frame = Presence(), SimpleNamespace(time_s=5, y=with_things(*things, light=0.6).now)
    presence.add(sighted(label, TrackedBox(1, CAR)))
    presence.end_event(frame)
    assert presence.labels == ({label} if stays else set())
    assert bool(presence.to_look_for(frame)) == stays
    assert not presence.to_look_for(frame)
