"""Multiple sparse priors (MSP) with a greedy search (Friston et al. 2008, NeuroImage 39, 1104)."""

import numpy as np

from srcmodel.inverse.problem import Problem, Solution
from srcmodel.inverse.reduction import posterior_mean, reduce
from srcmodel.inverse.reml import reml
from srcmodel.model.seed_patterns import N_LAYOUTS
from srcmodel.settings.settings import Settings

_SEARCH_TOLERANCE = 0.5  # of the log evidence; the search only has to rank its fits


def solve(problem: Problem, settings: Settings) -> Solution:
    patterns = problem.model.seed_patterns
    reduced, fields = reduce(problem.noise), problem.gain @ patterns
    whitened = reduced.whitener @ fields
    # The search's result depends on where the seeds happen to lie, so it is averaged over several layouts.
    variances = np.zeros(fields.shape[1])
    for layout in range(N_LAYOUTS):
        variances[layout::N_LAYOUTS] = greedy_search(reduced.data, whitened[:, layout::N_LAYOUTS])
    return posterior_mean(reduced, [patterns @ np.ascontiguousarray((fields * variances).T)], problem.gain)


def greedy_search(data: np.ndarray, fields: np.ndarray) -> np.ndarray:
    """Return the prior variance of each source pattern, from the fit with the greatest free energy.

    The first fit has one covariance component, which is the set of all patterns. Each further fit adds a component
    that holds the half of the last set with the greatest posterior energy, until one pattern is left.
    data: rank x temporal modes. fields: of the patterns, rank x patterns. Both are whitened.
    """
    sets, components = [np.arange(fields.shape[1])], [np.eye(len(data)), fields @ fields.T]
    fits, start = [], None
    while True:
        fit, variances = reml(data, np.array(components), start, _SEARCH_TOLERANCE), np.zeros(fields.shape[1])
        for members, weight in zip(sets, fit.weights[1:], strict=True):
            variances[members] += weight
        fits.append((fit.free_energy, variances))
        if len(sets[-1]) == 1:
            return max(fits, key=lambda each: each[0])[1]
        amplitudes = variances[:, None] * (fields.T @ np.linalg.solve(fit.covariance, data))
        energy = np.square(amplitudes).sum(axis=1)
        sets.append(sets[-1][np.argsort(-energy[sets[-1]], kind="stable")[: len(sets[-1]) // 2]])
        components.append(fields[:, sets[-1]] @ fields[:, sets[-1]].T)
        start = np.r_[fit.weights[:-1], fit.weights[-1] / 2, fit.weights[-1]]
