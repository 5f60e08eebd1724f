"""What one picture can say of a blob: whether it looks like a thing, or like light."""

import cv2
import numpy as np

from edge.detectors.activity.background import Residual
from edge.detectors.activity.blobs import Blob

_LEAST_SHARPNESS = 0.65
_CALM_NOISE_SHARE, _CALM_LOG_GAIN = 0.07, 0.2
_OPAQUE_SHARE = 0.5


def is_sharp(blob: Blob, residual: Residual) -> bool:
    """The blobs of lamps and clouds fade out over many pixels."""
    height = cv2.mean(residual.distance[blob.window], blob.outline)[0]
    return blob.outline_strength(residual.distance) >= _LEAST_SHARPNESS * height


def hidden_share(blob: Blob, residual: Residual) -> float:
    return blob.blocks_among(residual.hidden) / blob.block_count


def is_opaque(blob: Blob, residual: Residual) -> bool:
    """Whether it hides the pattern behind it, and has some body to it."""
    return not blob.strand and hidden_share(blob, residual) > _OPAQUE_SHARE


def solidity(blob: Blob, residual: Residual) -> float:
    """Its outline in the picture over that in the background, where a thing that has left has its outline."""
    seen, expected = map(blob.outline_strength, (residual.seen.luma, residual.expected_luma))
    return seen / (expected + 1e-3) if is_sharp(blob, residual) else 0.0


def in_even_light(residual: Residual) -> bool:
    return bool(np.ptp(residual.light.log_gain) < _CALM_LOG_GAIN)


def on_still_ground(blob: Blob, residual: Residual) -> bool:
    return blob.mean(residual.noise) < _CALM_NOISE_SHARE * blob.mean(residual.expected_luma)
