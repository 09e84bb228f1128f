"""The scalp fields of patches of one size, a few millimetres apart over the whole cortex."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from anatomy.patches import Nodes
from data_fetchers.cache import content_key, remembered
from data_fetchers.products import patch_nodes
from srcmodel.model.forward import ForwardModel

# Scalp fields do not show a patch's size, so it is assumed: about the cortex that one gyrus is wide.
RADIUS_MM = 10.0
_NEIGHBOURS = 4  # the fewest sources that can surround a point in space


@dataclass(frozen=True, eq=False)
class Dictionary:
    """Every candidate patch."""

    fields: np.ndarray  # channels x patches, V / (A m)
    centres: np.ndarray  # patches x 3, mm
    sides: np.ndarray  # 0 for the left hemisphere, 1 for the right
    distances: sparse.csr_array  # patches x sources, mm along the cortex; far sources have no entry


def profiles(distances: sparse.csr_array, radii: np.ndarray | float = RADIUS_MM) -> sparse.csr_array:
    """exp(-d² / radius²), with a radius for each row. It covers as much cortex as a disc of that radius."""
    entry_radii = np.repeat(np.broadcast_to(radii, distances.shape[0]), np.diff(distances.indptr))
    heights = np.exp(-np.square(distances.data / entry_radii))
    return sparse.csr_array((heights, distances.indices, distances.indptr), distances.shape)


def patch_dictionary(model: ForwardModel) -> Dictionary:
    """Patches are summed over a finer mesh than the sources', so that they cancel over folds as real ones do."""
    grid = model.grid

    def build() -> Dictionary:
        nodes = patch_nodes(grid.cortex)
        to_nodes = nodes.distances[nodes.landmarks]
        weights = profiles(to_nodes)
        fields = weights @ _node_fields(model, nodes) / (weights @ nodes.sizes)[:, None]

        node_of_source = nodes.of_vertex[grid.vertices]
        (sources,) = np.nonzero((node_of_source >= 0) & ~grid.is_wall)
        to_sources = sparse.csr_array(
            (np.ones(len(sources)), (node_of_source[sources], sources)),
            (len(nodes.points), len(grid.vertices)),
        )
        distances = to_nodes @ to_sources
        (usable,) = np.nonzero(np.diff(distances.indptr))  # a user's forward may leave cortex without sources
        centres = nodes.points[nodes.landmarks[usable]]
        sides = grid.cortex.side[KDTree(grid.cortex.white.points).query(centres)[1]]
        return Dictionary(fields[usable].T, centres, sides, distances[usable])

    return remembered(
        content_key("dictionary", model.gain, model.normals, grid.positions, grid.cortex.is_wall), build
    )


def _node_fields(model: ForwardModel, nodes: Nodes) -> np.ndarray:
    """Nodes x channels.

    A free dipole's field is smooth in space, so it can be interpolated between the nearest sources, by
    inverse squared distance, and then turned to the node's normal.
    """
    gaps, nearby = KDTree(model.grid.positions).query(nodes.points, k=_NEIGHBOURS)
    weights = (gaps + 0.1) ** -2.0  # a node may be a source
    weights /= weights.sum(axis=1, keepdims=True)
    shares = weights[..., None] * nodes.normals[:, None]  # nodes x neighbours x 3
    columns = 3 * nearby[..., None] + np.arange(3)
    row_starts = np.arange(0, shares.size + 1, 3 * _NEIGHBOURS)
    free_fields = model.free_gain.reshape(len(model.gain), -1).T  # (sources x 3) x channels
    mixing = sparse.csr_array((shares.ravel(), columns.ravel(), row_starts), (len(gaps), len(free_fields)))
    return mixing @ free_fields
