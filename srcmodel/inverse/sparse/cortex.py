"""Each generator on the cortex: its place, its currents, and the sources that it covers.

This is the one step of the inverse solution that knows of the target. A generator whose side the data cannot
tell is put into the stimulated hemisphere, so that it does not count as spread through the corpus callosum.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from srcmodel.inverse.generators import MIDLINE, decided_sides, log_similarity
from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.inverse.sparse.grouping import Groups
from srcmodel.model.dictionary import Dictionary, profiles
from srcmodel.model.forward import ForwardModel


@dataclass(frozen=True, eq=False)
class OnCortex:
    sources: np.ndarray  # for each generator, the source at its place
    sides: np.ndarray  # 0, 1 or MIDLINE
    currents: np.ndarray  # generators x sources, for a moment of 1
    cover: np.ndarray  # generators x sources: the probability that the source belongs to the generator


def put_on_cortex(
    model: ForwardModel,
    groups: Groups,
    *,
    patches: np.ndarray,
    inclusion: np.ndarray,
    radii: np.ndarray,
    target_side: int,
) -> OnCortex:
    """With the profiles gⱼ of a generator's patches, currents = Σⱼ weightⱼ gⱼ / Σgⱼ and cover = Σⱼ inclusionⱼ gⱼ.

    Only the core counts for the cover, where each profile has its radius of `radii`.
    patches: their numbers in the dictionary. inclusion, radii (mm): one for each of them.
    """
    grid, dictionary = model.grid, model.dictionary
    sides = decided_sides(model.head.to_mni(groups.centres)[:, 0])
    is_allowed = ~grid.is_wall & ((sides[:, None] == grid.side) | (sides[:, None] == MIDLINE))
    sources = np.where(is_allowed, cdist(groups.centres, grid.positions), np.inf).argmin(axis=1)

    counted_sides = np.where(sides == MIDLINE, target_side, sides)
    wanted_sides = np.where(groups.is_core, counted_sides[groups.owners], dictionary.sides[patches])
    patches, signs = _on_sides(dictionary, patches, wanted_sides)

    distances = dictionary.distances[patches]  # patches x sources
    shapes = profiles(distances)
    shapes = sparse.diags_array(1 / shapes.sum(axis=1)) @ shapes
    currents = (groups.membership * signs * groups.weights) @ shapes
    cover = (groups.membership * groups.is_core * inclusion) @ profiles(distances, radii)

    # Farther out the side would be decided, so what is significant there must not follow the target.
    is_lateral = np.abs(model.source_mni[:, 0]) > PARAMETERS.midline_strip_mm
    cover[np.ix_(sides == MIDLINE, is_lateral)] = 0
    return OnCortex(sources, sides, currents, cover.clip(None, 1))


def _on_sides(
    dictionary: Dictionary, patches: np.ndarray, sides: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each patch, or if it lies on the wrong side its most similar rival; and the sign that keeps its field."""
    patches, signs = patches.copy(), np.ones(len(patches))
    (misplaced,) = np.nonzero(dictionary.sides[patches] != sides)
    fields = (dictionary.fields - dictionary.fields.mean(axis=0)).T  # patches x channels, average reference
    own = patches[misplaced]
    similarities = log_similarity(fields[own], dictionary.centres[own], fields, dictionary.centres)
    rivals = np.where(dictionary.sides == sides[misplaced, None], similarities, -np.inf).argmax(axis=1)
    patches[misplaced] = rivals
    signs[misplaced] = np.sign(np.sum(fields[own] * fields[rivals], axis=1))
    return patches, signs
