"""Restricted maximum likelihood (ReML) for a covariance that is a weighted sum of known components."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

_PRIOR_MEAN, _PRIOR_VARIANCE = -4.0, 16.0  # of the log-weights of trace-normalised components
_MOST_STEPS = 200


@dataclass(frozen=True, eq=False)
class Reml:
    weights: np.ndarray  # of the components as they were given
    covariance: np.ndarray
    free_energy: float  # the Laplace approximation of the log evidence


def reml(
    data: np.ndarray, components: np.ndarray, start: np.ndarray | None = None, tolerance: float = 1e-4
) -> Reml:
    """Fit Σ = Σᵢ exp(hᵢ) Qᵢ to the independent columns of `data`, by Fisher scoring of the log-weights hᵢ.

    The hᵢ have Gaussian hyperpriors, and the free energy is that of the Laplace approximation (Friston et al. 2007,
    NeuroImage 34, 220).

    components: the Qᵢ, count x size x size. start: weights from an earlier fit.
    tolerance: the fit stops once a step gains less log probability than this.
    """
    size, n = data.shape
    scales = np.mean(data**2) * size / np.trace(components, axis1=1, axis2=2)
    components, scatter = components * scales[:, None, None], data @ data.T

    def evaluate(logs: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the log joint probability and Σ⁻¹."""
        root, _ = lapack.dpotrf((np.exp(logs) @ components.reshape(len(logs), -1)).reshape(size, size))
        inverse_root, _ = lapack.dtrtri(root)
        precision = inverse_root @ inverse_root.T
        misfit = n * np.log(2 * np.pi * root.diagonal() ** 2).sum() + np.vdot(precision, scatter)
        return -(misfit + np.sum((logs - _PRIOR_MEAN) ** 2) / _PRIOR_VARIANCE) / 2, precision

    logs = np.full(len(components), -np.log(len(components))) if start is None else np.log(start / scales)
    value, precision = evaluate(logs)
    for _ in range(_MOST_STEPS):
        shares = (components.reshape(-1, size) @ precision).reshape(components.shape)
        flat, weights = shares.reshape(len(shares), -1), np.exp(logs)
        gradient = (
            weights * (flat @ (precision @ scatter - n * np.eye(size)).ravel()) / 2
            - (logs - _PRIOR_MEAN) / _PRIOR_VARIANCE
        )
        information = (
            n / 2 * np.outer(weights, weights) * (flat @ shares.swapaxes(1, 2).reshape(flat.shape).T)
        )
        information += np.eye(len(logs)) / _PRIOR_VARIANCE
        # Levenberg-Marquardt damping prevents large steps in weights that the data barely determine.
        damping = np.abs(gradient).max() / 8
        for _ in range(_MOST_STEPS):
            step = np.linalg.solve(information + damping * np.eye(len(logs)), gradient)
            tried, tried_precision = evaluate(logs + step) if np.abs(step).max() < 4 else (-np.inf, precision)
            if tried >= value - 1e-9:
                break
            damping = 4 * damping + 0.1
        gain, logs, value, precision = tried - value, logs + step, tried, tried_precision
        if gain < tolerance:
            break
    free_energy = value - np.linalg.slogdet(information * _PRIOR_VARIANCE)[1] / 2
    return Reml(np.exp(logs) * scales, np.tensordot(np.exp(logs), components, 1), float(free_energy))
