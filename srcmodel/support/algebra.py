"""Linear algebra that several stages need."""

import numpy as np
from scipy import linalg


def complement(vectors: np.ndarray) -> np.ndarray:
    """Return an orthonormal basis of the space orthogonal to the columns. Nearly parallel columns count once."""
    return linalg.null_space(vectors.T, rcond=1e-3)


def matrix_power(covariance: np.ndarray, exponent: float) -> np.ndarray:
    """Return the symmetric matrix power, which does not depend on the signs or the order of the eigenvectors."""
    variances, axes = np.linalg.eigh(covariance)
    variances = variances.clip(1e-14 * variances[-1])  # rounding can leave one below zero
    return axes * variances**exponent @ axes.T


def principal_patterns(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the left singular vectors (as columns) and the singular values of `data`, largest first.

    The sign of a singular vector is arbitrary. It is fixed here, so that a result does not depend on the platform.
    """
    patterns, amplitudes, time_courses = np.linalg.svd(data, full_matrices=False)
    return patterns * np.copysign(1, time_courses @ np.cos(np.arange(data.shape[1]))), amplitudes


def filtered_variances(filters: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Return the variance wᵀ C w that each spatial filter w passes, for `filters` of count x size."""
    return np.einsum("sr,sr->s", filters @ covariance, filters)
