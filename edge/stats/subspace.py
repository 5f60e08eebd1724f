"""Principal components of a few long vectors (Lelescu and Schonfeld, section III)."""

import numpy as np

from edge.core.values import Floats

_NEGLIGIBLE = 0.01  # of the largest eigenvalue, as the paper advises


def principal_components(samples: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues and eigenvectors (as rows) of samples^T samples, through the small Gram matrix (eq. 1)."""
    values, vectors = np.linalg.eigh(samples @ samples.T)
    kept = values > max(_NEGLIGIBLE * values[-1], 1e-6)
    return values[kept], (vectors[:, kept] / np.sqrt(values[kept])).T @ samples


class Subspace:
    """Whitens vectors by what the samples span. Deviations are per element of a vector."""

    def __init__(self, samples: Floats, least_sigma: float, most_sigma: float) -> None:
        count, length = samples.shape
        self._mean = samples.mean(axis=0)
        values, axes = principal_components(samples - self._mean)
        # So few samples overrate their first components and underrate the rest, hence the bounds.
        measured = np.sqrt(values / (count * length))
        sigmas = np.clip(measured, least_sigma, most_sigma)
        # What to expect of a whitened vector: less than 1 where the noise is below its bound.
        self.variances = np.append(np.minimum(measured / sigmas, 1) ** 2, 0).astype(np.float32)
        self._axes, self._scales = axes, sigmas * length**0.5
        self._outside_scale = float(sigmas.max(initial=least_sigma)) * length**0.5

    def whiten(self, vector: Floats) -> Floats:
        """Its components, then its distance from the subspace: a still shot spans nothing but noise."""
        centred = vector - self._mean
        components = self._axes @ centred
        outside = max(centred @ centred - components @ components, 0) ** 0.5
        return np.append(components / self._scales, outside / self._outside_scale).astype(np.float32)
