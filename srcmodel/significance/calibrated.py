"""Which cells respond, once `detection` has found that something does."""

from collections.abc import Callable

import numpy as np

from data_fetchers.progress import counted
from srcmodel.clean.noise import from_baseline
from srcmodel.inverse.problem import Problem, Solution
from srcmodel.notes import Notes
from srcmodel.settings.schema import Settings
from srcmodel.significance.maxima import largest_z, noise_sd, surrogate_count, unit_rows, upper_bound
from srcmodel.significance.null import noise_averages
from srcmodel.significance.patches import OF_OWN_PEAK, expected_cells

_OF_OVERALL_PEAK = 0.05  # a z-score ignores amplitude, so a filter's faint leakage would count as spread


def test(problem: Problem, solution: Solution, settings: Settings, notes: Notes) -> np.ndarray:
    """Patches give the cells that are expected to be active.

    For any other filter, z must pass the largest z over sources and time in all but `alpha` of noise-only averages.
    """
    if solution.patches is not None:
        return expected_cells(problem, solution.patches)
    maxima = surrogate_maxima(problem, solution, surrogate_count(settings.alpha), settings.seed)
    threshold = upper_bound(maxima.max(axis=1), settings.alpha)
    notes.infer(z_threshold=round(threshold, 2))
    return cells_above(problem, solution, threshold)


def cells_above(problem: Problem, solution: Solution, threshold: float) -> np.ndarray:
    """Sources x samples: |J| is above `threshold` noise SDs, a share of its own peak and a share of the overall one."""
    response, is_used = problem.response, _used_sources(problem, solution)
    kernel = solution.kernel[is_used]
    current = np.abs(kernel @ response.data[:, response.window])
    significant = np.zeros((len(is_used), current.shape[1]), bool)
    significant[is_used] = (
        (current > threshold * noise_sd(kernel, problem.window_noise_cov)[:, None])
        & (current > OF_OWN_PEAK * current.max(axis=1, keepdims=True))
        & (current > _OF_OVERALL_PEAK * current.max())
    )
    return significant


def surrogate_maxima(problem: Problem, solution: Solution, count: int, seed: int) -> np.ndarray:
    """Noise-only averages x samples: the largest z over the sources."""
    filters = unit_rows(solution.kernel[_used_sources(problem, solution)])
    surrogates = counted(
        noise_averages(problem, count, np.random.default_rng(seed)), "Testing sources", count
    )
    if problem.response.uses_trials:
        largest = largest_z(filters, problem.window_noise_cov, np.eye(len(problem.gain)))
        return np.array([largest(window) for _, window in surrogates])
    refit = _refitting(problem, solution)
    return np.array(
        [
            largest_z(filters, problem.baseline_cov(baseline), refit(baseline))(window)
            for baseline, window in surrogates
        ]
    )


def _used_sources(problem: Problem, solution: Solution) -> np.ndarray:
    return solution.kernel.any(axis=1) & ~problem.model.grid.is_wall


def _refitting(problem: Problem, solution: Solution) -> Callable[[np.ndarray], np.ndarray]:
    """From a surrogate's baseline, the matrix T for which `kernel @ T` is the kernel that baseline would give.

    A filter that was whitened by the baseline is quieter there than anywhere else, and the null must be too.
    """
    response, identity = problem.response, np.eye(len(problem.gain))
    if not solution.uses_noise_cov or response.noise_origin == "trials" or response.given_cov is not None:
        return lambda baseline: identity
    total = np.linalg.solve(identity - problem.gain @ solution.kernel, response.noise_cov)  # LRLᵀ + C
    return lambda baseline: total @ np.linalg.inv(total - response.noise_cov + from_baseline(baseline))
