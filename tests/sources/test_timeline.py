"""The estimator of a frame's true time, against cameras whose true times are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.sources.timing.live import DOUBT_S, LEAST_STEP_S, MAX_WAITING, TOLERANCE_S, Timeline

RATES_HZ = st.sampled_from([2, 5, 10, 15, 25])
SEEDS = st.integers(0, 99)


def estimated(true_s, stamps_s, seed=0, delay_s=0.0, reorders=False):
    """Each frame is delayed by 20 ms on average, and more if told, and cannot overtake another."""
    jitter_s = np.random.default_rng(seed).exponential(0.02, len(true_s))
    arrivals_s = np.maximum.accumulate(true_s + delay_s + jitter_s)
    timeline, placed = Timeline(), []
    timeline.restart(reorders)
    for stamp_s, arrival_s in zip(stamps_s, arrivals_s, strict=True):
        placed += timeline.place(None, stamp_s, arrival_s)
    return np.array([time_s for _, time_s in placed + timeline.flush()])


def assert_true(times_s, true_s, unevenness, error_s):
    assert np.abs(np.diff(times_s) / np.diff(true_s) - 1).max() < unevenness
    assert np.abs(times_s - true_s).max() < error_s


def frames_at(rate_hz, seconds=30):
    return 1000 + np.arange(seconds * rate_hz) / rate_hz


@given(st.lists(st.tuples(st.floats(0, 3), st.none() | st.floats(-1e6, 1e6) | st.floats(0, 2)), max_size=60))
def test_whatever_comes_every_frame_passes_in_order_soon_and_not_from_the_future(frames):
    timeline, now_s, arrivals_s, placed = Timeline(), 1000.0, [], []
    for number, (wait_s, stamp_s) in enumerate(frames):
        arrivals_s.append(now_s := now_s + wait_s)
        placed += timeline.place(number, stamp_s, now_s)
        assert all(time_s <= now_s + TOLERANCE_S + LEAST_STEP_S * len(placed) for _, time_s in placed)
        assert all(now_s - arrival_s < DOUBT_S for arrival_s in arrivals_s[len(placed) :])
    placed += timeline.flush()
    assert [number for number, _ in placed] == list(range(len(frames)))
    assert np.isfinite([time_s for _, time_s in placed]).all()


@given(st.lists(st.tuples(st.floats(0, 3), st.none() | st.floats(0, 100) | st.just(-1e3), st.booleans())))
def test_time_rises_through_any_stamps_and_reconnections(frames):
    timeline, now_s, stamp_s, placed = Timeline(), 1000.0, 0.0, []
    for wait_s, step_s, reconnects in frames:
        if reconnects:
            placed += timeline.flush()
            timeline.restart()
        now_s, stamp_s = now_s + wait_s, stamp_s + (step_s or 0)
        placed += timeline.place(None, None if step_s is None else stamp_s, now_s)
    assert (np.diff([time_s for _, time_s in placed + timeline.flush()]) > 0).all()


def test_a_flood_is_not_kept():
    timeline = Timeline()
    assert sum(len(timeline.place(None, number / 10, 1000.0)) for number in range(999)) > 999 - MAX_WAITING


@given(RATES_HZ, SEEDS, st.floats(0, 6), st.floats(0, 4))
def test_honest_stamps_keep_their_spacing_through_a_first_burst_and_a_stall(rate_hz, seed, stall_s, burst_s):
    true_s = frames_at(rate_hz)
    delay_s = np.where(true_s > 1015, 1015 + stall_s - true_s, 1000 + burst_s - true_s).clip(0)
    assert_true(
        estimated(true_s, true_s - 77, seed, delay_s), true_s, 0.05 if rate_hz > 2 else 0.12, error_s=0.2
    )


@given(RATES_HZ, SEEDS, st.floats(0.2, 5))
def test_stamps_that_run_slow_or_fast_soon_give_true_speed(rate_hz, seed, speed):
    true_s, settled = frames_at(rate_hz), slice(8 * rate_hz, None)
    assert_true(estimated(true_s, true_s * speed, seed)[settled], true_s[settled], 0.15, error_s=0.4)


@given(SEEDS, st.sampled_from([(20, 10), (10, 20), (25, 6), (15, 12)]))
def test_a_change_of_rate_that_the_stamps_hide_makes_no_freeze(seed, rates_hz):
    day_s = frames_at(rates_hz[0], 15)
    true_s = np.concatenate([day_s, frames_at(rates_hz[1], 20) + 15])
    times_s = estimated(true_s, np.arange(len(true_s)) / rates_hz[0], seed)
    assert_true(times_s, true_s, unevenness=1.3, error_s=0.7)
    assert_true(times_s[true_s > 1023], true_s[true_s > 1023], unevenness=0.12, error_s=0.3)


@given(RATES_HZ, SEEDS, st.sampled_from([-(2**32) / 90_000, -5, -1, 2, 3600]))
def test_a_step_back_a_wrap_or_a_jump_leaves_no_trace(rate_hz, seed, jump_s):
    true_s = frames_at(rate_hz)
    assert_true(estimated(true_s, true_s + jump_s * (true_s // 7), seed), true_s, 0.06, error_s=0.15)


@given(st.sampled_from([5, 10, 25]), SEEDS, st.sampled_from([2, 10, 10**6, None]))
def test_frames_whose_stamps_repeat_or_are_missing_are_spread_evenly(rate_hz, seed, repeats):
    true_s, settled = frames_at(rate_hz), slice(8 * rate_hz, None)
    stamps_s = [repeats and number // repeats * repeats / rate_hz for number in range(len(true_s))]
    assert_true(estimated(true_s, stamps_s, seed)[settled], true_s[settled], unevenness=0.35, error_s=0.4)


@given(RATES_HZ, SEEDS, st.booleans())
def test_a_true_pause_stays_one_whether_or_not_the_stamps_show_it(rate_hz, seed, is_stamped):
    even_s = frames_at(rate_hz)
    true_s = even_s + 4 * (even_s > 1015)
    assert_true(estimated(true_s, true_s if is_stamped else even_s, seed), true_s, 0.06, error_s=0.2)


@given(SEEDS, st.sampled_from([0.5, 1, 2]), st.booleans())
def test_b_frames_keep_their_places(seed, speed, is_known):
    order = np.array([0, *(4 * group + place for group in range(100) for place in (4, 2, 1, 3))])
    true_s = 1000 + order / 20
    times_s = estimated(true_s, true_s * speed, seed, reorders=is_known)
    assert np.array_equal(np.argsort(times_s), np.argsort(true_s))
    assert_true(np.sort(times_s)[160:], np.sort(true_s)[160:], unevenness=0.12, error_s=0.35)


def test_a_drifting_camera_is_followed_for_hours_without_a_jump():
    true_s = frames_at(1, 10_000)
    assert_true(estimated(true_s, true_s * 1.0005), true_s, unevenness=0.03, error_s=0.2)


def test_an_honest_camera_is_never_kept_waiting_and_keeps_its_exact_spacing():
    timeline = Timeline()
    jitter_s = np.random.default_rng(0).uniform(0, 0.04, 300)
    passed = [
        timeline.place(None, time_s, time_s + late_s)
        for time_s, late_s in zip(frames_at(10), jitter_s, strict=True)
    ]
    assert np.diff([time_s for ((_, time_s),) in passed[20:]]) == pytest.approx(0.1, abs=1e-9)
