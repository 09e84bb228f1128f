"""Generators: the sources of a response that the data can resolve from each other, whichever method found them."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from srcmodel.inverse.parameters import PARAMETERS

MIDLINE = -1  # the side of a generator whose hemisphere is undecided; 0 is the left and 1 the right
INDISTINGUISHABLE = -1.0  # the data cannot resolve two sources whose `log_similarity` is above this


@dataclass(frozen=True, eq=False, kw_only=True)
class Generators:
    """Each generator has one position, one time course and one onset. None of them depends on the target."""

    sources: np.ndarray  # for each generator, the index of the source at its position
    sides: np.ndarray  # 0, 1 or MIDLINE
    fields: np.ndarray  # generators x rank, V / (A m)
    filters: np.ndarray  # generators x rank; applied to the response, they give the time courses in A m
    onsets: np.ndarray  # generators x 3, s: the onset, and the start and the end of its interval

    @classmethod
    def none(cls, rank: int) -> "Generators":
        numbers, rows = np.empty(0, int), np.empty((0, rank))
        return cls(sources=numbers, sides=numbers, fields=rows, filters=rows, onsets=np.empty((0, 3)))

    def __len__(self) -> int:
        return len(self.sources)

    def subset(self, rows: np.ndarray) -> "Generators":
        return Generators(**{name: values[rows] for name, values in vars(self).items()})


def decided_sides(mni_x: np.ndarray) -> np.ndarray:
    """Return the hemisphere of each position, or MIDLINE if it is within the localisation error of the midline."""
    return np.where(np.abs(mni_x) < PARAMETERS.midline_mm, MIDLINE, (mni_x > 0).astype(int))


def log_similarity(
    vectors: np.ndarray, positions: np.ndarray, other_vectors: np.ndarray, other_positions: np.ndarray
) -> np.ndarray:
    """Return our measure of similarity, ln |cos(u, v)| - (d / 30 mm)², for each pair of sources.

    The vectors u and v are time courses or fields, one in each row. The distance d is Euclidean, in mm,
    because two sources on opposite sides of a sulcus or of the midline have similar scalp fields.
    """
    cosines = np.abs(_unit_rows(vectors) @ _unit_rows(other_vectors).T)
    distances = cdist(positions, other_positions)
    return np.log(cosines.clip(1e-300)) - np.square(distances / PARAMETERS.resolution_mm)


def _unit_rows(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-300)
