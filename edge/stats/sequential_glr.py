"""Generalised likelihood ratio tests on a stream of whitened vectors (Lelescu and Schonfeld, section IV)."""

import numpy as np

from edge.core.values import Floats


class SequentialGlr:
    """The greatest n/2 |mean of the last n scores|^2, for n up to `longest` (eq. 11 and 25).

    With a whitened vector as its own score this is AMCD; with `covariance_score` it is NAMCD.
    """

    def __init__(self, dimensions: int, longest: int) -> None:
        self._sums = np.zeros((longest, dimensions), np.float32)  # a ring: one row for each change time
        self._lengths = np.zeros(longest, np.float32)
        self._count = 0

    def add(self, score: Floats) -> float:
        newest = self._count % len(self._sums)
        self._sums[newest] = self._lengths[newest] = 0
        self._count += 1
        sums, lengths = self._sums[: self._count], self._lengths[: self._count]
        sums += score
        lengths += 1
        return float((np.einsum("ij,ij->i", sums, sums) / lengths).max()) / 2


def covariance_score(whitened: Floats, variances: Floats | float = 1.0) -> Floats:
    """The efficient score of the covariance (eq. 24), scaled to unit Fisher information."""
    # The paper estimates the information from eight samples, which cannot be inverted. It is known exactly.
    score = np.outer(whitened, whitened).ravel()
    score[:: whitened.size + 1] -= variances
    return score * 0.5**0.5
