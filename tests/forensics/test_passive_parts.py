import tempfile

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.config.forensics import ForensicsSettings
from edge.forensics.passive.fills.blocks import measure, spatiotemporal_filter
from edge.forensics.passive.fills.methods import lasting
from edge.forensics.passive.recall import Recall
from edge.forensics.passive.residues import LEAST_CHANGE, Residues, Shift
from tools.forgery_networks import calibration, fitted, sigmoid


def pyramid(picture, levels):
    bands = []
    for _ in range(levels):
        smaller = cv2.pyrDown(picture)
        bands.append(picture - cv2.pyrUp(smaller, dstsize=picture.shape[::-1]))
        picture = smaller
    return bands


@given(st.integers(0, 999), st.integers(1, 6), st.integers(9, 50), st.integers(9, 50))
def test_the_folded_filter_equals_a_pyramid_for_each_frame(seed, levels, height, width):
    now, before = np.random.default_rng(seed).integers(0, 256, (2, height, width), np.uint8)
    bands = [a - b for a, b in zip(pyramid(now * 1.0, levels), pyramid(before * 1.0, levels), strict=True)]
    slow = bands.pop()
    for band in reversed(bands):
        slow = band + cv2.pyrUp(slow, dstsize=band.shape[::-1])
    assert np.abs(spatiotemporal_filter(now, before, levels) - slow).max() < 1e-3


def test_the_features_are_each_blocks_mean_and_variance():
    now, before = np.random.default_rng(0).integers(0, 256, (2, 30, 40), np.uint8)
    blocks = measure(now, now, now, before, grid=(4, 3), levels=3)
    tiles = spatiotemporal_filter(now, before, 3).reshape(3, 10, 4, 10)
    assert blocks.mean == pytest.approx(tiles.mean(axis=(1, 3)), abs=1e-3)
    assert blocks.variance == pytest.approx(tiles.var(axis=(1, 3)), rel=1e-4)


@pytest.mark.parametrize(
    ("pixels", "frames", "runs"), [(500, 25, [range(2, 27)]), (490, 25, []), (500, 24, [])]
)
def test_the_rule_for_a_video_is_500_pixels_for_25_frames_at_720p(pixels, frames, runs):
    masks = np.zeros((28, 720, 1280), bool)
    masks[2 : 2 + frames, 0, :pixels] = True
    assert lasting(masks, ForensicsSettings(), rate_hz=25) == runs


@given(st.integers(0, 99), st.integers(-4, 4), st.integers(-9, 9), st.integers(-9, 9))
def test_agreement_from_bits_equals_the_plain_sum_of_products(seed, lag, down, across):
    with tempfile.TemporaryFile() as file:
        residues = Residues(file)
        plain = np.stack(
            [residues.add(y) for y in np.random.default_rng(seed).integers(0, 2, (12, 16, 24), np.uint8)]
        )
        signs = np.sign(plain) * (np.abs(plain) > LEAST_CHANGE)
        copy, source = signs[4:8], np.roll(signs, (lag, down, across), (0, 1, 2))[4:8]
        slow = np.array([copy * source, (copy**2 + source**2) / 2]).reshape(2, 4, 2, 8, 3, 8).sum(axis=(3, 5))
        assert (residues.agreement(range(4, 8), Shift(lag, down, across)) == slow).all()


def test_a_copy_is_recalled_from_minutes_before():
    rng, recall, lag = np.random.default_rng(0), Recall(), 5 * 60 * 15
    source = rng.standard_normal((40, 32, 32), np.float32)
    for frame in range(lag + 40):
        residue = rng.standard_normal((32, 32), np.float32)
        if frame % lag < 40:
            residue[:16] = source[frame % lag, :16] + 0.3 * residue[:16]
        recall.add(frame, residue)
    assert [proposal.shift for proposal in recall.proposals(96)] == [Shift(lag)]


def test_the_fit_learns_what_no_line_separates_and_calibration_finds_the_true_odds():
    rng = np.random.default_rng(0)
    features = rng.normal(50, 9, (4000, 2))
    true_odds = (features - 50).prod(axis=1) / 20
    labels = rng.random(len(features)) < sigmoid(true_odds)
    network = fitted(features, labels, hidden=(12,), steps=300, decay=1e-4, jitter=0)
    assert np.abs(sigmoid(network.log_odds(features)) - sigmoid(true_odds)).mean() < 0.05
    assert calibration(2 * true_odds + 1, labels) == pytest.approx((0.5, -0.5), abs=0.08)
