import cv2
import numpy as np
import pytest

from edge.demo.scene import filmed, with_walker
from tests.support.watching import Watcher, crossed, hall

ONSET_S = 6
VIEW = hall(320, 240)
WINDOW = (VIEW[..., 0] > VIEW[..., 2] + 60)[..., None] & (np.arange(320) > 160)[:, None]


def slid_over(shade):
    def cover(time_s):
        picture = VIEW.copy()
        picture[:, : round(time_s * 640)] = shade
        return picture

    return cover


SPOILED = {
    "paper": ("covered", slid_over(200)),
    "lens cap": ("covered", slid_over(2)),
    "cloth, at once": ("covered", lambda t: np.full_like(VIEW, 25)),
    "slight blur": ("defocused", lambda t: cv2.GaussianBlur(VIEW, (0, 0), 1.6)),
    "heavy blur": ("defocused", lambda t: cv2.blur(VIEW, (21, 21))),
    "turned a little": ("moved", lambda t: np.roll(VIEW, 24, axis=1)),
    "panned": ("moved", lambda t: np.roll(VIEW, 64, axis=1)),
    "tilted": ("moved", lambda t: np.roll(VIEW, 80, axis=0)),
    "turned away": ("moved", lambda t: np.ascontiguousarray(hall(320, 240, seed=5)[::-1])),
}
INNOCENT = {
    "dusk": lambda t: VIEW * 0.6**t,
    "lights out": lambda t: VIEW * 0.05,
    "lights out but for a window": lambda t: np.where(WINDOW, VIEW, 12),
    "pitch dark": lambda t: VIEW * 0,
    "shake": lambda t: np.roll(VIEW, round(7 * np.sin(23 * t)), axis=1),
    "passer-by at the lens": lambda t: with_walker(VIEW, t / 1.5 - 0.8, height=6, feet_y=4.2),
}


def from_onset(change, back_s=np.inf):
    return lambda t: change(t - ONSET_S) if ONSET_S <= t < back_s else VIEW


def guard(**options):
    return Watcher(rate_hz=5, detectors=("tamper",), **options)


@pytest.mark.parametrize("name", SPOILED)
def test_tampering_is_named_within_ten_seconds_and_ends_when_the_view_returns(name):
    reason, change = SPOILED[name]
    start, end = guard().watch(from_onset(change, back_s=16), until_s=20).events
    assert (start.kind, start.reason, end.phase) == ("tamper", reason, "end")
    assert ONSET_S <= start.start_s < ONSET_S + 2
    assert start.raised_s < ONSET_S + 8
    assert 16 <= end.end_s < 19.5


@pytest.mark.parametrize("name", INNOCENT)
def test_what_is_not_tampering(name):
    assert guard().watch(from_onset(INNOCENT[name], back_s=18), until_s=26).events == []


def hand(time_s):
    """It covers most of the lens, and every second and a half it slips."""
    picture = VIEW.copy()
    picture[:, : 190 if time_s % 1.5 > 1.1 else 280] = (70, 90, 140)
    return picture


def test_a_hand_that_slips_now_and_then_is_one_tampering():
    start, end = guard().watch(from_onset(hand, back_s=30), until_s=35).events
    assert (start.reason, start.raised_s < ONSET_S + 10) == ("covered", True)
    assert 30 <= end.end_s < 33.5


def test_people_who_pass_the_lens_again_and_again_do_not_add_up():
    assert guard().watch(from_onset(lambda t: hand(0) if t % 5 < 3 else VIEW), until_s=60).events == []


def test_a_lamp_in_a_room_that_was_dark_from_the_start_is_not_tampering():
    assert guard(noise=6).watch(lambda t: VIEW * (1 if t > 8 else 0.02), until_s=18).events == []


def test_a_lamp_in_a_dim_room_with_a_fixed_grain_is_not_tampering():
    grain = np.random.default_rng(0).normal(0, 3, (240, 320, 1))
    assert guard().watch(lambda t: VIEW * (1 if t > 8 else 0.1) + grain, until_s=40).events == []


def test_a_frozen_stream_is_reported_until_it_moves_again():
    rng = np.random.default_rng(1)
    stuck = filmed(VIEW, rng)
    watcher = guard(noise=0).watch(lambda t: stuck if ONSET_S <= t < 15 else filmed(VIEW, rng), until_s=16)
    start, end = watcher.events
    assert (start.reason, start.start_s, end.phase) == ("frozen", ONSET_S, "end")
    assert start.raised_s < ONSET_S + 7


def test_an_encoder_that_always_repeats_a_still_scene_is_not_frozen():
    assert guard(noise=0).watch(lambda t: crossed(VIEW, t, start_s=10), until_s=40).events == []


def test_accepting_the_new_view_ends_tampering_and_watches_it():
    turned = hall(seed=5)[::-1].copy()

    def scene(time_s):
        return crossed(turned, time_s, start_s=26) if time_s >= ONSET_S else hall()

    watcher = Watcher().watch(scene, until_s=15)
    assert watcher.pipeline.advance(1000) == ()
    assert len(watcher.started("tamper")) == 1
    watcher.pipeline.accept_view()
    assert len(watcher.watch(scene, until_s=15.1).ended("tamper")) == 1
    watcher.watch(scene, until_s=28)
    assert len(watcher.started("tamper")) == 1
    assert [event.raised_s > 26 for event in watcher.started("activity")] == [True]
