"""The paper's three analyses and its rule for a whole video, applied to a stack of blocks."""

import numpy as np

from edge.config.forensics import ForensicsSettings
from edge.core.values import Bools, Floats
from edge.forensics.edits import runs_of
from edge.forensics.passive.fills.blocks import Blocks
from edge.stats.anomalies import Gaussian, fit_plainly, fit_robustly, patch_anomalies, sequential_anomalies

_LEAST_DEVIATION = 0.3  # in levels or in log units: a block that the encoder froze has none of its own
_PAPERS_RATE_HZ = 25
_BLOCKS_AT_ONCE = 512  # bounds the memory that the tests need


def anomalies_as_published(blocks: Blocks, settings: ForensicsSettings, rate_hz: float) -> Bools:
    features = [np.abs(blocks.mean)] if settings.method == "univariate" else [blocks.mean, blocks.variance]
    return _anomalies(features, False, settings, rate_hz)


def anomalies(blocks: Blocks, noise: Floats, settings: ForensicsSettings, rate_hz: float) -> Bools:
    """`noise` is the variance as a logarithm, in which too quiet counts as much as too loud."""
    return _anomalies(
        [noise] if settings.method == "univariate" else [blocks.mean, noise], True, settings, rate_hz
    )


def lasting(masks: Bools, settings: ForensicsSettings, rate_hz: float) -> list[range]:
    """The runs of pictures that have enough area for long enough (section IV-D)."""
    large = masks.mean(axis=(1, 2)) > settings.least_area
    return [run for run in runs_of(large) if len(run) >= round(settings.least_duration_s * rate_hz)]


def _anomalies(features: list[Floats], robust: bool, settings: ForensicsSettings, rate_hz: float) -> Bools:
    by_block = [feature.reshape(len(feature), -1) for feature in features]
    found = []
    for first in range(0, by_block[0].shape[1], _BLOCKS_AT_ONCE):
        some = np.stack(
            [feature[:, first : first + _BLOCKS_AT_ONCE] for feature in by_block], -1, dtype=np.float32
        )
        normal = (fit_robustly if robust else fit_plainly)(some, _LEAST_DEVIATION)
        found.append(_test(some, normal, settings, rate_hz))
    return np.hstack(found).reshape(features[0].shape)


def _test(features: Floats, normal: Gaussian, settings: ForensicsSettings, rate_hz: float) -> Bools:
    if settings.method == "patch":
        length = max(round(settings.patch_s * rate_hz), 1)
        return patch_anomalies(features, normal, length, settings.anomalous_share, settings.patch_threshold)
    threshold = (
        settings.univariate_threshold if settings.method == "univariate" else settings.multivariate_threshold
    )
    threshold *= rate_hz / _PAPERS_RATE_HZ  # fewer pictures of the same passing give less evidence
    longest = max(round(settings.longest_segment_s * rate_hz), 2)
    return sequential_anomalies(features, normal, threshold, settings.least_segment_shift, longest)
