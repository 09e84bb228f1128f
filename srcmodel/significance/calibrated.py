"""The default test of which sources respond and when. It runs once `detection` has found that there is a response."""

from collections.abc import Iterator

import numpy as np

from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.inverse.problem import Problem, Solution
from srcmodel.response.covariance import from_baseline
from srcmodel.response.noise import BaselineNoise, Surrogate
from srcmodel.settings.settings import Settings
from srcmodel.significance.covered import mark_generators
from srcmodel.significance.marked import Marked
from srcmodel.significance.maxima import Standardised, critical_value, noise_sd, surrogate_count, unit_rows
from srcmodel.support.remarks import Remarks

OF_OVERALL_PEAK = 0.05  # a z-score ignores amplitude, so without this cut faint leakage would count as spread


def mark(problem: Problem, solution: Solution, settings: Settings, threshold: float | None = None) -> Marked:
    """Mark the significant sources at each sample of the response window.

    The sparse solver's generators say which sources are active. Any other filter gets a maximum-statistic test
    (Nichols and Holmes 2002, Human Brain Mapping 15, 1): z must exceed the value that the largest z over sources and
    time exceeds in a fraction `alpha` of noise-only averages.
    """
    if solution.sparse:
        return mark_generators(problem, solution.sparse)
    if threshold is None:
        count = surrogate_count(settings.alpha)
        maxima = surrogate_maxima(problem, solution, count=count, seed=settings.seed)
        threshold = critical_value(maxima.max(axis=1), settings.alpha)
    remarks = Remarks({"z_threshold": round(threshold, 2)})
    return Marked(above_threshold(problem, solution, threshold), remarks, threshold)


def above_threshold(problem: Problem, solution: Solution, threshold: float) -> np.ndarray:
    """Return a boolean matrix, sources x samples of the window, of where the current J = wᵀy passes three conditions.

    |J| > threshold √(wᵀ C w),    with C the noise covariance
    |J| > 0.2 max over time of |J|
    |J| > 0.05 max over time and sources of |J|
    """
    response, is_used = problem.response, _used_sources(problem, solution)
    kernel = solution.kernel[is_used]
    current = np.abs(kernel @ response.data[:, response.window])

    is_above_noise = current > threshold * noise_sd(kernel, problem.noise.covariance)[:, None]
    is_near_own_peak = current > PARAMETERS.of_own_peak * current.max(axis=1, keepdims=True)
    is_more_than_leakage = current > OF_OVERALL_PEAK * current.max()

    significant = np.zeros((len(is_used), current.shape[1]), bool)
    significant[is_used] = is_above_noise & is_near_own_peak & is_more_than_leakage
    return significant


def surrogate_maxima(problem: Problem, solution: Solution, *, count: int, seed: int) -> np.ndarray:
    """Return the largest |wᵀy| / √(wᵀ C w) over the sources, as noise-only averages x samples of the window."""
    noise, filters = problem.noise, unit_rows(solution.kernel[_used_sources(problem, solution)])
    surrogates = noise.surrogates(count, np.random.default_rng(seed))
    if isinstance(noise, BaselineNoise):
        return _maxima_with_own_baselines(noise, problem.gain, solution, filters, surrogates)
    standardised = Standardised.of(filters, noise.covariance, transform=np.eye(len(problem.gain)))
    return np.array([standardised.largest_z(each.window) for each in surrogates])


def _maxima_with_own_baselines(
    noise: BaselineNoise,
    gain: np.ndarray,
    solution: Solution,
    filters: np.ndarray,
    surrogates: Iterator[Surrogate],
) -> np.ndarray:
    """Standardise each surrogate by the covariance of its own baseline, as the real average was.

    A kernel K = RLᵀ S⁻¹ with S = LRLᵀ + C is whitened by the baseline's covariance C. It therefore passes less
    noise in the baseline than in the window, and the surrogates must do the same. With a surrogate's covariance C*,
    the kernel would be K T, where

        T = S (S - C + C*)⁻¹    and    S = (I - L K)⁻¹ C.
    """
    identity = np.eye(len(gain))
    is_refitted = solution.uses_noise_cov and noise.origin == "baseline"
    if is_refitted:
        total = np.linalg.solve(identity - gain @ solution.kernel, noise.whitening_covariance)  # S
    maxima = []
    for baseline, window in surrogates:
        transform = identity
        if is_refitted:
            surrogate_total = total - noise.whitening_covariance + from_baseline(baseline)
            transform = total @ np.linalg.inv(surrogate_total)
        standardised = Standardised.of(filters, noise.covariance_from(baseline), transform=transform)
        maxima.append(standardised.largest_z(window))
    return np.array(maxima)


def _used_sources(problem: Problem, solution: Solution) -> np.ndarray:
    return solution.kernel.any(axis=1) & ~problem.model.grid.is_wall
