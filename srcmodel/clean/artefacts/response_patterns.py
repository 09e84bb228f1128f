"""Estimate the response's topographies from the part of the data that is orthogonal to an artefact's time courses.

The response probably has the same topographies within those time courses, so cleaning should preserve them there.
"""

import numpy as np

from srcmodel.support.algebra import matrix_power

_BIN_SECONDS = 0.005
_ABOVE_NOISE = 1.15  # times the largest singular value of one sample of noise, which another seldom exceeds
_ALLOWANCE = 3.0  # one slow time course can hold this many times the power of all the others
_UNSEEN = 0.05  # the power expected in topographies that were not observed, as a share of the observed
_PATTERN_ERROR = 0.01
# A blink or a slow wave is larger than this, but says nothing about how large other topographies may be.
_LARGEST_VOLTS = 10e-6


def binning(is_used: np.ndarray, sfreq: float, seconds: float = _BIN_SECONDS) -> np.ndarray:
    """Return the matrix, samples x bins, that sums the used samples of each time bin.

    Its columns have unit norm. Bins without a used sample are left out.
    """
    numbers = np.arange(len(is_used)) // max(round(seconds * sfreq), 1)
    members = (numbers[:, None] == np.unique(numbers[is_used])) & is_used[:, None]
    return members / np.sqrt(members.sum(axis=0))


def outside(time_courses: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """Return the matrix, samples x bins, that projects out `time_courses` and then sums into the bins.

    time_courses: count x samples, orthonormal.
    """
    return bins - time_courses.T @ (time_courses @ bins)


def minus_averages(conditions: list[np.ndarray]) -> np.ndarray:
    """Return the trials of all conditions, each minus the average of its condition."""
    return np.concatenate([each - each.mean(axis=0) for each in conditions])


def half_averages(conditions: list[np.ndarray]) -> np.ndarray:
    """Return the averages of the even and of the odd trials: conditions x 2 x channels x samples."""
    return np.array([[trials[first::2].mean(axis=0) for first in (0, 1)] for trials in conditions])


def response_patterns(halves: np.ndarray, noise_cov: np.ndarray) -> np.ndarray:
    """Return the response's topographies, rank x count, by a singular value decomposition with shrinkage.

    The mean of the two halves is decomposed. Their difference holds only noise, and sets the threshold e. A
    component with the singular value s > e is kept, and its norm is reduced by the share of the noise, to
    √(1 - e² / s²) s.

    halves: conditions x 2 x rank x bins.
    noise_cov: rank x rank, up to a factor.
    """
    if not halves.size:
        return np.empty((len(noise_cov), 0))
    whitener = matrix_power(noise_cov, -0.5)
    mean = np.hstack([*halves.mean(axis=1)])
    difference = np.hstack([*(halves[:, 0] - halves[:, 1])]) / 2
    edge = _ABOVE_NOISE * np.linalg.norm(whitener @ difference, 2)
    _, sizes, time_courses = np.linalg.svd(whitener @ mean, full_matrices=False)
    is_clear = sizes > edge
    return mean @ time_courses[is_clear].T * np.sqrt(1 - (edge / sizes[is_clear]) ** 2)


def response_covariance(
    halves: np.ndarray, noise_cov: np.ndarray, *, sfreq: float, space: np.ndarray, kernel: np.ndarray
) -> np.ndarray:
    """Return the prior covariance, rank x rank, of the response in a time course that was left out of `halves`.

    It is the sum of the observed topographies, their error at each electrode, and a little of any other brain
    activity.
    """
    patterns = response_patterns(halves, noise_cov)
    powers = np.sum(patterns**2, axis=0)
    limited = powers.clip(0, len(space) * _LARGEST_VOLTS**2 * _BIN_SECONDS * sfreq)
    at_electrodes = np.square(space @ patterns) @ (limited / powers)
    others = _UNSEEN * limited.sum() / np.trace(kernel) * kernel + _PATTERN_ERROR * np.diag(at_electrodes)
    return _ALLOWANCE * patterns @ patterns.T + space.T @ others @ space


def pooled_covariance(series: np.ndarray) -> np.ndarray:
    """Return the covariance about zero of segments x rank x samples.

    Its diagonal is loaded, so that it can be inverted even if the data are rank-deficient.
    """
    covariance = np.tensordot(series, series, ([0, 2], [0, 2])) / series[:, 0].size
    floor = 1e-3 * np.median(np.linalg.eigvalsh(covariance)) + 1e-12 * np.trace(covariance)
    return covariance + floor * np.eye(len(covariance))
