"""The significance matrix for ReC, from a fixed, distributed inverse solution on a fixed time grid.

A few patches with one time course each give a matrix that is too simple for its complexity to mean anything. This
matrix depends only on the head and the data, and not on the method, its settings or the sampling rate.
"""

import numpy as np

from srcmodel.inverse.gaussian import regularised_inverse
from srcmodel.inverse.problem import Problem, Solution
from srcmodel.significance.calibrated import above_threshold, surrogate_maxima
from srcmodel.significance.marked import Marked
from srcmodel.support.remarks import Remarks

# With less, a weak response fills under 1% of the matrix. With more, ReC depends on the response's strength.
REGULARISATION = 0.03
_N_SURROGATES = 50  # each gives a maximum for every sample, so few are enough


def distributed_matrix(smoothed: Problem, alpha: float, seed: int, threshold: float | None = None) -> Marked:
    """Threshold the minimum-norm estimate Lᵀ(LLᵀ + δI)⁻¹ y of the smoothed response window.

    The threshold is the 1 - `alpha` quantile of the largest z over sources in noise, pooled over time. As in Casali
    et al. (2013, Science Translational Medicine 5, 198ra105), it holds `alpha` for one sample. The global test has
    already shown that there is a response.
    """
    solution = Solution(regularised_inverse(smoothed, smoothed.gain.T, REGULARISATION))
    if threshold is None:
        maxima = surrogate_maxima(smoothed, solution, count=_N_SURROGATES, seed=seed)  # surrogates x times
        threshold = float(np.quantile(maxima, 1 - alpha))
    significant = above_threshold(smoothed, solution, threshold)
    return Marked(significant, Remarks({"complexity_z_threshold": round(threshold, 2)}), threshold)
