"""Group the fitted patches into generators. The clustering is our own.

One active area is fitted by many competing patches, which lie close together and share its time course.
"""

from dataclasses import dataclass

import numpy as np

from srcmodel.inverse.generators import INDISTINGUISHABLE, log_similarity
from srcmodel.inverse.parameters import PARAMETERS


@dataclass(frozen=True, eq=False)
class Groups:
    """Patch j is given the time course of its generator, times `weights[j]`."""

    owners: np.ndarray  # for each patch, the index of its generator
    is_core: np.ndarray  # for each patch; only the core sets a generator's position and can be significant
    weights: np.ndarray  # for each patch; over a generator's core, their magnitudes sum to 1
    moments: np.ndarray  # generators x components, A m
    centres: np.ndarray  # generators x 3, mm

    @property
    def membership(self) -> np.ndarray:
        """A boolean matrix, generators x patches."""
        return self.owners == np.arange(len(self.centres))[:, None]


def group_patches(moments: np.ndarray, centres: np.ndarray, inclusion: np.ndarray) -> Groups:
    """Cluster the patches by position and time course, and make each probable cluster the core of a generator.

    Every other patch joins the generator that is most similar to it. A generator's position is the mean of its core's
    centres, weighted by their inclusion probabilities. Its time course is the first singular vector of their time
    courses. The most probable cluster is always kept, as the significance test decides whether there is a response.

    moments: patches x components, which stand for the time courses. centres: patches x 3, mm.
    """
    clusters = _clusters(log_similarity(moments, centres, moments, centres), inclusion)
    totals = np.bincount(clusters, inclusion)
    (likely,) = np.nonzero(totals >= min(PARAMETERS.least_inclusion, totals.max()))
    cores = clusters == likely[:, None]  # generators x patches
    positions = (cores * inclusion) @ centres / totals[likely, None]
    core_moments = np.array([_shared_moment(moments[core]) for core in cores])

    is_core = cores.any(axis=0)
    most_similar = log_similarity(core_moments, positions, moments, centres).argmax(axis=0)
    owners = np.where(is_core, cores.argmax(axis=0), most_similar)
    of_owners = core_moments[owners]
    weights = np.sum(moments * of_owners, axis=1) / np.sum(of_owners**2, axis=1)  # by least squares
    return Groups(owners, is_core, weights, core_moments, positions)


def _clusters(log_similarities: np.ndarray, inclusion: np.ndarray) -> np.ndarray:
    """Return each patch's cluster, by a greedy search for density peaks.

    In turn, the unassigned patch with the most inclusion probability around it starts a cluster, and takes all
    unassigned patches that cannot be resolved from it.
    """
    kernel = np.exp(2 * log_similarities)
    clusters = np.full(len(inclusion), -1)
    while (is_free := clusters < 0).any():
        densities = kernel @ (inclusion * is_free)
        densest = np.where(is_free, densities, -1).argmax()
        is_taken = is_free & (log_similarities[densest] > INDISTINGUISHABLE)
        is_taken[densest] = True
        clusters[is_taken] = clusters.max() + 1
    return clusters


def _shared_moment(moments: np.ndarray) -> np.ndarray:
    """Return the m of the best rank-one approximation, moments ≈ w mᵀ (patches x components).

    The scale is set by Σ|w| = 1, and the sign by Σw > 0, which makes outward current positive.
    """
    weights, sizes, courses = np.linalg.svd(moments, full_matrices=False)
    first = weights[:, 0]
    return np.copysign(np.abs(first).sum(), first.sum()) * sizes[0] * courses[0]
