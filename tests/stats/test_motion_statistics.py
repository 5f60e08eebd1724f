import math
import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.detectors.activity.light_meter import brightness_ratio
from edge.stats.cusum import RunningThreshold, cusum_step
from edge.stats.forgetting import forgetting_rate
from edge.stats.kurtosis import excess_kurtosis
from edge.stats.laplace import Laplace, laplace_from_moments, laplace_log_ratio

values = st.floats(-20, 20)
scales = st.floats(0.5, 20)
streams = st.lists(values, min_size=1, max_size=30)


def laplace_density(x, mean, scale):
    return math.exp(-abs(x - mean) / scale) / (2 * scale)


@given(values, values, scales, values, scales)
def test_the_log_ratio_is_that_of_the_densities(x, mean_0, scale_0, mean_1, scale_1):
    slow = math.log(laplace_density(x, mean_1, scale_1) / laplace_density(x, mean_0, scale_0))
    assert laplace_log_ratio(x, Laplace(mean_0, scale_0), Laplace(mean_1, scale_1)) == pytest.approx(
        slow, abs=1e-9
    )


def test_a_fit_recovers_the_distribution():
    x = np.random.default_rng(0).laplace(3, 2, 100_000)
    assert laplace_from_moments(x.mean(), (x * x).mean(), least_scale=0.1) == pytest.approx((3, 2), rel=0.02)


def test_a_fit_to_constant_data_has_the_least_scale():
    assert laplace_from_moments(np.array(5.0), np.array(25.0), least_scale=0.7).scale == pytest.approx(0.7)


@given(streams, st.floats(0, 3))
def test_the_cusum_is_the_best_sum_over_all_change_times(log_ratios, drift):
    total = np.zeros(1)
    for log_ratio in log_ratios:
        total = cusum_step(total, np.array([log_ratio]), drift)
    slow = max(sum(step - drift for step in log_ratios[start:]) for start in range(len(log_ratios) + 1))
    assert total[0] == pytest.approx(slow, abs=1e-9)


@given(streams)
def test_the_threshold_is_the_mean_plus_deviations(totals):
    threshold = RunningThreshold(streams=1)
    for count, total in enumerate(totals, start=1):
        threshold.learn(np.float32([total]), rate=1 / count)
    slow = statistics.fmean(totals) + 5 * statistics.pstdev(totals)
    assert threshold.level(deviations=5)[0] == pytest.approx(slow, abs=0.05)


@pytest.mark.parametrize(("distribution", "expected"), [("normal", 0), ("laplace", 3)])
def test_kurtosis_is_zero_for_noise_and_high_for_heavy_tails(distribution, expected):
    y = getattr(np.random.default_rng(0), distribution)(0, 4, 200_000)
    slow = statistics.fmean(v**4 for v in y.tolist()) / statistics.fmean(v**2 for v in y.tolist()) ** 2 - 3
    assert excess_kurtosis((y**4).mean(), (y**2).mean()) == pytest.approx(slow)
    assert slow == pytest.approx(expected, abs=0.2)


def test_the_brightness_ratio_is_the_same_up_and_down():
    assert brightness_ratio(np.array([100, 120]), np.array([120, 100])) == pytest.approx([1.2, 1.2])


@given(st.integers(1, 60))
def test_forgetting_does_not_depend_on_the_frame_rate(rate_hz):
    assert (1 - forgetting_rate(1 / rate_hz, memory_s=2)) ** (2 * rate_hz) == pytest.approx(1 / math.e)
