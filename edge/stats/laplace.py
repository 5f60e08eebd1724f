"""The Laplace distribution, and the evidence for one against another (Avgerinakis et al., section 3.1)."""

from typing import NamedTuple

import numpy as np

from edge.core.values import Floats


class Laplace(NamedTuple):
    mean: Floats
    scale: Floats


def laplace_from_moments(mean: Floats, mean_square: Floats, least_scale: float) -> Laplace:
    """The distribution with these moments: its scale is the deviation over root two (eq. 6)."""
    variance = np.maximum(mean_square - mean * mean, 2 * least_scale**2)
    return Laplace(mean, np.sqrt(variance / 2))


def laplace_log_ratio(x: Floats, before: Laplace, after: Laplace) -> Floats:
    """Evidence that x comes from `after`, not `before` (eq. 7)."""
    # The paper prints this without the absolute values.
    return (
        np.log(before.scale / after.scale)
        - np.abs(x - after.mean) / after.scale
        + np.abs(x - before.mean) / before.scale
    )
