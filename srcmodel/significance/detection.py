"""Is there a response at all? This one test holds the level `alpha` for everything that follows it.

The statistic is the best match of any patch a at any time: max |aᵀ C⁻¹ y(t)| / √(aᵀ C⁻¹ a). Without a
response, flipping signs gives recordings as likely as the real one. Each of them is treated exactly like
it, with a covariance C of its own. A covariance looks too good on the data that it was fitted to, so
surrogates that shared the real one would be too quiet.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from data_fetchers.progress import counted
from srcmodel.clean.noise import independent_samples, shrunk_to_modes
from srcmodel.clean.response import FEWEST_TRIALS
from srcmodel.clean.time_grid import SMOOTHING_SECONDS, STEP_SECONDS
from srcmodel.inverse.problem import Problem
from srcmodel.inverse.sparse.dictionary import patch_dictionary
from srcmodel.significance.maxima import largest_z, surrogate_count, unit_rows, upper_bound

# The response window (rank x samples) and its noise covariance.
Version = tuple[np.ndarray, np.ndarray]
_AT_ONCE = 50  # flips; one pass over the trials serves them all


class Detection(NamedTuple):
    z: float
    threshold: float

    @property
    def is_found(self) -> bool:
        return self.z > self.threshold


def detect(problem: Problem, alpha: float, seed: int) -> Detection:
    """On the smoothed response, so that the answer does not depend on the sampling rate."""
    problem, rng = problem.smoothed, np.random.default_rng(seed)
    fields = unit_rows(patch_dictionary(problem.model).fields.T @ problem.response.basis)
    count = surrogate_count(alpha)
    versions = (_trial_flips if problem.response.uses_trials else _cosine_flips)(problem, count, rng)
    observed, *maxima = (
        float(largest_z(fields, noise_cov, np.linalg.inv(noise_cov))(_without_ends(window)).max())
        for window, noise_cov in counted(versions, "Testing for a response", count + 1)
    )
    return Detection(observed, upper_bound(np.array(maxima), alpha))


def _without_ends(window: np.ndarray) -> np.ndarray:
    """Within two SD of its ends the window is only half smoothed, and its start holds what is left of the pulse."""
    cut = min(math.ceil(2 * SMOOTHING_SECONDS / STEP_SECONDS), (window.shape[1] - 1) // 2)
    return window[:, cut : window.shape[1] - cut]


def _signs(count: int, length: int, rng: np.random.Generator) -> np.ndarray:
    """A row of +1, which leaves the data as they are, then `count` random rows."""
    return np.vstack([np.ones(length), rng.choice([-1.0, 1.0], (count, length))])


def _trial_flips(problem: Problem, count: int, rng: np.random.Generator) -> Iterator[Version]:
    """A sign for each trial, which keeps its own artefacts, colour and changes over time.

    With a sham, what both conditions share is taken out first: the null is that they do not differ.
    """
    response = problem.response
    groups = [np.ascontiguousarray(each.trials[..., response.window]) for each in response.conditions]
    if len(groups) == 2:
        shared = np.concatenate(groups).mean(axis=0)
        groups = [groups[0] - shared, shared - groups[1]]
    n_independent = sum(map(len, groups)) * independent_samples(groups[0][:FEWEST_TRIALS])
    flipped = [_flipped_means(trials, _signs(count, len(trials), rng)) for trials in groups]
    for conditions in zip(*flipped, strict=True):
        window, noise_cov = (np.sum(parts, axis=0) for parts in zip(*conditions, strict=True))
        yield window, shrunk_to_modes(noise_cov, n_independent, *problem.modes)


def _flipped_means(trials: np.ndarray, signs: np.ndarray) -> Iterator[Version]:
    """For each row of signs, the mean m of the n flipped trials, and (Σ xxᵀ - n mmᵀ) / (n (n - 1) samples)."""
    n, _, n_samples = trials.shape
    scatter = np.tensordot(trials, trials, ([0, 2], [0, 2]))  # no sign changes it
    for start in range(0, len(signs), _AT_ONCE):
        for mean in np.tensordot(signs[start : start + _AT_ONCE], trials, 1) / n:
            yield mean, (scatter - n * mean @ mean.T) / (n * (n - 1) * n_samples)


def _cosine_flips(problem: Problem, count: int, rng: np.random.Generator) -> Iterator[Version]:
    """For an average: a sign for each cosine of baseline and window together, the same in all channels.

    Stationary noise keeps its spectrum and its scalp patterns, while a response is spread over the baseline too.
    """
    response = problem.response
    coefficients = fft.dct(response.data, norm="ortho")
    for signs in _signs(count, coefficients.shape[1], rng):
        series = fft.idct(signs * coefficients, norm="ortho")
        series -= series[:, response.baseline].mean(axis=1, keepdims=True)
        yield series[:, response.window], problem.baseline_cov(series[:, response.baseline])
