"""The arithmetic of a maximum-statistic test."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from srcmodel.support.algebra import filtered_variances

_TAIL_SURROGATES = 10  # beyond the threshold; with fewer it would move with the seed
_AT_ONCE = 25  # rows of signs; one pass over the trials serves them all, and more would cost memory


def surrogate_count(alpha: float) -> int:
    """The n for which alpha (n + 1) = 10."""
    return math.ceil(_TAIL_SURROGATES / alpha) - 1


def upper_bound(maxima: np.ndarray, alpha: float) -> float:
    """The k-th largest of n values, k = ⌊alpha (n + 1)⌋. A further draw exceeds it with probability k / (n + 1)."""
    k = math.floor(alpha * (len(maxima) + 1) + 1e-9)  # the product may be a rounding error short
    return float(np.sort(maxima)[-k])


def random_signs(count: int, length: int, rng: np.random.Generator) -> np.ndarray:
    """Count x length."""
    return rng.choice([-1.0, 1.0], (count, length))


def signed_sums(signs: np.ndarray, trials: np.ndarray) -> Iterator[np.ndarray]:
    """Σᵢ signᵢ trialᵢ (rank x samples) for each row of `signs` (count x trials)."""
    for start in range(0, len(signs), _AT_ONCE):
        yield from np.tensordot(signs[start : start + _AT_ONCE], trials, 1)


def largest_size(values: np.ndarray, axis: int) -> np.ndarray:
    """max |values|, without a copy of them."""
    return np.maximum(values.max(axis=axis), -values.min(axis=axis))


def noise_sd(filters: np.ndarray, noise_cov: np.ndarray) -> np.ndarray:
    """√(wᵀ C w) for each row w of `filters` (count x rank); never quite zero."""
    variances = filtered_variances(filters, noise_cov)
    return np.sqrt(variances.clip(np.finfo(variances.dtype).tiny))


def unit_rows(filters: np.ndarray) -> np.ndarray:
    """In single precision, which halves the time of the surrogates and leaves each z as it is."""
    return (filters / np.linalg.norm(filters, axis=1, keepdims=True)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Standardised:
    """Filters that give z = wᵀy / √(wᵀ C w), each w being a row of F T.

    T is applied to the data instead of the many filters F, as z = fᵀ(T y) / √(fᵀ T C Tᵀ f).
    """

    filters: np.ndarray  # count x rank, single precision
    change: np.ndarray  # T, rank x rank
    scale: float  # of T y; dividing by it keeps single precision in range

    @classmethod
    def of(cls, filters: np.ndarray, noise_cov: np.ndarray, *, change: np.ndarray) -> "Standardised":
        changed_cov = change @ noise_cov @ change.T
        scale = np.sqrt(np.trace(changed_cov))
        spreads = noise_sd(filters, (changed_cov / scale**2).astype(np.float32))
        return cls(filters / spreads[:, None], change, scale)

    def largest_z(self, data: np.ndarray) -> np.ndarray:
        """For each sample of `data` (rank x samples), the largest |z| over the filters."""
        changed = (self.change @ data / self.scale).astype(np.float32)
        return largest_size(changed.T @ self.filters.T, axis=1)
