"""Aloraini, Sharifzadeh and Schonfeld's three tests for the frames in which a block is not itself.

Features have the shape (frames, blocks, dimensions), and every block is tested on its own.
"""

from typing import NamedTuple

import numpy as np

from edge.core.values import Bools, Floats, Ints

_MAD_TO_DEVIATION = 1.4826
_MOST_SPLITS = 8  # rounds of binary segmentation; each may split every segment


class Gaussian(NamedTuple):
    """The normal state of each block."""

    mean: Floats  # (blocks, dimensions)
    covariance: Floats  # (blocks, dimensions, dimensions)

    def whitened(self, features: Floats) -> Floats:
        """Features whose squared length is the Mahalanobis distance from the mean."""
        root = np.linalg.inv(np.linalg.cholesky(self.covariance)).astype(np.float32)
        centred = features - self.mean
        return sum(centred[..., n, None] * root[..., n] for n in range(features.shape[-1]))  # type: ignore[return-value]


def fit_plainly(features: Floats, least_deviation: float) -> Gaussian:
    """From all frames, as the paper does. Whatever passes through a block then counts as normal for it."""
    mean = features.mean(axis=0)
    centred = features - mean
    covariance = np.einsum("tbi,tbj->bij", centred, centred, dtype=float) / len(features)
    return Gaussian(mean, covariance + least_deviation**2 * np.eye(features.shape[-1]))


def fit_robustly(features: Floats, least_deviation: float) -> Gaussian:
    """From medians, which up to half of the frames cannot move. The dimensions are taken as independent."""
    mean = np.median(features, axis=0)
    deviation = _MAD_TO_DEVIATION * np.median(np.abs(features - mean), axis=0)
    return Gaussian(mean, (deviation**2 + least_deviation**2)[..., None] * np.eye(features.shape[-1]))


def mean_change_glr(residuals: Floats, segments: Ints, look_back: int) -> tuple[Floats, Ints]:
    """For each frame n: the largest log-likelihood ratio for a change of mean, and its frame k.

    Equation 20, of which equation 10 is the case of one dimension. `residuals` are whitened, and measured
    from the mean before the change. The change is sought within the frame's own segment.
    """
    frames = len(residuals)
    sums = np.concatenate((np.zeros_like(residuals[:1]), residuals.cumsum(axis=0)))
    best, best_length = np.zeros(segments.shape, np.float32), np.ones(segments.shape, np.int16)
    for length in range(1, min(look_back, frames) + 1):
        total = sums[length:] - sums[:-length]
        ratio = np.einsum("tbi,tbi->tb", total, total) / (2 * length)
        better = (ratio > best[length - 1 :]) & (segments[length - 1 :] == segments[: frames - length + 1])
        np.copyto(best[length - 1 :], ratio, where=better)
        np.copyto(best_length[length - 1 :], length, where=better)
    return best, np.arange(frames)[:, None] - best_length + 1


def binary_segmentation(whitened: Floats, threshold: float, look_back: int) -> Ints:
    """Numbers each block's segments from 0. Any that has an alarm (eq. 11 and 21) is split again.

    The paper splits at the alarm's frame, which comes some way into the change. Here the strongest change is
    cut out at both of its ends.
    """
    starts = np.zeros((len(whitened) + 1, whitened.shape[1]), bool)
    open_blocks = np.arange(whitened.shape[1])
    for _ in range(_MOST_SPLITS):
        series, segments = whitened[:, open_blocks], starts[:-1, open_blocks].cumsum(axis=0)
        ratio, change = mean_change_glr(series - _segment_means(series, segments)[0], segments, look_back)
        alarms = np.flatnonzero(ratio >= threshold)
        if not len(alarms):
            break
        frame, block = np.unravel_index(alarms[np.argsort(-ratio.flat[alarms])], ratio.shape)
        strongest = np.unique(block * len(series) + segments[frame, block], return_index=True)[1]
        frame, block = frame[strongest], block[strongest]
        starts[change[frame, block], open_blocks[block]] = starts[frame + 1, open_blocks[block]] = True
        starts[0] = False
        open_blocks = open_blocks[np.unique(block)]
    return starts[:-1].cumsum(axis=0)


def sequential_anomalies(
    features: Floats, normal: Gaussian, threshold: float, least_shift: float, longest: int
) -> Bools:
    """The segments that are short and far from normal (the end of section IV-B)."""
    whitened = normal.whitened(features)
    means, lengths = _segment_means(whitened, binary_segmentation(whitened, threshold, longest))
    return (np.linalg.norm(means, axis=-1) > least_shift) & (lengths < longest)


def patch_log_ratios(features: Floats, normal: Gaussian, length: int, anomalous_share: float) -> Floats:
    """For the patch that starts at each frame: the evidence that it is normal, not uniform (eq. 32)."""
    # The paper prints the two sums without their logarithms.
    whitened = normal.whitened(features)
    log_scale = np.linalg.slogdet(2 * np.pi * normal.covariance)[1].astype(np.float32)
    log_normal = -(log_scale + np.einsum("tbi,tbi->tb", whitened, whitened)) / 2
    # A block that never changes has no range. The spread of its normal state then stands in.
    least_range = 6 * np.sqrt(np.diagonal(normal.covariance, axis1=1, axis2=2))
    log_uniform = -np.log(np.maximum(np.ptp(features, axis=0), least_range)).sum(axis=-1, dtype=np.float32)
    each = float(np.log((1 - anomalous_share) / anomalous_share)) + log_normal - log_uniform
    return np.lib.stride_tricks.sliding_window_view(each, length, axis=0).sum(axis=-1)


def patch_anomalies(
    features: Floats, normal: Gaussian, length: int, anomalous_share: float, threshold: float
) -> Bools:
    """Algorithm 1: slide a patch along each block, and step over it whole when it is anomalous."""
    anomalous = np.zeros(features.shape[:2], bool)
    if len(features) >= length:
        for frame, ratios in enumerate(patch_log_ratios(features, normal, length, anomalous_share)):
            anomalous[frame : frame + length] |= (ratios < threshold) & ~anomalous[frame]
    return anomalous


def _segment_means(series: Floats, segments: Ints) -> tuple[Floats, Ints]:
    """For each frame of each block: the mean and the length of its segment."""
    labels = (segments + np.arange(series.shape[1]) * (segments.max() + 1)).ravel()
    lengths = np.bincount(labels)[labels]
    sums = [np.bincount(labels, series[..., n].ravel())[labels] for n in range(series.shape[-1])]
    means = np.stack(sums, axis=-1, dtype=np.float32) / lengths[:, None].astype(np.float32)
    return means.reshape(series.shape), lengths.reshape(segments.shape)
