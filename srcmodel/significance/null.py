"""Averages like the real one, but of noise alone."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from srcmodel.inverse.problem import Problem
from srcmodel.response.evoked import Response
from srcmodel.significance.maxima import random_signs, signed_sums
from srcmodel.support.algebra import matrix_power

_POOLED_MODES = 5  # SD; one mode's spectrum is too noisy, and pooling modes costs no frequency resolution
_LOWEST, _NEXT = slice(0, 2), slice(2, 6)  # the coefficients between which the slope is taken
_FREQUENCY_RATIO = 3.3  # between them; their middles give 3, and the level was measured with this
_STEEPENING = 1.5  # pooling and normalising flatten the estimate, and too flat a slope gives false alarms
_STEEPEST = 2.5  # a little more than a random walk


class Surrogate(NamedTuple):
    """Each rank x samples, baseline-corrected."""

    baseline: np.ndarray
    window: np.ndarray


def noise_averages(problem: Problem, count: int, rng: np.random.Generator) -> Iterator[Surrogate]:
    response = problem.response
    span = slice(response.baseline.start, response.window.stop)
    n_baseline = response.baseline.stop - response.baseline.start
    n_window = response.window.stop - response.window.start
    is_flipped = response.uses_trials
    draws = _flipped(response, span, count, rng) if is_flipped else _modelled(problem, span, count, rng)
    for series in draws:
        series -= series[:, :n_baseline].mean(axis=1, keepdims=True)
        yield Surrogate(series[:, :n_baseline], series[:, -n_window:])


def _flipped(response: Response, span: slice, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Σᵢ ±residualᵢ, rank x samples. Each trial keeps its own artefacts, colour and changes over time."""
    residuals = response.residuals(span)
    return signed_sums(random_signs(count, len(residuals), rng), residuals)


def _modelled(problem: Problem, span: slice, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Stationary Gaussian noise with the baseline's covariance, and its spectrum in each of the lead field's modes.

        U D R^½ idct(√spectra ∘ ε),    rank x samples,

    with U the modes, D their SDs, R their correlations and ε standard normal.
    """
    response, modes = problem.response, problem.modes.patterns
    baseline = response.data[:, response.baseline]
    covariance = modes.T @ problem.baseline_cov(baseline) @ modes
    spreads = np.sqrt(np.diag(covariance))
    correlations = covariance / np.outer(spreads, spreads)
    mixing = modes * spreads @ matrix_power(correlations, 0.5)

    amplitudes = np.sqrt(_spectra(modes.T @ baseline, span.stop - span.start))
    for _ in range(count):
        coefficients = amplitudes * rng.normal(size=amplitudes.shape)
        yield mixing @ fft.idct(coefficients, norm="ortho")


def _spectra(series: np.ndarray, length: int) -> np.ndarray:
    """Modes x length: the variance of each cosine coefficient of a longer stretch, for rows of unit variance.

    A drift slower than `series` (modes x samples) hides in its mean. So below its lowest frequency f₁ the
    spectrum goes on as (f₁ / f)^slope, with 1.5 times the slope of its first few coefficients, within 0 to 2.5.
    """
    power = np.square(fft.dct(series, norm="ortho")[:, 1:])
    power /= power.mean(axis=1, keepdims=True).clip(1e-300)
    power = gaussian_filter1d(power, _POOLED_MODES, axis=0) + 1e-12  # its logarithm is taken

    known = np.arange(1, series.shape[1]) / series.shape[1]  # as shares of the Nyquist frequency
    wanted = np.arange(length).clip(0.5) / length  # the mean counts as half a step
    spectra = np.array([np.interp(wanted, known, row) for row in power])

    fall = power[:, _LOWEST].mean(axis=1) / power[:, _NEXT].mean(axis=1)
    slopes = np.log(fall) / np.log(_FREQUENCY_RATIO)
    slopes = (_STEEPENING * slopes).clip(0, _STEEPEST)
    return spectra * (known[0] / wanted).clip(1) ** slopes[:, None]
