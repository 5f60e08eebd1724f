import numpy as np
import pytest

from edge.stats.sequential_glr import SequentialGlr, covariance_score
from edge.stats.subspace import Subspace, principal_components

RNG = np.random.default_rng


def test_the_gram_matrix_gives_the_components_of_the_full_one():
    samples = RNG(0).normal(size=(8, 60))
    values, axes = principal_components(samples)
    slow_values, slow_axes = np.linalg.eigh(samples.T @ samples)
    assert values == pytest.approx(slow_values[-8:])
    assert np.abs(axes @ slow_axes[:, -8:]) == pytest.approx(np.eye(8), abs=1e-6)


def test_a_subspace_whitens_its_samples_and_sees_what_lies_outside_it():
    samples = RNG(0).normal(100, 5, (8, 300))
    subspace = Subspace(samples, least_sigma=0.01, most_sigma=100)
    whitened = np.array([subspace.whiten(sample) for sample in samples])
    assert whitened.T @ whitened / 8 == pytest.approx(np.diag(subspace.variances), abs=1e-3)
    assert subspace.whiten(samples[0] + 40)[-1] > 10


def test_a_still_shot_is_measured_against_the_noise_floor():
    subspace = Subspace(np.full((8, 300), 50.0), least_sigma=2, most_sigma=5)
    assert subspace.whiten(np.full(300, 56.0)) == pytest.approx([3])


def slow_glr(vectors, longest, statistic):
    return max(statistic(vectors[start:]) for start in range(max(len(vectors) - longest, 0), len(vectors)))


def test_the_mean_test_is_equation_11():
    mean, root = np.array([3.0, -1, 2]), RNG(1).normal(size=(3, 3)) + 2 * np.eye(3)
    precision = np.linalg.inv(root @ root.T)
    vectors = mean + RNG(2).normal(size=(40, 3)) @ root.T + 4 * (np.arange(40) >= 25)[:, None]

    def statistic(run):
        shift = run.mean(axis=0) - mean
        return len(run) / 2 * shift @ precision @ shift

    test = SequentialGlr(3, longest=12)
    for count, vector in enumerate(vectors, start=1):
        fast = test.add(np.linalg.solve(root, vector - mean))
        assert fast == pytest.approx(slow_glr(vectors[:count], 12, statistic), rel=1e-4)


def test_the_covariance_test_is_equation_25():
    vectors = RNG(3).normal(size=(40, 3)) * np.where(np.arange(40) >= 25, 3, 1)[:, None]
    pairs = [(i, j) for i in range(3) for j in range(i, 3)]
    information = np.diag([0.5 if i == j else 1.0 for i, j in pairs])

    def log_density(y, covariance):
        return -(np.log(np.linalg.det(covariance)) + y @ np.linalg.solve(covariance, y)) / 2

    def derivative(y, i, j):  # equation 24, numerically
        nudge = np.zeros((3, 3))
        nudge[i, j] = nudge[j, i] = 1e-5
        return (log_density(y, np.eye(3) + nudge) - log_density(y, np.eye(3) - nudge)) / 2e-5

    def statistic(run):
        return len(run) / 2 * run.mean(axis=0) @ np.linalg.solve(information, run.mean(axis=0))

    scores = np.array([[derivative(y, i, j) for i, j in pairs] for y in vectors])
    test = SequentialGlr(9, longest=12)
    for count, vector in enumerate(vectors, start=1):
        assert test.add(covariance_score(vector)) == pytest.approx(
            slow_glr(scores[:count], 12, statistic), rel=1e-3
        )
