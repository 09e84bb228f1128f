"""Put each generator on the cortex: find its position, its currents and the sources that it covers.

This is the only step of the inverse solution that depends on the target. A generator whose hemisphere the data leave
undecided is put into the stimulated hemisphere, so that it does not count as spread through the corpus callosum.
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
    sources: np.ndarray  # for each generator, the index of the source at its position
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
    """Sum the spatial profiles gⱼ of each generator's patches.

        currents = Σⱼ weightⱼ gⱼ / Σgⱼ    and    cover = Σⱼ inclusionⱼ gⱼ

    The cover is summed over the generator's core only, and there each profile has the radius given in `radii`.
    patches: their indices in the dictionary. inclusion, radii (mm): one for each of those patches.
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

    # Farther from the midline the data would decide the side, so significance there must not depend on the target.
    is_lateral = np.abs(model.source_mni[:, 0]) > PARAMETERS.midline_strip_mm
    cover[np.ix_(sides == MIDLINE, is_lateral)] = 0
    return OnCortex(sources, sides, currents, cover.clip(None, 1))


def _on_sides(
    dictionary: Dictionary, patches: np.ndarray, sides: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Replace each patch that lies in the wrong hemisphere by the most similar patch in the wanted one.

    It also returns, for each patch, the sign with which the replacement has the same field.
    """
    patches, signs = patches.copy(), np.ones(len(patches))
    (misplaced,) = np.nonzero(dictionary.sides[patches] != sides)
    fields = (dictionary.fields - dictionary.fields.mean(axis=0)).T  # patches x channels, average reference
    own = patches[misplaced]
    similarities = log_similarity(fields[own], dictionary.centres[own], fields, dictionary.centres)
    replacements = np.where(dictionary.sides == sides[misplaced, None], similarities, -np.inf).argmax(axis=1)
    patches[misplaced] = replacements
    signs[misplaced] = np.sign(np.sum(fields[own] * fields[replacements], axis=1))
    return patches, signs
