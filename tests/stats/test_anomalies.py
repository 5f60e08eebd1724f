"""Each statistic against a plain, slow transcription of the paper's formula."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.stats import anomalies

seeds = st.integers(0, 10_000)


def correlated(seed, frames=24, blocks=2):
    return np.random.default_rng(seed).normal(size=(frames, blocks, 2)) @ [[2, 1], [0, 0.5]] + [3, -1]


def density(y, mean, covariance):
    """Equations 12 and 22."""
    exponent = -(y - mean) @ np.linalg.inv(covariance) @ (y - mean) / 2
    return math.exp(exponent) / math.sqrt((2 * math.pi) ** len(y) * np.linalg.det(covariance))


def glr(features, look_back=99):
    whitened = anomalies.fit_plainly(features, 0).whitened(features)
    return anomalies.mean_change_glr(whitened, np.zeros(features.shape[:2], int), look_back)


@given(seeds)
def test_univariate_glr_is_equations_7_and_10(seed):
    x = correlated(seed, blocks=1)[:, 0, 0]
    ratios, changes = glr(x[:, None, None])
    for n in range(len(x)):
        runs = [x[k : n + 1] for k in range(n + 1)]
        slow = [
            (((run - x.mean()) ** 2).sum() - ((run - run.mean()) ** 2).sum()) / (2 * x.var()) for run in runs
        ]
        assert ratios[n, 0] == pytest.approx(max(slow), abs=1e-4)
        assert slow[changes[n, 0]] == pytest.approx(max(slow), abs=1e-4)


@given(seeds, st.integers(1, 30))
def test_multivariate_glr_is_equations_19_and_20(seed, look_back):
    features = correlated(seed)
    y = features[:, 1]
    inverse = np.linalg.inv(np.cov(y.T, bias=True))
    for n, ratio in enumerate(glr(features, look_back)[0][:, 1]):
        shifts = {
            n - k + 1: y[k : n + 1].mean(axis=0) - y.mean(axis=0)
            for k in range(max(n + 1 - look_back, 0), n + 1)
        }
        assert ratio == pytest.approx(
            max(count / 2 * d @ inverse @ d for count, d in shifts.items()), abs=1e-4
        )


@given(seeds, st.integers(1, 6), st.floats(0.01, 0.5))
def test_patch_analysis_is_equation_31_and_algorithm_1(seed, length, share):
    features = correlated(seed, frames=60, blocks=1)
    normal = anomalies.fit_plainly(features, 0)
    features[10:20] += 8
    features[30] -= 8
    y = features[:, 0]
    uniform = 1 / np.maximum(np.ptp(y, axis=0), 6 * np.sqrt(np.diag(normal.covariance[0]))).prod()
    each = [
        (1 - share) / share * density(point, normal.mean[0], normal.covariance[0]) / uniform for point in y
    ]
    slow = [sum(map(math.log, each[k : k + length])) for k in range(len(y) - length + 1)]
    assert anomalies.patch_log_ratios(features, normal, length, share)[:, 0] == pytest.approx(
        slow, rel=1e-4, abs=1e-3
    )

    anomalous, k = set(), 0
    while k <= len(y) - length:
        if slow[k] < -5:
            anomalous |= set(range(k, k + length))
            k += length
        else:
            k += 1
    assert set(np.flatnonzero(anomalies.patch_anomalies(features, normal, length, share, -5))) == anomalous


@pytest.mark.parametrize(("dimensions", "threshold"), [(1, 15), (2, 35)])
def test_segmentation_finds_several_passings_and_nothing_else(dimensions, threshold):
    features = np.random.default_rng(1).normal(size=(200, 3, dimensions))
    truth = np.zeros((200, 3), bool)
    truth[30:45, 0] = truth[120:140, 0] = truth[:12, 1] = True
    features[truth] += 7
    found = anomalies.sequential_anomalies(features, anomalies.fit_robustly(features, 0), threshold, 2.5, 80)
    assert (found != truth).sum() <= 4
    assert not found[:, 2].any()


def test_a_robust_fit_is_not_moved_by_what_passes():
    features = np.random.default_rng(0).normal(size=(400, 1, 2))
    features[:60] += 50
    robust, plain = anomalies.fit_robustly(features, 0), anomalies.fit_plainly(features, 0)
    assert np.abs(robust.mean).max() < 0.4 < 5 < plain.mean.min()
    assert robust.covariance.max() < 2 < 100 < plain.covariance.min()
