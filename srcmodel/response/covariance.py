"""Shrinkage estimators of a noise covariance."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from srcmodel.support.algebra import matrix_power

_TRIALS_FOR_AUTOCORRELATION = 8  # more trials hardly change it, and they cost time


@dataclass(frozen=True, eq=False)
class Modes:
    """The spatial modes of the lead field: its left singular vectors, from the smoothest to the roughest."""

    patterns: np.ndarray  # rank x modes, orthonormal
    strengths: np.ndarray  # the singular values

    @classmethod
    def of(cls, gain: np.ndarray, basis: np.ndarray) -> "Modes":
        """`gain` is rank x sources, and `basis` is channels x rank."""
        variances, patterns = np.linalg.eigh(gain @ gain.T)
        # The sign of an eigenvector is arbitrary. It is fixed here because seeded noise is drawn along the modes.
        patterns *= np.sign(np.cos(np.arange(len(basis))) @ basis @ patterns)
        strengths = np.sqrt(variances.clip(1e-12 * variances[-1]))
        return cls(patterns[:, ::-1], strengths[::-1])

    @property
    def error_shape(self) -> np.ndarray:
        """The covariance of a head model's error up to a factor: patterns diag(strengths) patternsᵀ.

        Misplaced electrodes give spatially rough errors, and a misshapen cortex gives smooth ones. The error is
        therefore taken to lie halfway between white noise and the lead field's own covariance.
        """
        return self.patterns * self.strengths @ self.patterns.T


def from_trials(trials: np.ndarray) -> np.ndarray:
    """Estimate the noise covariance of the mean of the trials (trials x channels x samples) from their scatter."""
    n, _, n_samples = trials.shape
    residuals = trials - trials.mean(axis=0)
    scatter = np.tensordot(residuals, residuals, axes=([0, 2], [0, 2])) / ((n - 1) * n_samples)
    return shrunk(scatter, (n - 1) * independent_samples(residuals[:_TRIALS_FOR_AUTOCORRELATION])) / n


def from_baseline(baseline: np.ndarray) -> np.ndarray:
    """Estimate the noise covariance of an average from its baseline (channels x samples)."""
    centred = baseline - baseline.mean(axis=1, keepdims=True)
    return shrunk(np.cov(centred), independent_samples(centred[None]))


def independent_samples(series: np.ndarray) -> float:
    """Return the effective number of samples in a variance along the last axis: n / Σ ρ(lag)² (Bartlett's formula).

    The autocorrelation ρ is pooled over all other axes, and the sum runs over negative and positive lags.
    """
    n = series.shape[-1]
    length = fft.next_fast_len(2 * n, real=True)  # long enough for no lag to wrap round
    spectra = fft.rfft(series.reshape(-1, n), length)
    power = np.sum(spectra.real**2 + spectra.imag**2, axis=0)
    autocovariance = fft.irfft(power, length)[:n]
    return n / (2 * np.square(autocovariance / autocovariance[0]).sum() - 1)


def shrunk(scatter: np.ndarray, n_independent: float) -> np.ndarray:
    """Shrink a sample covariance S (p x p) towards the identity by oracle-approximating shrinkage.

        (1 - w) S + w (tr S / p) I,    w = min(1, (tr S² + (tr S)²) / ((n + 1) (tr S² - (tr S)² / p)))

    This is the estimator of Chen et al. (2010, IEEE Transactions on Signal Processing 58, 5016) without its terms
    in 2 / p, as in scikit-learn. That library counts every sample as independent, which EEG samples are not.
    """
    size, trace, square = len(scatter), np.trace(scatter), np.sum(scatter**2)
    spread = (n_independent + 1) * (square - trace**2 / size)
    weight = min(1.0, (square + trace**2) / spread) if spread > 0 else 1.0
    return (1 - weight) * scatter + weight * trace / size * np.eye(size)


def shrunk_to_modes(scatter: np.ndarray, n_independent: float, modes: Modes) -> np.ndarray:
    """Shrink a sample covariance towards noise that is uncorrelated between the lead field's modes.

    The logarithm of a mode's variance is fitted as a quadratic in the logarithm of its strength. Background EEG is
    close to that target, so a short baseline gives a far better estimate with it than with the identity.
    """
    in_modes = modes.patterns.T @ scatter @ modes.patterns
    variances = np.diag(in_modes).clip(1e-12 * np.trace(scatter))
    design = np.vander(np.log(modes.strengths / modes.strengths[0]), 3)
    coefficients = np.linalg.lstsq(design, np.log(variances))[0]
    spreads = np.exp(design @ coefficients / 2)
    standardised = shrunk(in_modes / np.outer(spreads, spreads), n_independent)
    mixing = modes.patterns * spreads
    return mixing @ standardised @ mixing.T


def shrunk_to_given(scatter: np.ndarray, n_independent: float, target: np.ndarray) -> np.ndarray:
    """Shrink a sample covariance S towards a multiple of the covariance G: G^½ shrunk(G^-½ S G^-½) G^½."""
    root = matrix_power(target, 0.5)
    whitener = matrix_power(target, -0.5)
    return root @ shrunk(whitener @ scatter @ whitener, n_independent) @ root
