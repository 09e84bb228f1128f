"""ReC's own matrix: a fixed, distributed filter on a fixed time grid.

A few patches with one course each make too plain a matrix for its complexity to mean anything. This one
depends on the head and the data alone, not on the method, its settings or the sampling rate.
"""

import numpy as np

from srcmodel.inverse.gaussian import regularised_inverse
from srcmodel.inverse.problem import Problem, Solution
from srcmodel.significance.calibrated import cells_above, surrogate_maxima
from srcmodel.significance.marked import Marked
from srcmodel.support.remarks import Remarks

REGULARISATION = 0.03  # with less, weak responses stay under 1% of the cells; with more, ReC follows strength
_N_SURROGATES = 50  # each gives a maximum for every sample, so few are enough


def distributed_matrix(smoothed: Problem, alpha: float, seed: int) -> Marked:
    """The cells of the minimum norm Lᵀ(LLᵀ + δI)⁻¹ that pass `cells_above`, at the times of the smoothed window.

    As in Casali et al. 2013, the threshold holds `alpha` for one time, on average over the times: it is
    that quantile of the largest z over sources in noise. That there is a response at all has been shown before.
    """
    solution = Solution(regularised_inverse(smoothed, smoothed.gain.T, REGULARISATION))
    maxima = surrogate_maxima(smoothed, solution, count=_N_SURROGATES, seed=seed)  # surrogates x times
    threshold = float(np.quantile(maxima, 1 - alpha))
    cells = cells_above(smoothed, solution, threshold)
    return Marked(cells, Remarks({"complexity_z_threshold": round(threshold, 2)}))
