"""The significance matrix of the sparse solver: the sources that each generator covers, while it is active.

The rule is our own. docs/methods.md gives its reasons.
"""

import numpy as np
from scipy import special

from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.inverse.problem import Problem, SparseFit
from srcmodel.response.time_grid import smoothed_window
from srcmodel.significance.marked import NO_GENERATOR, Attribution, Marked
from srcmodel.significance.maxima import noise_sd
from srcmodel.support.remarks import Remarks
from srcmodel.support.windows import counts_before

_NOTABLE_FAR_FIELD = 0.1  # of the response's power; the far field takes a few percent of a cortical response


def mark_generators(problem: Problem, fit: SparseFit) -> Marked:
    generators, times = fit.generators, problem.response.window_times
    activity = activity_probabilities(
        np.abs(generators.filters @ smoothed_window(problem.response)),
        noise=noise_sd(generators.filters, problem.smoothed.noise.covariance),
        inclusion=fit.inclusion,
        first_samples=counts_before(times, generators.onsets[:, 0]),
    )
    significant, owners = expected_matrix(fit.cover, activity)
    remarks = _remarks_on_far_field(fit.far_field_share)
    return Marked(significant, remarks, attribution=Attribution(generators, owners))


def activity_probabilities(
    magnitudes: np.ndarray, *, noise: np.ndarray, inclusion: np.ndarray, first_samples: np.ndarray
) -> np.ndarray:
    """Return the probability that each generator's true moment exceeds its level, as generators x samples.

        Φ((magnitude - level) / noise),    level² = (0.2 own peak)² + (0.1 strongest peak x inclusion)²

    Before a generator's onset the probability is 0. An estimated moment is a posterior mean, which is shrunk by
    the generator's inclusion probability, so the second term of the level is shrunk alike.

    magnitudes: of the estimated moments, generators x samples.
    noise (an SD), inclusion, first_samples (the index of the onset): one for each generator.
    """
    peaks = magnitudes.max(axis=1)
    of_strongest = PARAMETERS.of_strongest * peaks.max() * inclusion.clip(None, 1)
    levels = np.hypot(PARAMETERS.of_own_peak * peaks, of_strongest)
    has_begun = np.arange(magnitudes.shape[1]) >= first_samples[:, None]
    return has_begun * special.ndtr((magnitudes - levels[:, None]) / noise[:, None])


def expected_matrix(cover: np.ndarray, activity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the significance matrix (sources x samples), and for each source the index of its generator.

    An entry's probability is that of the source being covered, times that of the generator being active at that
    sample. The sum of a generator's probabilities is the expected number of its active entries, and so many of the
    most probable entries are marked. That number changes smoothly with the data, whereas a threshold of one half
    would lose every generator whose exact position is uncertain.

    A source that two generators mark belongs to the one that is more likely to cover it.
    cover: generators x sources. activity: generators x samples.
    """
    significant = np.zeros((cover.shape[1], activity.shape[1]), bool)
    owners = np.full(len(significant), NO_GENERATOR)
    best_cover = np.zeros(len(significant))
    for generator, probabilities in enumerate(cover):
        (covered,) = np.nonzero(probabilities)
        marked = _most_probable(np.outer(probabilities[covered], activity[generator]))
        is_won = marked.any(axis=1) & (probabilities[covered] > best_cover[covered])
        won = covered[is_won]
        significant[won] = marked[is_won]
        owners[won] = generator
        best_cover[won] = probabilities[won]
    return significant, owners


def _most_probable(probabilities: np.ndarray) -> np.ndarray:
    """Return a boolean array that marks the largest probabilities, as many as they sum to."""
    if expected := round(probabilities.sum()):
        return probabilities >= np.partition(probabilities, -expected, axis=None)[-expected]
    return np.zeros(probabilities.shape, bool)


def _remarks_on_far_field(share: float) -> Remarks:
    if share < _NOTABLE_FAR_FIELD:
        return Remarks()
    warning = (
        f"{share:.0%} of the response's power is best explained by a source below the cortex, such as the "
        "brainstem. That part is left out of the generators, the maps, ReSc and reach."
    )
    return Remarks(warnings=(warning,))
