"""Count the streamlines between a head's regions, reading the tractogram one chunk at a time."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from nibabel.affines import apply_affine

from anatomy._support.errors import InputError
from anatomy.head import Head
from anatomy.tracts.alignment import follows_the_folds, registration_advice, require_same_space, to_surface
from anatomy.tracts.ribbon import REACH_MM, Ribbon

_LEAST_JOINING = 0.15  # a fraction of the streamlines; end points at random positions in a brain give 0.65
_SAMPLED = 4000  # this many end points give a fraction to within 1%
_KEPT_IN_ALL, _KEPT_OF_A_TRACT, _KEPT_POINTS = 100_000, 20, 24  # for figures; at most 30 MB on most atlases


class Counts(NamedTuple):
    """The result of `count_streamlines`. Its first four fields are those of a `Connectome`.

    A strength is a number of streamlines, and a length is their mean length.
    """

    strengths: np.ndarray
    lengths: np.ndarray
    streamlines: np.ndarray
    streamline_regions: np.ndarray
    n_streamlines: np.ndarray  # two counts: all that were read, and those with both ends in regions
    follows_the_folds: np.ndarray  # a single boolean


def count_streamlines(chunks: Iterable[list[np.ndarray]], head: Head, regions: np.ndarray) -> Counts:
    """Count the streamlines that have one end in each of two regions. Those within one region are not counted.

    chunks: lists of streamlines, each points x 3, in the space that `to_surface` transforms from.
    regions: the index of each vertex's region, or -1.
    """
    from dipy.tracking.streamline import length, set_number_of_points  # here, as it takes a second
    from dipy.tracking.utils import connectivity_matrix

    ribbon, size, affine = Ribbon.of(head.cortex, regions), regions.max() + 1, to_surface(head)
    counts, summed_lengths = np.zeros((2, size, size))
    most_kept = int(np.clip(2 * _KEPT_IN_ALL / size**2, 1, _KEPT_OF_A_TRACT))
    kept, kept_regions, n_read = [], [], 0
    sample = _Sample()
    for chunk in chunks:
        ends = np.array([(line[0], line[-1]) for line in chunk], float)  # streamlines x 2 x 3
        lengths = length(chunk)
        if not np.isfinite(lengths).all():
            raise InputError("The tractogram has points that are not numbers. Make or export it again.")
        placed = ribbon.clipped(apply_affine(affine, ends))
        _, members = connectivity_matrix(
            placed, ribbon.affine, ribbon.labels, symmetric=False, return_mapping=True
        )
        for labels, indices in members.items():
            if all(labels):
                pair = labels[0] - 1, labels[1] - 1
                n_wanted = int(max(most_kept - counts[pair] - counts[pair[::-1]], 0)) * (pair[0] != pair[1])
                kept += [set_number_of_points(chunk[each], _KEPT_POINTS) for each in indices[:n_wanted]]
                kept_regions += [pair] * len(indices[:n_wanted])
                counts[pair] += len(indices)
                summed_lengths[pair] += lengths[indices].sum()
        sample.add(ends.reshape(-1, 3))
        n_read += len(chunk)

    if not n_read:
        raise InputError("The tractogram holds no streamlines. Make or export it again.")
    require_same_space(sample.points, head, ribbon)
    if (n_joining := counts.sum()) < _LEAST_JOINING * n_read:
        raise InputError(
            f"The streamlines miss the cortex: only {n_joining / n_read:.0%} of them have both ends within "
            f"{REACH_MM:g} mm of it. They stop in the white matter, or lie in another space. "
            f"{registration_advice(head)}"
        )
    strengths = (counts + counts.T) * (1 - np.eye(size))
    return Counts(
        strengths=strengths,
        lengths=(summed_lengths + summed_lengths.T) / strengths.clip(1) * (strengths > 0),
        streamlines=apply_affine(affine, np.reshape(kept, (-1, _KEPT_POINTS, 3))).astype(np.float32),
        streamline_regions=np.array(kept_regions, int).reshape(-1, 2),
        n_streamlines=np.array([n_read, n_joining], int),
        follows_the_folds=np.array(follows_the_folds(sample.points, head, ribbon)),
    )


class _Sample:
    """A uniform random sample of all the points that are added (reservoir sampling).

    Each point gets a random key, and those with the lowest keys are kept. The first points would not do,
    because a file may be sorted by bundle.
    """

    def __init__(self) -> None:
        self.points, self._keys, self._rng = np.empty((0, 3)), np.empty(0), np.random.default_rng(0)

    def add(self, points: np.ndarray) -> None:
        keys = np.concatenate([self._keys, self._rng.random(len(points))])
        lowest = np.argsort(keys)[:_SAMPLED]
        self.points, self._keys = np.vstack([self.points, points])[lowest], keys[lowest]
