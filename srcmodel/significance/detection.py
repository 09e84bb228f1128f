"""The global test of whether there is any response. It holds the level `alpha` for everything that follows it.

It is a permutation test of a maximum statistic (Nichols and Holmes 2002, Human Brain Mapping 15, 1). The statistic
is the largest output of a matched filter, over all cortical patches a and all times t:

    max |aᵀ C⁻¹ y(t)| / √(aᵀ C⁻¹ a).

If there is no response, sign flips give recordings that are as likely as the real one. Each is treated exactly like
the real one, and gets a noise covariance C of its own. A covariance fits the data from which it was estimated too
well, so surrogates that shared the real covariance would have too small a statistic.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.inverse.problem import Problem
from srcmodel.response.noise import BaselineNoise, SignFlip
from srcmodel.response.time_grid import SMOOTHING_SECONDS, STEP_SECONDS
from srcmodel.significance.maxima import Standardised, critical_value, surrogate_count, unit_rows
from srcmodel.support.remarks import Remarks
from srcmodel.support.threads import in_threads


class Detection(NamedTuple):
    z: float  # the statistic of the real data
    threshold: float  # its critical value
    flipped: str  # what had its signs flipped, in words
    margin: float = 1.0  # a response is accepted only if z exceeds the threshold by this factor

    @property
    def is_found(self) -> bool:
        return self.z > self.margin * self.threshold

    @property
    def is_within_margin(self) -> bool:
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


def detect(problem: Problem, alpha: float, seed: int, threshold: float | None = None) -> Detection:
    """Test for any response. The smoothed response is used, so that the sampling rate does not matter.

    An average is tested as it is and, if that finds nothing, after prewhitening. Each test gets half of `alpha`.
    threshold: if it is already known for these trials, no surrogates are drawn.
    """
    noise, rng = problem.smoothed.noise, np.random.default_rng(seed)
    fields = unit_rows(problem.model.dictionary.fields.T @ problem.response.basis)  # patches x rank
    count = surrogate_count(alpha)

    def tested(flips: Iterator[SignFlip], level: float, flipped: str) -> Detection:
        observed, *maxima = in_threads(partial(best_match, fields), flips)
        return Detection(observed, critical_value(np.array(maxima), level), flipped)

    if not isinstance(noise, BaselineNoise):
        if threshold is not None:
            return Detection(best_match(fields, next(noise.sign_flips(0, rng))), threshold, "the trials")
        return tested(noise.sign_flips(count, rng), alpha, "the trials")
    flipped = "the average's cosine coefficients"
    plain = tested(noise.sign_flips(count, rng), alpha / 2, flipped)
    if plain.is_found:
        return plain
    second = tested(noise.sign_flips(count, rng, _prewhitened), alpha / 2, f"{flipped}, prewhitened")
    return second if second.is_found else plain


def best_match(fields: np.ndarray, flip: SignFlip) -> float:
    """Return the statistic: the largest z of the matched filters w = C⁻¹a, for the fields a (patches x rank)."""
    precision = np.linalg.inv(flip.covariance)
    standardised = Standardised.of(fields, flip.covariance, transform=precision)
    return float(standardised.largest_z(_without_ends(flip.window)).max())


def _without_ends(window: np.ndarray) -> np.ndarray:
    """Cut two smoothing widths off each end. The ends are only half smoothed, and the start may hold artefact."""
    n_samples = window.shape[1]
    cut = math.ceil(2 * SMOOTHING_SECONDS / STEP_SECONDS)
    cut = min(cut, (n_samples - 1) // 2)  # one sample always stays
    return window[:, cut : n_samples - cut]


def _prewhitened(coefficients: np.ndarray) -> np.ndarray:
    """Divide each cosine coefficient (rank x coefficients) by √(pₖ + floor), with pₖ the power near its frequency.

    If a few slow cosines hold most of the power, random signs often reproduce the response by chance. Prewhitening
    gives more weight to the response's faster parts. No sign flip changes pₖ, so the test keeps its level.
    """
    power = gaussian_filter1d(np.sum(coefficients[:, 1:] ** 2, axis=0), PARAMETERS.pooled_coefficients)
    power = np.r_[power[0], power]  # the first coefficient is the mean, which the baseline correction sets
    return coefficients / np.sqrt(power + PARAMETERS.noise_floor * power.mean())
