"""The confidence of a generator's position, by a parametric bootstrap of the noise and the head model's error.

The components are fitted many times. Each refit gets fresh noise and model error, of the size that the components
are assumed to have. It may use only a random fifth of the patches, as the person's folds are not the model's.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from anatomy.electrodes.positions import name_key
from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.inverse.problem import Problem
from srcmodel.inverse.sparse.components import Components
from srcmodel.inverse.sparse.learning import Candidates, gamma_map
from srcmodel.support.algebra import matrix_power
from srcmodel.support.threads import in_threads


def source_confidence(
    problem: Problem, components: Components, candidates: Candidates, seed: int, sources: np.ndarray
) -> np.ndarray:
    """For each of the given sources, estimate the probability that cortex within 15 mm of it responded.

        mean over the refits of min(1, Σⱼ inclusionⱼ exp(-dⱼ² / (20 mm)²))

    Here dⱼ is the Euclidean distance to patch j. `benchmarks/cascades.py calibration` compares it with the truth.
    """
    centres = problem.model.dictionary.centres
    n_patches, n_candidates = len(centres), len(candidates.weights)

    def refit(replicate: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """Return the inclusion probability of every patch."""
        patterns, patches = replicate
        allowed = np.r_[patches, n_patches:n_candidates]  # the far fields are always allowed
        fit = gamma_map(candidates.subset(allowed), patterns, components.variances)
        return np.bincount(allowed[fit.kept], fit.inclusion, n_candidates)[:n_patches]

    inclusion = np.array(in_threads(refit, _replicates(problem, components, np.random.default_rng(seed))))
    distances = cdist(problem.model.grid.positions[sources], centres)
    nearness = np.exp(-np.square(distances / PARAMETERS.same_place_mm))  # sources x patches
    return (nearness @ inclusion.T).clip(None, 1).mean(axis=1)


def _replicates(
    problem: Problem, components: Components, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each refit, yield its patterns (components x dimensions) and the indices of the patches that it may use.

    The errors are drawn for the electrodes in the order of their names, so that the channels' order does not matter.
    """
    whitener, channels = components.whitener, problem.model.channels
    by_name = sorted(range(len(channels)), key=lambda row: name_key(channels[row]))
    basis = problem.response.basis[by_name]  # channels x rank
    colourings = np.array(  # components x dimensions x channels: they map white noise to the patterns' errors
        [
            whitener.matrix @ matrix_power(whitener.inverse * variances @ whitener.inverse.T, 0.5) @ basis.T
            for variances in components.variances
        ]
    )
    n_patches = len(problem.model.dictionary.centres)
    for _ in range(PARAMETERS.refit_rounds):
        for patches in np.array_split(rng.permutation(n_patches), PARAMETERS.refit_parts):
            errors = colourings @ rng.normal(size=(len(colourings), len(channels), 1))
            yield components.patterns + errors[:, :, 0], patches
