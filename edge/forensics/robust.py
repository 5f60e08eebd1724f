"""A linear fit that an edit cannot pull far."""

import numpy as np

from edge.core.values import Floats

_MOST_POINTS = 4000


def robust_fit(terms: Floats, target: Floats, least_spread: float = 0.1) -> Floats:
    """Least squares with Cauchy weights. A term that spreads less than `least_spread` gets little weight.

    Otherwise the noise of a grey night would teach that colour is to be dropped, and the dawn be accused.
    """
    stride = max(len(target) // _MOST_POINTS, 1) | 1
    terms, target = terms[::stride].astype(float), target[::stride].astype(float)
    ridge = len(target) * np.diag(np.where(np.ptp(terms, axis=0) > 0, least_spread**2, 0.01))
    residual = target - np.median(target)
    for _ in range(8):
        weighted = terms.T / (1 + (residual / (2 * np.median(np.abs(residual)) + 1)) ** 2)
        solution = np.linalg.solve(weighted @ terms + ridge, weighted @ target)
        residual = target - terms @ solution
    return solution
