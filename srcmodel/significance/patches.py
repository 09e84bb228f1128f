"""The binary matrix of an estimate that is made of patches."""

import numpy as np
from scipy import ndimage, special

from srcmodel.clean.time_grid import smoothing
from srcmodel.inverse.problem import Patches, Problem
from srcmodel.significance.maxima import noise_sd

OF_OWN_PEAK = 0.2  # a source counts as active above this share of its peak, however low the noise
_ONSET_Z = 3.0  # noise seldom gets there before the response does
_ONSET_OF_PEAK = 0.5  # for a patch too weak for that


def expected_cells(problem: Problem, patches: Patches) -> np.ndarray:
    """Sources x samples: as many cells as are expected to be active, and of all cells the likeliest.

    A cell's chance is Σⱼ membership(source, j) x activity(j, sample), and the sum of the chances is the
    expected count. That sum changes smoothly with the data. A threshold of one half would instead lose
    every patch whose exact place is uncertain.
    """
    response = problem.response
    data = response.data @ smoothing(response, response.window, response.times[response.window]).T
    spreads = noise_sd(patches.filters, problem.smoothed.window_noise_cov)
    activity = _activity(np.abs(patches.filters @ data) / spreads[:, None])

    (covered,) = np.nonzero(np.diff(patches.membership.indptr))
    chances = patches.membership[covered] @ activity
    expected = round(chances.clip(None, 1).sum())
    significant = np.zeros((patches.membership.shape[0], data.shape[1]), bool)
    if expected:
        significant[covered] = chances >= np.partition(chances, -expected, axis=None)[-expected]
    return significant


def _activity(z: np.ndarray) -> np.ndarray:
    """Patches x samples: the chance that the true course is above the level, from its onset on.

    It is Φ((z - level) / √(1 + (level / 2)²)). The 1 is the noise. The level is a convention, so it is blurred
    by half its height, and a ripple that only just reaches it makes no jump.
    The onset is the start of the first deflection above the level that is clearly more than noise.
    """
    peaks = z.max(axis=1, keepdims=True)
    levels = OF_OWN_PEAK * peaks
    along_time = [[0, 0, 0], [1, 1, 1], [0, 0, 0]]
    deflections, _ = ndimage.label(z > levels, along_time)
    is_clear = z > np.maximum(levels, np.minimum(_ONSET_Z, _ONSET_OF_PEAK * peaks))
    has_begun = np.maximum.accumulate(np.isin(deflections, deflections[is_clear]), axis=1)
    return has_begun * special.ndtr((z - levels) / np.hypot(1, levels / 2))
