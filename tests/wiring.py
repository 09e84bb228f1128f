"""Simulated tractograms and matrices with known answers."""

import numpy as np
import pandas as pd
from nibabel import streamlines
from scipy.spatial.distance import cdist

from srcmodel.model.parcels import find_parcels


def parcels_of(head):
    return find_parcels(head, None)[0]


def bent_lines(starts, ends, n_points=12):
    """Each dips towards the middle of the brain."""
    along = np.linspace(0, 1, n_points)[:, None]
    starts, ends = starts[:, None], ends[:, None]
    inward = 0.5 * (np.mean([starts, ends], axis=(0, 1, 2)) - (starts + ends) / 2)
    return starts + along * (ends - starts) + 4 * along * (1 - along) * inward


def random_lines(head, count, seed=0):
    """Between random vertices of the cortex, in surface RAS."""
    cortex = head.cortex.white.points[~head.cortex.is_wall]
    return bent_lines(*np.random.default_rng(seed).choice(cortex, (2, count)))


def save_tractogram(path, lines):
    """A .trk gets voxels that are neither of 1 mm nor along RAS."""
    tractogram = streamlines.Tractogram(list(lines), affine_to_rasmm=np.eye(4))
    affine = np.array([[-2.0, 0, 0, 95], [0, 2, 0, -120], [0, 0, 2.5, -80], [0, 0, 0, 1]])
    header = {
        "voxel_to_rasmm": affine,
        "voxel_sizes": (2, 2, 2.5),
        "voxel_order": "LAS",
        "dimensions": (96, 110, 80),
    }
    streamlines.save(tractogram, str(path), **({"header": header} if path.suffix == ".trk" else {}))
    return path


def random_matrices(head, seed=0):
    """Strengths that fall with distance, of which half are 0, and their lengths; both named."""
    members, rng = parcels_of(head).members, np.random.default_rng(seed)
    centres = [head.cortex.white.points[own].mean(axis=0) for own in members.values()]
    lengths = 1.3 * cdist(centres, centres)
    strengths = np.triu(np.exp(-lengths / 25) * rng.lognormal(0, 1.2, lengths.shape), 1)
    strengths[strengths < np.median(strengths[strengths > 0])] = 0
    strengths += strengths.T
    return tuple(
        pd.DataFrame(each, list(members), list(members)) for each in (strengths, lengths * (strengths > 0))
    )
