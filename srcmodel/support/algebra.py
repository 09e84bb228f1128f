"""Linear algebra that several stages need."""

import numpy as np
from scipy import linalg


def complement(vectors: np.ndarray) -> np.ndarray:
    """An orthonormal basis of all that is orthogonal to the columns; near copies count once."""
    return linalg.null_space(vectors.T, rcond=1e-3)


def matrix_power(covariance: np.ndarray, exponent: float) -> np.ndarray:
    """The symmetric power, which does not depend on how the eigenvectors come out."""
    variances, axes = np.linalg.eigh(covariance)
    variances = variances.clip(1e-14 * variances[-1])  # rounding can leave one below zero
    return axes * variances**exponent @ axes.T


def filtered_variances(filters: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """wᵀ C w for each row w of `filters` (count x size), with C of size x size."""
    return np.einsum("sr,sr->s", filters @ covariance, filters)
