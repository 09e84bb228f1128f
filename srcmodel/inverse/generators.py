"""Generators: the sources of a response that the data can tell apart, whichever method found them."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from srcmodel.inverse.parameters import PARAMETERS

MIDLINE = -1  # beside 0 for the left hemisphere and 1 for the right
INDISTINGUISHABLE = -1.0  # a `log_similarity` above this: the data cannot tell the two apart


@dataclass(frozen=True, eq=False, kw_only=True)
class Generators:
    """Each has one place, one time course and one onset. Nothing here depends on the target."""

    sources: np.ndarray  # the number of the source at each one's place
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
    """The hemisphere of each place, or MIDLINE where the error of a place is enough to cross over."""
    return np.where(np.abs(mni_x) < PARAMETERS.midline_mm, MIDLINE, (mni_x > 0).astype(int))


def log_similarity(
    vectors: np.ndarray, places: np.ndarray, other_vectors: np.ndarray, other_places: np.ndarray
) -> np.ndarray:
    """ln |cos(u, v)| - (d / 30 mm)² for each pair, count x other count.

    The vectors u and v are time courses or fields, one in each row. The distance d is a straight line, in mm,
    since scalp fields do not show the way round a sulcus or across the midline.
    """
    cosines = np.abs(_unit_rows(vectors) @ _unit_rows(other_vectors).T)
    distances = cdist(places, other_places)
    return np.log(cosines.clip(1e-300)) - np.square(distances / PARAMETERS.resolution_mm)


def _unit_rows(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-300)
