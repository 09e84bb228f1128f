"""The response as cosine coefficients with about equal noise.

Samples have noise that is correlated in time. These coefficients count as independent observations.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from srcmodel.clean.noise import matrix_power, shrunk, shrunk_to_modes
from srcmodel.inverse.problem import Problem

_HIGHEST_HZ = 80.0  # holds the early peaks, and any recording at 160 Hz or more has it
_FEWEST_COEFFICIENTS = 6  # for a very short window
_NOISE_FLOOR = 0.1  # of the mean noise power: what a low-pass filter has left is not to be amplified
_MODE_GROUPS = 3  # smooth, middling and rough scalp patterns
_POOLED_COEFFICIENTS = 1.5  # SD; one baseline gives too rough a spectrum, and more would blur the alpha peak


@dataclass(frozen=True, eq=False)
class Spectrum:
    data: np.ndarray  # rank x coefficients
    noise_cov: np.ndarray  # of one coefficient
    n_effective: float  # the coefficients, each counted by its share of that noise


def response_spectrum(problem: Problem) -> Spectrum:
    """Each coefficient is divided by √(p + floor), p being the noise power at its frequency.

    The noise comes from the trials' residuals, or else from the baseline.
    """
    response = problem.response
    data, frequencies = _cosine_transform(response.data[:, response.window], response.sfreq)
    if response.noise_origin == "trials":
        noise, noise_frequencies = _cosine_transform(response.residuals(response.window), response.sfreq)
    else:
        noise, noise_frequencies = _cosine_transform(
            response.data[None, :, response.baseline], response.sfreq
        )
        noise, noise_frequencies = noise[..., 1:], noise_frequencies[1:]  # the baseline's mean was removed

    power = _noise_power(noise, problem.modes[0])
    floor = _NOISE_FLOOR * power.mean()
    n_noise = np.sum(power / (power + floor))
    scaled_noise = np.hstack([*(noise / np.sqrt(power + floor))])
    noise_cov = _covariance(problem, scaled_noise @ scaled_noise.T / n_noise, len(noise) * n_noise)

    power = np.interp(frequencies, noise_frequencies, power)
    if response.noise_origin != "trials":
        # A drift slower than the baseline hides in its mean. It is taken to grow as 1 / f², like a random walk.
        power *= (noise_frequencies[0] / frequencies.clip(frequencies[1] / 2)).clip(1) ** 2
    return Spectrum(data / np.sqrt(power + floor), noise_cov, float(np.sum(power / (power + floor))))


def _cosine_transform(series: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """The orthonormal DCT-II of the last axis up to the highest frequency, and the frequencies."""
    n_samples = series.shape[-1]
    frequencies = np.arange(n_samples) * sfreq / (2 * n_samples)
    frequencies = frequencies[: max(np.searchsorted(frequencies, _HIGHEST_HZ), _FEWEST_COEFFICIENTS)]
    times = (np.arange(n_samples) + 0.5) / sfreq
    cosines = np.cos(2 * np.pi * np.outer(times, frequencies))
    return series @ (cosines / np.linalg.norm(cosines, axis=0)), frequencies


def _noise_power(noise: np.ndarray, modes: np.ndarray) -> np.ndarray:
    """At each frequency, relative to the mean over frequencies. `noise` is stretches x rank x coefficients.

    It is taken in the noisiest group of the lead field's modes. Slow noise is also smooth on the scalp,
    and if it were scaled by its mean over all modes it would pass for a deep source.
    """
    by_mode = np.square(modes.T @ noise).sum(axis=0)
    by_mode /= by_mode.mean(axis=1, keepdims=True).clip(1e-12 * by_mode.mean())
    by_group = np.array(
        [group.mean(axis=0) for group in np.array_split(by_mode, min(_MODE_GROUPS, len(modes)))]
    )
    return gaussian_filter1d(by_group, _POOLED_COEFFICIENTS / np.sqrt(len(noise))).max(axis=0)


def _covariance(problem: Problem, scatter: np.ndarray, n_independent: float) -> np.ndarray:
    """The scatter, shrunk, and raised by its own relative error, rank / n, up to twice.

    Fresh noise looks larger than the noise that a covariance was fitted to. That matters for a baseline,
    which has fewer independent samples than there are channels, and hardly at all for trials.
    """
    given = problem.response.given_cov
    if given is None:
        estimate = shrunk_to_modes(scatter, n_independent, *problem.modes)
    else:  # the user's covariance is of all frequencies, so it serves as what to shrink towards
        root, whitener = matrix_power(given, 0.5), matrix_power(given, -0.5)
        estimate = root @ shrunk(whitener @ scatter @ whitener, n_independent) @ root
    return estimate * (1 + min(len(scatter) / n_independent, 1))
