"""The bootstrap of the baseline of Casali et al. (2013, Science Translational Medicine 5, 198ra105).

It controls the error rate at each sample, and not over the whole window.
"""

import numpy as np

from srcmodel.inverse.estimate import standardised
from srcmodel.inverse.problem import Problem, Solution
from srcmodel.response.evoked import Response
from srcmodel.settings.settings import Settings
from srcmodel.significance.marked import Marked
from srcmodel.significance.maxima import largest_magnitude
from srcmodel.support.remarks import Remarks

_N_SURROGATES = 500  # both as in the paper
_PERCENTILE = 99
_CAUTION = (
    "The bootstrap holds its 1% error rate for each sample, and not for the whole window. "
    "Most recordings of noise alone therefore have a few significant sources at some time."
)


def mark(problem: Problem, solution: Solution, settings: Settings, threshold: float | None = None) -> Marked:
    """Mark where |z| exceeds the 99th percentile of max over sources of |z*|, pooled over surrogates and samples.

    z is the current over its baseline SD. z* is the same for an average of trials whose baseline samples
    were drawn with replacement. The response must have trials.
    """
    response, is_cortex = problem.response, ~problem.model.grid.is_wall
    to_z = standardised(solution.kernel * is_cortex[:, None], response.data[:, response.baseline])
    if threshold is None:
        threshold = _bootstrap_threshold(to_z, response, np.random.default_rng(settings.seed))
    significant = np.abs(to_z @ response.data[:, response.window]) > threshold
    return Marked(significant, Remarks({"z_threshold": round(threshold, 2)}, (_CAUTION,)), threshold)


def _bootstrap_threshold(to_z: np.ndarray, response: Response, rng: np.random.Generator) -> float:
    filters = to_z[to_z.any(axis=1)].astype(np.float32)  # sources in use x rank
    baselines = [  # trials x samples x rank, so that drawing a sample reads one run of memory
        each.trials[..., response.baseline].swapaxes(1, 2).astype(np.float32, order="C")
        for each in response.conditions
    ]
    maxima = []
    for _ in range(_N_SURROGATES):
        active, *sham = (_resampled_average(trials, rng) for trials in baselines)
        z = (active - sum(sham)) @ filters.T  # samples x sources
        maxima.append(largest_magnitude(z, axis=1))
    return float(np.percentile(maxima, _PERCENTILE))


def _resampled_average(trials: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw each trial's samples with replacement (trials x samples x rank), and average over the trials."""
    n_trials, n_samples, _ = trials.shape
    drawn = rng.integers(n_samples, size=(n_trials, n_samples))
    return trials[np.arange(n_trials)[:, None], drawn].mean(axis=0)
