"""The frequencies at which the response stands out, and the noise at just those frequencies."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from srcmodel.inverse.cosines import FEWEST_COEFFICIENTS, Cosines, group_means, response_cosines, shrunk_noise
from srcmodel.inverse.problem import Problem
from srcmodel.support.algebra import matrix_power

_HIGHEST_HZ = 250.0  # above any evoked potential of the cortex
_FALLBACK_HZ = 45.0  # where nothing stands out
_MODE_GROUPS = 3  # smooth, middling and rough scalp patterns
_ENOUGH_STRETCHES = 8  # fewer give too rough a noise spectrum, which is then pooled
_POOLED_NOISE = 1.5  # SD, in coefficients; more would blur the alpha peak
_POOLED_RATIO = 2.5  # SD, in coefficients; the response has only one value at each
_NOISE_FLOOR = 1e-3  # of the largest: beyond a low-pass filter all is rounding error, and ratios mean nothing
_LEAST_EXCESS = 0.5  # of the noise; pooled noise alone seldom gets there
_OF_LARGEST_EXCESS = 0.01  # so that a strong response does not bring in its faintest skirts


@dataclass(frozen=True, eq=False)
class Band:
    """Cosine coefficients of the response window, scaled so that each has about the same noise."""

    data: np.ndarray  # rank x kept coefficients
    noise_cov: np.ndarray  # rank x rank, of one of them


def response_band(problem: Problem) -> Band:
    """The coefficients yₖ that stand out from the noise, each as yₖ / √pₖ with pₖ the noise power at its frequency."""
    cosines = response_cosines(problem.response, _HIGHEST_HZ)
    ones = np.ones(len(cosines.frequencies))

    whitener = matrix_power(_noise_cov(problem, cosines, weights=ones, scales=ones), -0.5)
    power = np.square(whitener @ cosines.data).mean(axis=0)
    mean_noise = _noise_power(problem, cosines, whitener, n_groups=1)
    is_kept = _stands_out(power, mean_noise, cosines.frequencies)

    # Slow noise is also smooth. Scaled by its mean over all modes, it would pass for a deep source.
    weights = is_kept.astype(float)
    whitener = matrix_power(_noise_cov(problem, cosines, weights=weights, scales=ones), -0.5)
    scales = 1 / _noise_power(problem, cosines, whitener, n_groups=_MODE_GROUPS)

    scaled = cosines.data * np.sqrt(scales)
    return Band(scaled[:, is_kept], _noise_cov(problem, cosines, weights=weights, scales=scales))


def _noise_cov(problem: Problem, cosines: Cosines, *, weights: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """Σₛ Σₖ weightₖ scaleₖ nₛₖ nₛₖᵀ / Σₖ weightₖ over the stretches s and coefficients k, shrunk; rank x rank.

    weights, scales: one for each of the response's frequencies.
    """
    weights = np.interp(cosines.noise_frequencies, cosines.frequencies, weights)
    scales = np.interp(cosines.noise_frequencies, cosines.frequencies, scales)
    if not weights.any():  # a short baseline may have no frequency in the band
        weights = np.ones_like(weights)
    is_used = weights > 0
    weighted = cosines.noise[..., is_used] * np.sqrt(weights * scales)[is_used]
    columns = np.hstack([*weighted])  # rank x (stretches x coefficients)
    scatter = columns @ columns.T / weights.sum()
    return shrunk_noise(problem, scatter, n_independent=len(cosines.noise) * weights.sum())


def _noise_power(problem: Problem, cosines: Cosines, whitener: np.ndarray, *, n_groups: int) -> np.ndarray:
    """max over groups of the mean over their modes u of Σₛ (uᵀ W nₛₖ)², at each of the response's frequencies."""
    in_modes = problem.modes.patterns.T @ whitener @ cosines.noise  # stretches x modes x coefficients
    by_group = group_means(np.square(in_modes).sum(axis=0), n_groups)
    if len(cosines.noise) < _ENOUGH_STRETCHES:
        by_group = gaussian_filter1d(by_group, _POOLED_NOISE)
    power = by_group.max(axis=0)
    power = power.clip(1e-12 * power.max())  # it is divided by
    return np.interp(cosines.frequencies, cosines.noise_frequencies, power)


def _stands_out(power: np.ndarray, noise_power: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """For each coefficient, whether excess = pooled(power / (noise + floor)) - 1 passes 0.5 + 0.01 max(excess).

    If fewer than six do, all below 45 Hz are kept as well.
    """
    ratio = power / (noise_power + _NOISE_FLOOR * noise_power.max())
    excess = gaussian_filter1d(ratio, _POOLED_RATIO) - 1
    is_kept = excess > _LEAST_EXCESS + _OF_LARGEST_EXCESS * excess.max()
    if is_kept.sum() < FEWEST_COEFFICIENTS:
        is_kept |= frequencies < _FALLBACK_HZ
        is_kept[:FEWEST_COEFFICIENTS] = True
    return is_kept
