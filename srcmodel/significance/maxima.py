"""The arithmetic of a maximum-statistic test."""

import math
from collections.abc import Callable

import numpy as np

_TAIL_SURROGATES = 10  # beyond the threshold; with fewer it would move with the seed


def surrogate_count(alpha: float) -> int:
    return math.ceil(_TAIL_SURROGATES / alpha) - 1


def upper_bound(maxima: np.ndarray, alpha: float) -> float:
    """The value that a further draw exceeds with probability at most alpha."""
    return float(np.sort(maxima)[-math.floor(alpha * (len(maxima) + 1) + 1e-9)])


def noise_sd(filters: np.ndarray, noise_cov: np.ndarray) -> np.ndarray:
    """√(wᵀ C w) for each row w."""
    variances = np.einsum("sr,sr->s", filters @ noise_cov, filters)
    return np.sqrt(variances.clip(np.finfo(variances.dtype).tiny))


def unit_rows(filters: np.ndarray) -> np.ndarray:
    """In single precision, which halves the time of the surrogates and leaves each z as it is."""
    return (filters / np.linalg.norm(filters, axis=1, keepdims=True)).astype(np.float32)


def largest_z(
    filters: np.ndarray, noise_cov: np.ndarray, change: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """A function from data (rank x samples) to each sample's largest |wᵀy| / √(wᵀCw), w a row of `filters @ change`."""
    changed_cov = change @ noise_cov @ change.T
    scale = np.sqrt(np.trace(changed_cov))  # keeps single precision in range
    standardised = filters / noise_sd(filters, (changed_cov / scale**2).astype(np.float32))[:, None]

    def largest(data: np.ndarray) -> np.ndarray:
        z = standardised @ (change @ data / scale).astype(np.float32)
        return np.maximum(z.max(axis=0), -z.min(axis=0))

    return largest
