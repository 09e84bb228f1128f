"""The binary matrix of an estimate that is made of patches."""

import numpy as np
from scipy import ndimage, special

from srcmodel.inverse.problem import Patches, Problem
from srcmodel.response.time_grid import smoothing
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
    smoother = smoothing(response, response.window, response.window_times)
    data = response.data @ smoother.T  # rank x samples
    spreads = noise_sd(patches.filters, problem.smoothed.window_noise_cov)
    z = np.abs(patches.filters @ data) / spreads[:, None]  # patches x samples

    (covered,) = np.nonzero(np.diff(patches.membership.indptr))  # the sources that any patch reaches
    chances = patches.membership[covered] @ _activity(z)
    expected = round(chances.clip(None, 1).sum())

    significant = np.zeros((patches.membership.shape[0], data.shape[1]), bool)
    if expected:
        least = np.partition(chances, -expected, axis=None)[-expected]
        significant[covered] = chances >= least
    return significant


def _activity(z: np.ndarray) -> np.ndarray:
    """Patches x samples, like `z`: the chance that the true course is above the level, from its onset on.

        Φ((z - level) / √(1 + (level / 2)²)),    level = 0.2 max z

    The 1 is the noise. The level is a convention, so it is blurred by half its height, and a ripple that only
    just reaches it makes no jump.
    """
    peaks = z.max(axis=1, keepdims=True)
    levels = OF_OWN_PEAK * peaks
    blur = np.hypot(1, levels / 2)
    chances = special.ndtr((z - levels) / blur)
    return chances * _has_begun(z, peaks, levels)


def _has_begun(z: np.ndarray, peaks: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """True from the start of the first deflection above the level that is clearly more than noise."""
    along_time = [[0, 0, 0], [1, 1, 1], [0, 0, 0]]
    deflections, _ = ndimage.label(z > levels, along_time)  # each run of samples gets a number
    clear_levels = np.maximum(levels, np.minimum(_ONSET_Z, _ONSET_OF_PEAK * peaks))
    clear_deflections = deflections[z > clear_levels]
    is_in_clear_one = np.isin(deflections, clear_deflections)
    return np.maximum.accumulate(is_in_clear_one, axis=1)
