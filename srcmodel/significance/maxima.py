"""The arithmetic of a maximum-statistic test (Nichols and Holmes 2002, Human Brain Mapping 15, 1)."""

import math
from dataclasses import dataclass

import numpy as np

from srcmodel.support.algebra import filtered_variances

_TAIL_SURROGATES = 10  # so many lie beyond the threshold; with fewer, it would change with the seed


def surrogate_count(alpha: float) -> int:
    """Return the number n of surrogates for which alpha (n + 1) = 10."""
    return math.ceil(_TAIL_SURROGATES / alpha) - 1


def critical_value(maxima: np.ndarray, alpha: float) -> float:
    """Return the k-th largest of n maxima, with k = ⌊alpha (n + 1)⌋.

    A further draw from the same distribution exceeds it with the probability k / (n + 1).
    """
    k = math.floor(alpha * (len(maxima) + 1) + 1e-9)  # the product may fall short by a rounding error
    return float(np.sort(maxima)[-k])


def largest_magnitude(values: np.ndarray, axis: int) -> np.ndarray:
    """Return max |values| along an axis, without making a copy of them."""
    return np.maximum(values.max(axis=axis), -values.min(axis=axis))


def noise_sd(filters: np.ndarray, noise_cov: np.ndarray) -> np.ndarray:
    """Return √(wᵀ C w) for each row w of `filters` (count x rank). It is never exactly zero."""
    variances = filtered_variances(filters, noise_cov)
    return np.sqrt(variances.clip(np.finfo(variances.dtype).tiny))


def unit_rows(filters: np.ndarray) -> np.ndarray:
    """Scale each row to unit norm, which changes no z. Single precision halves the time of the surrogates."""
    return (filters / np.linalg.norm(filters, axis=1, keepdims=True)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Standardised:
    """Spatial filters that give z = wᵀy / √(wᵀ C w), where each w is a row of F T.

    To save time, the transform T is applied to the data instead of the many filters F. For a row f of F,
    z = fᵀ(T y) / √(fᵀ T C Tᵀ f).
    """

    filters: np.ndarray  # F over that denominator, count x rank, in single precision
    transform: np.ndarray  # T, rank x rank
    scale: float  # the typical size of T y; dividing by it keeps single precision in range

    @classmethod
    def of(cls, filters: np.ndarray, noise_cov: np.ndarray, *, transform: np.ndarray) -> "Standardised":
        transformed_cov = transform @ noise_cov @ transform.T
        scale = np.sqrt(np.trace(transformed_cov))
        spreads = noise_sd(filters, (transformed_cov / scale**2).astype(np.float32))
        return cls(filters / spreads[:, None], transform, scale)

    def largest_z(self, data: np.ndarray) -> np.ndarray:
        """For each sample of `data` (rank x samples), return the largest |z| over the filters."""
        transformed = (self.transform @ data / self.scale).astype(np.float32)
        return largest_magnitude(transformed.T @ self.filters.T, axis=1)
