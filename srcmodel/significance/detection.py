"""Is there a response at all? This one test holds the level `alpha` for everything that follows it.

The statistic is the best match of any patch a at any time: max |aᵀ C⁻¹ y(t)| / √(aᵀ C⁻¹ a). Without a
response, flipping signs gives recordings as likely as the real one. Each of them is treated exactly like
it, with a covariance C of its own. A covariance looks too good on the data that it was fitted to, so
surrogates that shared the real one would be too quiet.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.inverse.problem import Problem
from srcmodel.response.evoked import FEWEST_TRIALS
from srcmodel.response.noise import independent_samples, shrunk_to_modes
from srcmodel.response.time_grid import SMOOTHING_SECONDS, STEP_SECONDS
from srcmodel.significance.maxima import (
    Standardised,
    random_signs,
    signed_sums,
    surrogate_count,
    unit_rows,
    upper_bound,
)
from srcmodel.support.remarks import Remarks
from srcmodel.support.threads import in_threads


class Version(NamedTuple):
    """The recording under one pattern of signs."""

    window: np.ndarray  # y, rank x samples
    noise_cov: np.ndarray  # C, rank x rank


class Detection(NamedTuple):
    z: float
    threshold: float
    flipped: str  # what had its signs flipped
    margin: float = 1.0  # times the threshold, which z must pass

    @property
    def is_found(self) -> bool:
        return self.z > self.margin * self.threshold

    @property
    def is_in_doubt(self) -> bool:
        return self.threshold < self.z <= self.margin * self.threshold

    @property
    def remarks(self) -> Remarks:
        facts = {
            "null": f"sign flips of {self.flipped}",
            "search_z": round(self.z, 2),
            "search_z_threshold": round(self.margin * self.threshold, 2),
        }
        if self.margin != 1:
            facts["search_margin"] = self.margin
        return Remarks(facts)


def detect(problem: Problem, alpha: float, seed: int) -> Detection:
    """On the smoothed response, so that the answer does not depend on the sampling rate.

    An average is tested as it is and, if that finds nothing, prewhitened. Each test gets half of `alpha`.
    """
    problem, rng = problem.smoothed, np.random.default_rng(seed)
    fields = unit_rows(problem.model.dictionary.fields.T @ problem.response.basis)  # patches x rank
    count = surrogate_count(alpha)

    def tested(versions: Iterator[Version], level: float, flipped: str) -> Detection:
        observed, *maxima = in_threads(partial(_best_match, fields), versions)
        return Detection(observed, upper_bound(np.array(maxima), level), flipped)

    if problem.response.uses_trials:
        return tested(_trial_flips(problem, count, rng), alpha, "the trials")
    cosines, flipped = fft.dct(problem.response.data, norm="ortho"), "the average's cosine coefficients"
    plain = tested(_cosine_flips(problem, cosines, count, rng), alpha / 2, flipped)
    if plain.is_found:
        return plain
    whitened = _cosine_flips(problem, _prewhitened(cosines), count, rng)
    second = tested(whitened, alpha / 2, f"{flipped}, prewhitened")
    return second if second.is_found else plain


def _best_match(fields: np.ndarray, version: Version) -> float:
    """The statistic: the largest z of the filters w = C⁻¹a."""
    precision = np.linalg.inv(version.noise_cov)
    standardised = Standardised.of(fields, version.noise_cov, change=precision)
    return float(standardised.largest_z(_without_ends(version.window)).max())


def _without_ends(window: np.ndarray) -> np.ndarray:
    """Within two SD of its ends the window is only half smoothed, and its start holds what is left of the pulse."""
    n_samples = window.shape[1]
    cut = math.ceil(2 * SMOOTHING_SECONDS / STEP_SECONDS)
    cut = min(cut, (n_samples - 1) // 2)  # one sample always stays
    return window[:, cut : n_samples - cut]


def _signs(count: int, length: int, rng: np.random.Generator) -> np.ndarray:
    """A row of +1, which leaves the data as they are, then `count` random rows."""
    return np.vstack([np.ones(length), random_signs(count, length, rng)])


def _trial_flips(problem: Problem, count: int, rng: np.random.Generator) -> Iterator[Version]:
    """A sign for each trial, which keeps its own artefacts, colour and changes over time.

    With a sham, what both conditions share is taken out first: the null is that they do not differ.
    The sham's trials are negated, so that the sum of the two means is their difference.
    """
    response = problem.response
    groups = [np.ascontiguousarray(each.trials[..., response.window]) for each in response.conditions]
    if len(groups) == 2:
        shared = np.concatenate(groups).mean(axis=0)
        groups = [groups[0] - shared, shared - groups[1]]
    n_trials = sum(len(trials) for trials in groups)
    n_independent = n_trials * independent_samples(groups[0][:FEWEST_TRIALS])

    flipped = [_flipped_means(trials, _signs(count, len(trials), rng)) for trials in groups]
    for conditions in zip(*flipped, strict=True):
        window = np.sum([each.window for each in conditions], axis=0)
        noise_cov = np.sum([each.noise_cov for each in conditions], axis=0)
        yield Version(window, shrunk_to_modes(noise_cov, n_independent, problem.modes))


def _flipped_means(trials: np.ndarray, signs: np.ndarray) -> Iterator[Version]:
    """For each row of signs, the mean m of the n flipped trials x (trials x rank x samples), and its noise

    C = (Σ xxᵀ - n mmᵀ) / (n (n - 1) samples).
    """
    n, _, n_samples = trials.shape
    scatter = np.tensordot(trials, trials, ([0, 2], [0, 2]))  # no sign changes it
    for total in signed_sums(signs, trials):
        mean = total / n
        about_mean = scatter - n * mean @ mean.T
        yield Version(mean, about_mean / (n * (n - 1) * n_samples))


def _cosine_flips(
    problem: Problem, coefficients: np.ndarray, count: int, rng: np.random.Generator
) -> Iterator[Version]:
    """For an average: a sign for each cosine of baseline and window together, the same in all channels.

    Stationary noise keeps its spectrum and its scalp patterns, while a response is spread over the baseline too.
    coefficients: of the response's data, rank x coefficients.
    """
    response = problem.response
    for signs in _signs(count, coefficients.shape[1], rng):
        series = fft.idct(signs * coefficients, norm="ortho")
        series -= series[:, response.baseline].mean(axis=1, keepdims=True)
        yield Version(series[:, response.window], problem.baseline_cov(series[:, response.baseline]))


def _prewhitened(coefficients: np.ndarray) -> np.ndarray:
    """cₖ / √(pₖ + floor), with pₖ the power of all channels around frequency k; rank x coefficients.

    Where a few slow cosines hold most of the power, their few patterns of signs often rebuild the response
    by chance. This gives its faster parts a say. No sign changes pₖ, so the test keeps its level.
    """
    power = gaussian_filter1d(np.sum(coefficients[:, 1:] ** 2, axis=0), PARAMETERS.pooled_coefficients)
    power = np.r_[power[0], power]  # the first coefficient is the mean, which the baseline's correction sets
    return coefficients / np.sqrt(power + PARAMETERS.noise_floor * power.mean())
