"""Which cells respond, once `detection` has found that something does."""

from collections.abc import Iterator

import numpy as np

from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.inverse.problem import Problem, Solution
from srcmodel.response.noise import from_baseline
from srcmodel.settings.settings import Settings
from srcmodel.significance.covered import mark_generators
from srcmodel.significance.marked import Marked
from srcmodel.significance.maxima import Standardised, noise_sd, surrogate_count, unit_rows, upper_bound
from srcmodel.significance.null import Surrogate, noise_averages
from srcmodel.support.remarks import Remarks

OF_OVERALL_PEAK = 0.05  # a z-score ignores amplitude, so a filter's faint leakage would count as spread


def mark(problem: Problem, solution: Solution, settings: Settings) -> Marked:
    """A sparse solution's generators give the cells that are expected to be active.

    For any other filter, z must pass the largest z over sources and time in all but `alpha` of noise-only averages.
    """
    if solution.sparse:
        return mark_generators(problem, solution.sparse)
    maxima = surrogate_maxima(problem, solution, count=surrogate_count(settings.alpha), seed=settings.seed)
    threshold = upper_bound(maxima.max(axis=1), settings.alpha)
    return Marked(cells_above(problem, solution, threshold), Remarks({"z_threshold": round(threshold, 2)}))


def cells_above(problem: Problem, solution: Solution, threshold: float) -> np.ndarray:
    """Sources x samples of the window. With J = wᵀy the current and C the noise, a cell needs all of

    |J| > threshold √(wᵀ C w)
    |J| > 0.2 max over time of |J|
    |J| > 0.05 max over time and sources of |J|.
    """
    response, is_used = problem.response, _used_sources(problem, solution)
    kernel = solution.kernel[is_used]
    current = np.abs(kernel @ response.data[:, response.window])

    is_above_noise = current > threshold * noise_sd(kernel, problem.window_noise_cov)[:, None]
    is_near_own_peak = current > PARAMETERS.of_own_peak * current.max(axis=1, keepdims=True)
    is_more_than_leakage = current > OF_OVERALL_PEAK * current.max()

    significant = np.zeros((len(is_used), current.shape[1]), bool)
    significant[is_used] = is_above_noise & is_near_own_peak & is_more_than_leakage
    return significant


def surrogate_maxima(problem: Problem, solution: Solution, *, count: int, seed: int) -> np.ndarray:
    """Noise-only averages x samples of the window: the largest |wᵀy| / √(wᵀ C w) over the sources."""
    filters = unit_rows(solution.kernel[_used_sources(problem, solution)])
    surrogates = noise_averages(problem, count, np.random.default_rng(seed))
    if not problem.response.uses_trials:
        return _maxima_with_own_baselines(problem, solution, filters, surrogates)
    standardised = Standardised.of(filters, problem.window_noise_cov, change=np.eye(len(problem.gain)))
    return np.array([standardised.largest_z(each.window) for each in surrogates])


def _maxima_with_own_baselines(
    problem: Problem, solution: Solution, filters: np.ndarray, surrogates: Iterator[Surrogate]
) -> np.ndarray:
    """Each surrogate gets C from its own baseline, as the real average did.

    A kernel K = RLᵀ S⁻¹ with S = LRLᵀ + C was whitened by the baseline, and is quieter there than anywhere
    else. The null must be too. With the surrogate's C* the kernel would be K T, where

        T = S (S - C + C*)⁻¹    and    S = (I - L K)⁻¹ C.
    """
    response, identity = problem.response, np.eye(len(problem.gain))
    is_refitted = solution.uses_noise_cov and response.noise_origin != "trials" and response.given_cov is None
    if is_refitted:
        total = np.linalg.solve(identity - problem.gain @ solution.kernel, response.noise_cov)  # S
    maxima = []
    for baseline, window in surrogates:
        change = identity
        if is_refitted:
            own_total = total - response.noise_cov + from_baseline(baseline)
            change = total @ np.linalg.inv(own_total)
        standardised = Standardised.of(filters, problem.baseline_cov(baseline), change=change)
        maxima.append(standardised.largest_z(window))
    return np.array(maxima)


def _used_sources(problem: Problem, solution: Solution) -> np.ndarray:
    return solution.kernel.any(axis=1) & ~problem.model.grid.is_wall
