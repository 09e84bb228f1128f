"""Averages like the real one, but of noise alone."""

from collections.abc import Iterator

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from srcmodel.clean.noise import matrix_power
from srcmodel.clean.response import Response
from srcmodel.inverse.problem import Problem

_AT_ONCE = 20
_STEEPENING = 1.5  # pooling and normalising flatten the estimate, and too flat a slope gives false alarms


def noise_averages(
    problem: Problem, count: int, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The baseline and the response window (rank x samples) of each surrogate, baseline-corrected."""
    response = problem.response
    span = slice(response.baseline.start, response.window.stop)
    n_baseline, n_window = (each.stop - each.start for each in (response.baseline, response.window))
    for series in (
        _flipped(response, span, count, rng) if response.uses_trials else _modelled(problem, span, count, rng)
    ):
        series -= series[:, :n_baseline].mean(axis=1, keepdims=True)
        yield series[:, :n_baseline], series[:, -n_window:]


def _flipped(response: Response, span: slice, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """The trials' residuals with random signs: each keeps its own artefacts, colour and changes over time."""
    residuals = response.residuals(span)
    for start in range(0, count, _AT_ONCE):
        yield from np.tensordot(
            rng.choice([-1.0, 1.0], (min(_AT_ONCE, count - start), len(residuals))), residuals, 1
        )


def _modelled(problem: Problem, span: slice, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Stationary Gaussian noise with the baseline's covariance, and its spectrum in each of the lead field's modes."""
    response, (modes, _) = problem.response, problem.modes
    baseline, length = response.data[:, response.baseline], span.stop - span.start
    in_modes = modes.T @ baseline
    covariance = modes.T @ problem.baseline_cov(baseline) @ modes
    spreads = np.sqrt(np.diag(covariance))
    mixing = modes * spreads @ matrix_power(covariance / np.outer(spreads, spreads), 0.5)
    amplitudes = np.sqrt(_spectra(in_modes, length))
    for _ in range(count):
        yield mixing @ fft.idct(amplitudes * rng.normal(size=amplitudes.shape), norm="ortho")


def _spectra(series: np.ndarray, length: int) -> np.ndarray:
    """The variance of each cosine coefficient of a longer stretch, for rows of unit variance."""
    power = np.square(fft.dct(series, norm="ortho")[:, 1:])
    # Neighbouring modes have like spectra, and one alone is too noisy. Pooling costs no frequency resolution.
    power = gaussian_filter1d(power / power.mean(axis=1, keepdims=True).clip(1e-300), 5, axis=0) + 1e-12
    own, wanted = np.arange(1, series.shape[1]) / series.shape[1], np.arange(length).clip(0.5) / length
    spectra = np.array([np.interp(wanted, own, row) for row in power])
    # A drift slower than the baseline hides in its mean. The lowest frequencies' slope is carried on.
    slope = np.log(power[:, :2].mean(axis=1) / power[:, 2:6].mean(axis=1))[:, None] / np.log(3.3)
    slope = (_STEEPENING * slope).clip(0, 2.5)
    return spectra * (own[0] / wanted).clip(1) ** slope
