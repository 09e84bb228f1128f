"""From the fitted patches to generators.

One active area is fitted by many rival patches, which lie close together and share its time course.
"""

from dataclasses import dataclass

import numpy as np

from srcmodel.inverse.generators import INDISTINGUISHABLE, log_similarity
from srcmodel.inverse.parameters import PARAMETERS


@dataclass(frozen=True, eq=False)
class Groups:
    """Patch j is given the time course of its generator, times `weights[j]`."""

    owners: np.ndarray  # for each patch, the number of its generator
    is_core: (
        np.ndarray
    )  # for each patch; the others are too unlikely to place a generator or to be significant
    weights: np.ndarray  # for each patch; over a generator's core, their sizes sum to 1
    moments: np.ndarray  # generators x components, A m
    centres: np.ndarray  # generators x 3, mm

    @property
    def membership(self) -> np.ndarray:
        """Generators x patches, truth values."""
        return self.owners == np.arange(len(self.centres))[:, None]


def group_patches(moments: np.ndarray, centres: np.ndarray, inclusion: np.ndarray) -> Groups:
    """Clusters that are likely enough become the cores of generators, and each other patch joins the most similar.

    A core's place is the mean of its patches' centres, weighted by their inclusion probabilities. Its time course
    is the first singular vector of theirs. The likeliest cluster always counts: whether there is any response
    is for the significance test to say.
    moments: patches x components, which stand for the time courses. centres: patches x 3, mm.
    """
    clusters = _clusters(log_similarity(moments, centres, moments, centres), inclusion)
    totals = np.bincount(clusters, inclusion)
    (likely,) = np.nonzero(totals >= min(PARAMETERS.least_inclusion, totals.max()))
    cores = clusters == likely[:, None]  # generators x patches
    places = (cores * inclusion) @ centres / totals[likely, None]
    own_moments = np.array([_shared_moment(moments[core]) for core in cores])

    is_core = cores.any(axis=0)
    most_similar = log_similarity(own_moments, places, moments, centres).argmax(axis=0)
    owners = np.where(is_core, cores.argmax(axis=0), most_similar)
    of_owners = own_moments[owners]
    weights = np.sum(moments * of_owners, axis=1) / np.sum(of_owners**2, axis=1)  # by least squares
    return Groups(owners, is_core, weights, own_moments, places)


def _clusters(log_similarities: np.ndarray, inclusion: np.ndarray) -> np.ndarray:
    """A number for each patch. In turn, the densest free patch takes all free ones that cannot be told from it."""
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
    """The m for which moments ≈ w mᵀ (patches x components), with Σ|w| = 1 and Σw > 0: outward current is positive."""
    weights, sizes, courses = np.linalg.svd(moments, full_matrices=False)
    first = weights[:, 0]
    return np.copysign(np.abs(first).sum(), first.sum()) * sizes[0] * courses[0]
