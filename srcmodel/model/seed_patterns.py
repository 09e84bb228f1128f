"""Smoothing along the cortex, and the source patterns of MSP (Friston et al. 2008, NeuroImage 39, 1104)."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply
from scipy.spatial import KDTree

from anatomy.mesh import edge_graph
from anatomy.sources.grid import SourceGrid, farthest_points

N_LAYOUTS = 4
_N_SEEDS = 256
_NEGLIGIBLE = 1e-4  # values below this fraction of a pattern's peak are set to zero
_DIFFUSION_AT_5124 = 0.6


def smooth(grid: SourceGrid, values: np.ndarray) -> np.ndarray:
    """Smooth `values` (a row for each source) by diffusion over the mesh of the sources.

    With 5124 sources the result is exp(0.6 Δ) @ values, where Δ is the graph Laplacian. With other numbers of
    sources, the factor is scaled to give the same width in millimetres. The medial wall is left out.
    """
    is_cortex = sparse.diags_array(1.0 * ~grid.is_wall)
    adjacency = is_cortex @ (edge_graph(grid.mesh) > 0).astype(float) @ is_cortex
    laplacian = adjacency - sparse.diags_array(adjacency.sum(axis=1))
    return expm_multiply(_DIFFUSION_AT_5124 * len(grid.vertices) / 5124 * laplacian, is_cortex @ values)


def seed_patterns(grid: SourceGrid, mni: np.ndarray) -> sparse.csc_array:
    """Return smooth patterns around evenly spread seeds, sources x patterns.

    The patterns in the left hemisphere come first, then their mirror images, and then the bilateral sums of both.
    """
    left, right = (np.flatnonzero((grid.side == side) & ~grid.is_wall) for side in (0, 1))
    seeds = _layouts(mni, left)
    mirrors = right[KDTree(mni[right]).query(mni[seeds] * [-1, 1, 1])[1]]
    impulses = np.zeros((len(mni), len(seeds)))
    impulses[seeds, np.arange(len(seeds))] = impulses[mirrors, np.arange(len(seeds))] = 1
    both = smooth(grid, impulses)  # the hemispheres do not mix
    both = sparse.csc_array(both * (both > _NEGLIGIBLE * both.max(axis=0)))
    one_sided = [sparse.diags_array(1.0 * (grid.side == side)) @ both for side in (0, 1)]
    return sparse.hstack([*one_sided, both], format="csc")


def _layouts(mni: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Return `N_LAYOUTS` sets of evenly spread seeds, interleaved. Each avoids the earlier sets' sources if it can."""
    layouts: list[np.ndarray] = []
    for _ in range(N_LAYOUTS):
        free = np.setdiff1d(candidates, layouts)
        free = free if len(free) >= _N_SEEDS else candidates
        layouts.append(free[farthest_points(mni[free], _N_SEEDS)])
    return np.column_stack(layouts).ravel()
