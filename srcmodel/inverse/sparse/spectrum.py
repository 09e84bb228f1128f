"""The response as cosine coefficients with about equal noise."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from srcmodel.inverse.cosines import Cosines, group_means, response_cosines, shrunk_noise
from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.inverse.problem import Problem
from srcmodel.response.noise import Modes


@dataclass(frozen=True, eq=False)
class Spectrum:
    data: np.ndarray  # rank x coefficients
    noise_cov: np.ndarray  # rank x rank, of one coefficient
    n_effective: float  # the coefficients, each counted by its share of that noise


def response_spectrum(problem: Problem) -> Spectrum:
    """yₖ / √(pₖ + floor) for each coefficient yₖ, with pₖ the noise power at its frequency.

    Where the noise comes from a baseline, pₖ includes the allowance for drift.
    The effective number of coefficients is Σₖ pₖ / (pₖ + floor).
    """
    cosines = response_cosines(problem.response, PARAMETERS.highest_hz)
    noise_power = _noise_power(cosines.noise, problem.modes)
    floor = PARAMETERS.noise_floor * noise_power.mean()

    power = np.interp(cosines.frequencies, cosines.noise_frequencies, noise_power)
    if problem.response.noise_origin != "trials":
        power *= _drift_allowance(cosines)
    return Spectrum(
        data=cosines.data / np.sqrt(power + floor),
        noise_cov=_noise_cov(problem, cosines.noise, noise_power, floor),
        n_effective=float(np.sum(power / (power + floor))),
    )


def _noise_power(noise: np.ndarray, modes: Modes) -> np.ndarray:
    """At each frequency, relative to the mean over frequencies. `noise` is stretches x rank x coefficients.

    It is taken in the noisiest group of the lead field's modes. Slow noise is also smooth on the scalp,
    and if it were scaled by its mean over all modes it would pass for a deep source.
    """
    by_mode = np.square(modes.patterns.T @ noise).sum(axis=0)  # modes x coefficients
    mode_means = by_mode.mean(axis=1, keepdims=True).clip(1e-12 * by_mode.mean())
    by_group = group_means(by_mode / mode_means, PARAMETERS.mode_groups)
    pooled = gaussian_filter1d(by_group, PARAMETERS.pooled_coefficients / np.sqrt(len(noise)))
    return pooled.max(axis=0)


def _drift_allowance(cosines: Cosines) -> np.ndarray:
    """max(1, f₁ / f)² for each of the response's frequencies f, with f₁ the lowest that the baseline shows.

    A drift slower than the baseline hides in its mean. It is taken to grow like a random walk.
    """
    frequencies = cosines.frequencies.clip(cosines.frequencies[1] / 2)  # the mean counts as half a step
    return (cosines.noise_frequencies[0] / frequencies).clip(1) ** 2


def _noise_cov(problem: Problem, noise: np.ndarray, power: np.ndarray, floor: float) -> np.ndarray:
    """The scatter of the scaled noise, shrunk, and raised by its own relative error, rank / n, up to twice.

    Fresh noise looks larger than the noise that a covariance was fitted to. That matters for a baseline,
    which has fewer independent samples than there are channels, and hardly at all for trials.
    noise: stretches x rank x coefficients, with `power` at each coefficient.
    """
    n_coefficients = np.sum(power / (power + floor))
    columns = np.hstack([*(noise / np.sqrt(power + floor))])  # rank x (stretches x coefficients)
    scatter = columns @ columns.T / n_coefficients
    n_independent = len(noise) * n_coefficients
    relative_error = min(len(scatter) / n_independent, 1)
    return shrunk_noise(problem, scatter, n_independent) * (1 + relative_error)
