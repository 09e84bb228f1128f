"""Test whether two responses of one person differ, and at which generators.

The generators and their filters are fitted to both conditions together. They therefore do not depend on which trial
belongs to which condition, and the difference can be tested through them without bias. The null distribution comes
from the sign flips of the noise model. There are three families of statistics:

- the change in each generator's amplitude, which is the most sensitive to a weaker or a stronger response;
- the difference in each generator's moment at each time, which also shows a change in latency or shape;
- the best match of any cortical patch at any time, which covers changes outside the generators.

Each is corrected by its maximum (Nichols and Holmes 2002, Human Brain Mapping 15, 1). The families are then corrected
for each other by the minimum of their p values, so a generator is significant only if the whole comparison is.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg

from srcmodel.inverse.generators import Generators
from srcmodel.inverse.problem import Problem
from srcmodel.response.noise import Noise, SignFlip
from srcmodel.significance.detection import best_match
from srcmodel.significance.maxima import critical_value, unit_rows
from srcmodel.support.algebra import matrix_power
from srcmodel.support.threads import in_threads

LEVEL = 0.05  # of every test and interval of a comparison
FEWEST_PERMUTATIONS = 19  # with fewer, no p can reach that level
N_SIGN_FLIPS = 499  # the smallest p of one family is then 0.002
_NOISE_FLOOR = 0.01  # of the noise's variance, so that the stop band of the smoothing is not amplified


@dataclass(frozen=True, eq=False, kw_only=True)
class DifferenceTest:
    """All p values are corrected for all three families."""

    p_value: float  # of any difference
    changes: np.ndarray  # of each generator, second minus first, as a fraction of its pooled time course
    margins: np.ndarray  # the half-widths of their 95% intervals, which are not corrected
    amplitude_p: np.ndarray  # for each generator
    sample_p: np.ndarray  # generators x samples of the smoothed window
    sample_z: np.ndarray  # the statistics of those samples


def difference_test(
    difference: Problem, filters: np.ndarray, weights: np.ndarray, seed: int
) -> DifferenceTest:
    """Run the tests on the smoothed responses.

    difference: its response is the second condition minus the first.
    filters: those of the pooled generators, generators x rank. weights: their `amplitude_weights`.
    """
    patches = unit_rows(difference.model.dictionary.fields.T @ difference.response.basis)
    flips = difference.smoothed.noise.sign_flips(N_SIGN_FLIPS, np.random.default_rng(seed))
    measured = in_threads(partial(_statistics, filters, weights, patches), flips)
    # Each has a row for each flip, and the real data come first.
    changes, courses, matches = (np.array(each) for each in zip(*measured, strict=True))

    amplitude_z = np.abs(changes) / _root_mean_square(changes, axis=0)
    sample_z = np.abs(courses) / _root_mean_square(courses, axis=(0, 2))[:, None]
    amplitude_p, sample_p, match_p = corrected_p_values([amplitude_z, sample_z, matches])
    return DifferenceTest(
        p_value=float(min(each.min(initial=1) for each in (amplitude_p, sample_p, match_p))),
        changes=changes[0],
        margins=np.array([critical_value(np.abs(each[1:]), LEVEL) for each in changes.T]),
        amplitude_p=amplitude_p,
        sample_p=sample_p,
        sample_z=sample_z[0],
    )


def amplitude_weights(generators: Generators, pooled: Noise) -> np.ndarray:
    """Return the weights (generators x rank x samples) whose inner product with a window gives each amplitude.

    The window is modelled as Y = Σ βᵢ aᵢ xᵢᵀ + noise, with each generator's field aᵢ and pooled time course xᵢ.
    The noise has the covariance C in space and the autocorrelation T in time. Generalised least squares gives

        β = M⁻¹ b,    bᵢ = aᵢᵀ C⁻¹ Y T⁻¹ xᵢ,    Mᵢⱼ = (aᵢᵀ C⁻¹ aⱼ) (xᵢᵀ T⁻¹ xⱼ).

    All generators are fitted together, so that a change in one does not leak into the others. The weights are scaled
    to give 1 for the pooled response, so an amplitude is a fraction of the generator's pooled time course.
    pooled: the noise of the smoothed response of both conditions together.
    """
    window = pooled.response.data[:, pooled.response.window]
    courses, n_samples = generators.filters @ window, window.shape[1]
    whitener = matrix_power(pooled.covariance, -0.5)
    autocorrelation = pooled.autocovariances(whitener, n_samples).mean(axis=0)
    in_time = linalg.toeplitz(autocorrelation) + _NOISE_FLOOR * np.eye(n_samples)

    spatial = generators.fields @ whitener @ whitener  # the aᵢᵀ C⁻¹
    temporal = np.linalg.solve(in_time, courses.T).T  # the xᵢᵀ T⁻¹
    normal_matrix = (spatial @ generators.fields.T) * (temporal @ courses.T)
    weights = np.tensordot(np.linalg.inv(normal_matrix), spatial[:, :, None] * temporal[:, None, :], 1)
    return weights / np.tensordot(weights, window)[:, None, None]


def corrected_p_values(families: list[np.ndarray]) -> list[np.ndarray]:
    """Return the p of each statistic of the real data, corrected within its family and between the families.

    Each family has a row for each sign flip, the first being the real data, and any number of further axes. A
    statistic's p within its family is the fraction of flips whose maximum reaches it. Its corrected p is the fraction
    of flips in which any family has a p as small as that.
    """
    maxima = [each.reshape(len(each), -1).max(axis=1, initial=0) for each in families]
    smallest_p = np.min([_fraction_reaching(each, each) for each in maxima], axis=0)
    within = [_fraction_reaching(each, family[0]) for each, family in zip(maxima, families, strict=True)]
    return [_fraction_reaching(-smallest_p, -each) for each in within]


def _fraction_reaching(null: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each of the values, return the fraction of `null` that is at least as large."""
    return np.asarray(len(null) - np.searchsorted(np.sort(null), values)) / len(null)


def _statistics(
    filters: np.ndarray, weights: np.ndarray, patches: np.ndarray, flip: SignFlip
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the generators' amplitudes, their time courses and the best match of a patch, in one sign flip."""
    return np.tensordot(weights, flip.window), filters @ flip.window, best_match(patches, flip)


def _root_mean_square(values: np.ndarray, axis: int | tuple[int, ...]) -> np.ndarray:
    return np.sqrt(np.mean(values**2, axis=axis))
