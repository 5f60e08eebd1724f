"""Tells active streams from noise by their heavy tails (Avgerinakis et al., section 2)."""

from edge.core.values import Floats


def excess_kurtosis(mean_fourth_power: Floats, mean_square: Floats) -> Floats:
    """E[y^4] / E[y^2]^2 - 3, which is zero for Gaussian noise."""
    return mean_fourth_power / (mean_square * mean_square) - 3
