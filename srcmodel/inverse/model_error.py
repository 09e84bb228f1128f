"""Allow for a lead field that is not the true one.

With Y = (L + E) S + N, the error E S follows the response's own time courses. It is therefore no
ordinary noise: averaging over time never reduces it, and it caps the signal-to-noise ratio of each
temporal mode. Whitening in time as well as in space says so.
"""

from dataclasses import dataclass

import numpy as np

from srcmodel.inverse.band import Band
from srcmodel.response.noise import Modes
from srcmodel.support.algebra import matrix_power


@dataclass(frozen=True, eq=False)
class Whitened:
    spatial: np.ndarray  # the spatial whitener
    data: np.ndarray  # rank x temporal modes, white in both directions
    temporal_variances: np.ndarray  # of noise and model error in each mode, before that whitening


def _error_covariance(band: Band, modes: Modes, model_error: float) -> np.ndarray:
    """`model_error` is the power of the lead field's error over that of the response."""
    signal_cov = band.data @ band.data.T / band.data.shape[1] - band.noise_cov
    excess = np.einsum("ck,cd,dk->k", modes.patterns, signal_cov, modes.patterns)
    return model_error * max(np.mean(excess / modes.strengths), 0) * modes.error_shape


def whiten(band: Band, modes: Modes, model_error: float) -> Whitened:
    rank, n = band.data.shape
    whitener = matrix_power(band.noise_cov + _error_covariance(band, modes, model_error), -0.5)
    patterns, amplitudes, courses = np.linalg.svd(whitener @ band.data, full_matrices=False)
    noise = np.trace(whitener @ band.noise_cov @ whitener) / rank
    signal = (amplitudes**2 - noise * (rank + n)).clip(0)
    variances = noise + (1 - noise) * n * signal / max(signal.sum(), 1e-12)
    data = patterns * np.sign(courses @ np.cos(np.arange(n))) * amplitudes / np.sqrt(variances)
    return Whitened(whitener, data, variances)
