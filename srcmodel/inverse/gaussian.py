"""The minimum-norm estimate with a Gaussian correlation between nearby sources (Song 2026, dissertation, Tübingen)."""

import numpy as np
from scipy.spatial.distance import cdist

from srcmodel.inverse.problem import Problem, Solution
from srcmodel.settings.settings import Settings

_BLOCK = 256  # rows of the correlation matrix that are held at once
_REACH = 5  # correlation lengths; beyond them the correlation is under exp(-25), or 1e-11


def solve(problem: Problem, settings: Settings) -> Solution:
    cross_cov = correlate(problem.gain.T, problem.model.grid.positions, settings.smoothing)
    return Solution(regularised_inverse(problem, cross_cov, settings.regularisation))


def regularised_inverse(problem: Problem, cross_cov: np.ndarray, regularisation: float) -> np.ndarray:
    """Return the minimum-norm kernel ΛLᵀ(LΛLᵀ + δI)⁻¹, sources x rank.

    This is the estimate of Hämäläinen and Ilmoniemi (1994, Medical & Biological Engineering & Computing 32, 35), with
    the source covariance Λ. The term δ is `regularisation` times the mean diagonal of LΛLᵀ over the channels.
    cross_cov: ΛLᵀ, sources x rank.
    """
    sensor_cov = problem.gain @ cross_cov
    delta = regularisation * np.trace(sensor_cov) / len(problem.response.basis)
    return np.linalg.solve(sensor_cov + delta * np.eye(len(sensor_cov)), cross_cov.T).T


def correlate(values: np.ndarray, positions: np.ndarray, length: float) -> np.ndarray:
    """Return Λ @ values for Λᵢⱼ = exp(-|rᵢ - rⱼ|² / length²), without forming the whole of Λ."""
    order = np.argsort(positions[:, 1])
    points, values = positions[order] / length, values[order]
    product = np.empty_like(values)
    for start in range(0, len(points), _BLOCK):
        rows = slice(start, start + _BLOCK)
        near = slice(*np.searchsorted(points[:, 1], points[rows, 1][[0, -1]] + [-_REACH, _REACH]))
        product[order[rows]] = np.exp(-cdist(points[rows], points[near], "sqeuclidean")) @ values[near]
    return product
