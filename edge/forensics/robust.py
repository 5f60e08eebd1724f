"""A linear fit that an edit cannot pull far."""

import numpy as np

from edge.core.values import Floats

_MOST_POINTS, _LEAST_SPREAD = 4000, 0.1


def robust_fit(terms: Floats, target: Floats, least_spread: float = _LEAST_SPREAD) -> Floats:
    """Least squares with Cauchy weights. A term that spreads less than `least_spread` gets little weight.

    Otherwise the noise of a grey night would teach that colour is to be dropped, and the dawn be accused.
    """
    stride = max(len(target) // _MOST_POINTS, 1) | 1
    terms, target = terms[::stride].astype(float), target[::stride].astype(float)
    # Never none, as terms may repeat each other in a picture that is all but black.
    spreads = np.maximum(least_spread * (np.ptp(terms, axis=0) > 0), _LEAST_SPREAD)
    ridge = len(target) * np.diag(spreads**2)
    residual = target - np.median(target)
    for _ in range(8):
        weighted = terms.T / (1 + (residual / (2 * np.median(np.abs(residual)) + 1)) ** 2)
        solution = np.linalg.solve(weighted @ terms + ridge, weighted @ target)
        residual = target - terms @ solution
    return solution
