"""The covariance of the noise that is left in an average."""

from dataclasses import dataclass

import numpy as np
from scipy import fft


@dataclass(frozen=True, eq=False)
class Modes:
    """The lead field's singular vectors on the scalp, smoothest first."""

    patterns: np.ndarray  # rank x modes, orthonormal
    strengths: np.ndarray  # the singular values

    @property
    def error_shape(self) -> np.ndarray:
        """patterns diag(strengths) patternsᵀ: the covariance of a head model's error, up to a factor.

        Misplaced electrodes give rough errors and a misshapen cortex smooth ones, so it lies halfway between
        white and the lead field's own covariance.
        """
        return self.patterns * self.strengths @ self.patterns.T


def from_trials(trials: np.ndarray) -> np.ndarray:
    """From how the trials (trials x channels x samples) scatter about their mean."""
    n, _, n_samples = trials.shape
    residuals = trials - trials.mean(axis=0)
    scatter = np.tensordot(residuals, residuals, axes=([0, 2], [0, 2])) / ((n - 1) * n_samples)
    return shrunk(scatter, (n - 1) * independent_samples(residuals[:8])) / n


def from_baseline(baseline: np.ndarray) -> np.ndarray:
    """From the average's own baseline (channels x samples)."""
    centred = baseline - baseline.mean(axis=1, keepdims=True)
    return shrunk(np.cov(centred), independent_samples(centred[None]))


def independent_samples(series: np.ndarray) -> float:
    """Bartlett's n / Σ ρ(lag)²: how many independent samples a variance of the last axis rests on."""
    n = series.shape[-1]
    length = fft.next_fast_len(2 * n, real=True)  # long enough for no lag to wrap round
    spectra = fft.rfft(series.reshape(-1, n), length)
    power = np.sum(spectra.real**2 + spectra.imag**2, axis=0)
    autocovariance = fft.irfft(power, length)[:n]
    return n / (2 * np.square(autocovariance / autocovariance[0]).sum() - 1)


def shrunk(scatter: np.ndarray, n_independent: float) -> np.ndarray:
    """Oracle-approximating shrinkage towards the identity, which no rotation of the channels changes."""
    size, trace, square = len(scatter), np.trace(scatter), np.sum(scatter**2)
    spread = (n_independent + 1) * (square - trace**2 / size)
    weight = min(1.0, (square + trace**2) / spread) if spread > 0 else 1.0
    return (1 - weight) * scatter + weight * trace / size * np.eye(size)


def shrunk_to_modes(scatter: np.ndarray, n_independent: float, modes: Modes) -> np.ndarray:
    """Shrinkage towards noise that is independent in the lead field's modes and varies smoothly with their strength.

    Background EEG is close to that, so a short baseline gives a far better estimate than with the identity.
    The log of a mode's variance is taken to be quadratic in the log of its strength.
    """
    in_modes = modes.patterns.T @ scatter @ modes.patterns
    variances = np.diag(in_modes).clip(1e-12 * np.trace(scatter))
    design = np.vander(np.log(modes.strengths / modes.strengths[0]), 3)
    coefficients = np.linalg.lstsq(design, np.log(variances))[0]
    spreads = np.exp(design @ coefficients / 2)
    standardised = shrunk(in_modes / np.outer(spreads, spreads), n_independent)
    mixing = modes.patterns * spreads
    return mixing @ standardised @ mixing.T
