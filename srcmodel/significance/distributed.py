"""ReC's own matrix: a fixed, distributed filter on a fixed time grid.

A few patches with one course each make too plain a matrix for its complexity to mean anything. This one
depends on the head and the data alone, not on the method, its settings or the sampling rate.
"""

import numpy as np

from srcmodel.inverse.gaussian import regularised_inverse
from srcmodel.inverse.problem import Problem, Solution
from srcmodel.significance.calibrated import cells_above, surrogate_maxima

REGULARISATION = 0.03  # with less, weak responses stay under 1% of the cells; with more, ReC follows strength
_N_SURROGATES = 50  # each gives a maximum for every sample, so few are enough


def distributed_matrix(problem: Problem, alpha: float, seed: int) -> tuple[np.ndarray, float]:
    """Sources x times of the smoothed window, and the threshold of z, for the minimum norm Lᵀ(LLᵀ + δI)⁻¹.

    As in Casali et al. 2013, the threshold holds `alpha` at each time: it is that quantile of the largest z
    over sources in noise. That there is a response at all has been shown before.
    """
    smoothed = problem.smoothed
    solution = Solution(regularised_inverse(smoothed, smoothed.gain.T, REGULARISATION))
    threshold = float(np.quantile(surrogate_maxima(smoothed, solution, _N_SURROGATES, seed), 1 - alpha))
    return cells_above(smoothed, solution, threshold), threshold
