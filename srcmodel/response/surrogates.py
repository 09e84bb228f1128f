"""Surrogate data: random averages that have the recording's noise and no response. `noise.py` chooses among them."""

from collections.abc import Iterator

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from srcmodel.support.algebra import matrix_power

_SIGN_ROWS_AT_ONCE = 25  # one pass over the trials serves them all, and more would cost memory
_POOLED_MODES = 5  # SD; one mode's spectrum is too noisy, and pooling modes costs no frequency resolution
_LOWEST, _NEXT = slice(0, 2), slice(2, 6)  # the coefficients between which the spectral slope is measured
# The ratio of those two groups' frequencies. Their centres give 3, but the test's level was measured with this value.
_FREQUENCY_RATIO = 3.3
_STEEPENING = 1.5  # pooling and normalising flatten the estimate, and too flat a slope gives false alarms
_STEEPEST = 2.5  # a little steeper than the spectrum of a random walk


def random_signs(count: int, length: int, rng: np.random.Generator) -> np.ndarray:
    """Draw `count` rows of `length` values, each +1 or -1."""
    return rng.choice([-1.0, 1.0], (count, length))


def identity_and_random_signs(count: int, length: int, rng: np.random.Generator) -> np.ndarray:
    """Return a row of +1, which leaves the data as they are, followed by `count` random rows."""
    return np.vstack([np.ones(length), random_signs(count, length, rng)])


def signed_sums(signs: np.ndarray, trials: np.ndarray) -> Iterator[np.ndarray]:
    """Yield Σᵢ signᵢ trialᵢ (rank x samples) for each row of `signs` (count x trials)."""
    for start in range(0, len(signs), _SIGN_ROWS_AT_ONCE):
        yield from np.tensordot(signs[start : start + _SIGN_ROWS_AT_ONCE], trials, 1)


def flipped_means(signs: np.ndarray, trials: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each row of signs, yield the mean m of the n sign-flipped trials x, and its noise covariance C.

        C = (Σ xxᵀ - n mmᵀ) / (n (n - 1) samples)

    trials: trials x rank x samples.
    """
    n, _, n_samples = trials.shape
    scatter = np.tensordot(trials, trials, ([0, 2], [0, 2]))  # no sign changes it
    for total in signed_sums(signs, trials):
        mean = total / n
        about_mean = scatter - n * mean @ mean.T
        yield mean, about_mean / (n * (n - 1) * n_samples)


def gaussian_noise(
    baseline: np.ndarray,
    covariance: np.ndarray,
    modes: np.ndarray,
    *,
    n_samples: int,
    count: int,
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    """Yield stationary Gaussian noise with this covariance, and with the baseline's spectrum in each spatial mode.

        U D R^½ idct(√spectra ∘ ε),    rank x n_samples

    U holds the modes, D their standard deviations and R their correlations, and ε is standard normal.
    baseline: rank x samples. covariance: rank x rank. modes: rank x modes.
    """
    in_modes = modes.T @ covariance @ modes
    spreads = np.sqrt(np.diag(in_modes))
    correlations = in_modes / np.outer(spreads, spreads)
    mixing = modes * spreads @ matrix_power(correlations, 0.5)

    amplitudes = np.sqrt(_extended_spectra(modes.T @ baseline, n_samples))
    for _ in range(count):
        coefficients = amplitudes * rng.normal(size=amplitudes.shape)
        yield mixing @ fft.idct(coefficients, norm="ortho")


def _extended_spectra(series: np.ndarray, length: int) -> np.ndarray:
    """Estimate the power spectrum of a longer segment from `series` (modes x samples), for rows of unit variance.

    It returns the variance of each cosine coefficient, modes x length. A drift that is slower than `series` is lost
    with its mean. Below the lowest measured frequency f₁, the spectrum is therefore continued as (f₁ / f)^slope.
    The slope is 1.5 times that of the first few coefficients, and is kept between 0 and 2.5.
    """
    power = np.square(fft.dct(series, norm="ortho")[:, 1:])
    power /= power.mean(axis=1, keepdims=True).clip(1e-300)
    power = gaussian_filter1d(power, _POOLED_MODES, axis=0) + 1e-12  # its logarithm is taken

    known = np.arange(1, series.shape[1]) / series.shape[1]  # as fractions of the Nyquist frequency
    wanted = np.arange(length).clip(0.5) / length  # the mean counts as half a frequency step
    spectra = np.array([np.interp(wanted, known, row) for row in power])

    fall = power[:, _LOWEST].mean(axis=1) / power[:, _NEXT].mean(axis=1)
    slopes = np.log(fall) / np.log(_FREQUENCY_RATIO)
    slopes = (_STEEPENING * slopes).clip(0, _STEEPEST)
    return spectra * (known[0] / wanted).clip(1) ** slopes[:, None]
