"""Compute the time courses of regions, from the source estimate and in single trials."""

import numpy as np
from scipy.linalg import eigh

from srcmodel.inverse.gaussian import regularised_inverse
from srcmodel.inverse.problem import Problem

_MOST_SAMPLES = 300  # enough to find one pattern
_DECISIVE = 0.2  # when the two walls of a fold cancel, a smaller fraction of a pattern can remain by chance
_REGULARISATION = 0.03  # single trials are noisier than the average, for which 0.01 is usual


def course_weights(
    members: np.ndarray, normals: np.ndarray, activity: np.ndarray, samples: np.ndarray
) -> np.ndarray:
    """Return the weights (regions x sources) that average each region's sources with their signs aligned.

    A source counts negatively if it runs against the region's first spatial component, as in MNE's `pca_flip`.
    The normals alone cannot give the signs. A minimum-norm estimate gives the walls of a fold opposite signs,
    whereas a patch that straddles the fold has the same sign on both.

    members: boolean, regions x sources. normals: sources x 3. activity: sources x samples.
    samples: the indices of the samples to which the signs are fitted.
    A region without sources gets NaN.
    """
    activity = activity[:, samples[:: 1 + len(samples) // _MOST_SAMPLES]]
    weights = np.zeros(members.shape)
    for row, chosen in zip(weights, members, strict=True):
        if not chosen.any():
            row[:] = np.nan
            continue
        pattern = _first_pattern(activity[chosen].astype(float))
        pattern *= _polarity(pattern, normals[chosen])
        row[chosen] = np.where(pattern < 0, -1, 1) / chosen.sum()
    return weights


def weighted_courses(weights: np.ndarray, activity: np.ndarray) -> np.ndarray:
    """Return weights @ activity. Only the sources that are in a region are read, to save time."""
    return np.array([row[row != 0] @ activity[row != 0] for row in weights])


def _first_pattern(activity: np.ndarray) -> np.ndarray:
    """Return the first left singular vector of X (sources x samples), unnormalised, from the smaller Gram matrix."""
    is_wide = len(activity) <= activity.shape[1]
    gram = activity @ activity.T if is_wide else activity.T @ activity
    first = eigh(gram, subset_by_index=[len(gram) - 1] * 2)[1][:, 0]
    return (gram if is_wide else activity) @ first  # this leaves a silent source at exactly zero


def _polarity(pattern: np.ndarray, normals: np.ndarray) -> float:
    """Return the sign that makes the current positive along the dominant direction of the normals, or else outward."""
    along = normals @ np.linalg.svd(normals, full_matrices=False)[2][0]
    with_the_majority = np.where(along * np.copysign(1, along.sum()) < 0, -1, 1)
    net = with_the_majority @ pattern
    is_decisive = abs(net) > _DECISIVE * np.abs(pattern).sum()
    return float(np.copysign(1, net if is_decisive else pattern.sum()))


def trial_filters(problem: Problem, members: list[np.ndarray]) -> np.ndarray:
    """Return a spatial filter for each region's single trials, regions x rank.

    The filter is vᵀK. Here K holds the region's rows of a plain minimum-norm kernel, and v is the source pattern
    to which the electrodes are most sensitive. It does not depend on the data. The sparse filter is unsuitable,
    because it is fitted to the average, passes only what resembles it, and so would make any trial seem phase-locked.
    """
    kernel = regularised_inverse(problem, problem.gain.T, _REGULARISATION)
    filters = np.full((len(members), len(problem.gain)), np.nan)  # it stays so for a region without sources
    for row, own in zip(filters, members, strict=True):
        if own.any():
            pattern = np.linalg.svd(problem.gain[:, own], full_matrices=False)[2][0]
            row[:] = np.copysign(1, pattern.sum()) * pattern @ kernel[own]
    return filters
