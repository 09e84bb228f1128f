"""The binary matrix of the sparse solver: the sources that each generator covers, while it is active."""

import numpy as np
from scipy import special

from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.inverse.problem import Problem, SparseFit
from srcmodel.response.time_grid import smoothed_window
from srcmodel.significance.marked import NO_GENERATOR, Attribution, Marked
from srcmodel.significance.maxima import noise_sd
from srcmodel.support.remarks import Remarks
from srcmodel.support.windows import counts_before

_NOTABLE_FAR_FIELD = 0.1  # of the response's power; cortical responses lose a few percent to it


def mark_generators(problem: Problem, fit: SparseFit) -> Marked:
    """For each generator, as many cells as are expected to be active, and of all its cells the likeliest.

    A cell's probability is that of its source being covered, times that of the generator being active then.
    The sum of the probabilities is the expected count, and changes smoothly with the data. A threshold of one
    half would instead lose every generator whose exact place is uncertain.
    A source that two generators mark belongs to the one that is likelier to cover it.
    """
    activity = _activity(problem, fit)
    cells = np.zeros((fit.cover.shape[1], activity.shape[1]), bool)
    owners = np.full(len(cells), NO_GENERATOR)
    owners_cover = np.zeros(len(cells))
    for number, cover in enumerate(fit.cover):
        (covered,) = np.nonzero(cover)
        own = _likeliest(np.outer(cover[covered], activity[number]))
        is_won = own.any(axis=1) & (cover[covered] > owners_cover[covered])
        won = covered[is_won]
        cells[won], owners[won], owners_cover[won] = own[is_won], number, cover[won]
    return Marked(cells, _remarks_on_far_field(fit.far_field_share), Attribution(fit.generators, owners))


def _remarks_on_far_field(share: float) -> Remarks:
    warning = (
        f"{share:.0%} of the response's power is best explained by a source below the cortex, such as the "
        "brainstem. That part is left out of the generators, the maps, ReSc and reach."
    )
    return Remarks(warnings=(warning,) if share >= _NOTABLE_FAR_FIELD else ())


def _likeliest(probabilities: np.ndarray) -> np.ndarray:
    """Truth values like `probabilities`, for the largest of them. As many are true as their sum."""
    if expected := round(probabilities.sum()):
        return probabilities >= np.partition(probabilities, -expected, axis=None)[-expected]
    return np.zeros(probabilities.shape, bool)


def _activity(problem: Problem, fit: SparseFit) -> np.ndarray:
    """Generators x samples of the window: the probability that the true course is above the level; 0 before the onset.

        Φ((size - level) / noise),    level² = (0.2 own peak)² + (0.1 strongest peak x inclusion)²

    A size is a posterior mean, and so is shrunk by the generator's inclusion probability. The level is shrunk alike.
    """
    generators, times = fit.generators, problem.response.window_times
    sizes = np.abs(generators.filters @ smoothed_window(problem.response))
    noise = noise_sd(generators.filters, problem.smoothed.window_noise_cov)
    peaks = sizes.max(axis=1)
    of_strongest = PARAMETERS.of_strongest * peaks.max() * fit.inclusion.clip(None, 1)
    levels = np.hypot(PARAMETERS.of_own_peak * peaks, of_strongest)
    has_begun = np.arange(len(times)) >= counts_before(times, generators.onsets[:, 0])[:, None]
    return has_begun * special.ndtr((sizes - levels[:, None]) / noise[:, None])
