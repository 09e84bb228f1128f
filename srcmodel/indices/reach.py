"""Reach: how far from the target the significant activity lies, on average. The index is our own."""

import numpy as np

from srcmodel.indices.measures import Measures
from srcmodel.support.windows import Bin


def measure(current: np.ndarray, distances: np.ndarray, is_counted: np.ndarray, bins: list[Bin]) -> Measures:
    """Compute the current-weighted mean distance in mm, for the whole window, each bin and each sample.

        reach = Σ ST |J| d / Σ ST |J|

    Where nothing is significant there is no distance to give. It is then None, or NaN in the time course.
    current: ST |J|, sources x samples. distances (d, mm) and is_counted have a value for each of its rows.
    """
    weighted = (distances * is_counted) @ current
    total = is_counted @ current

    def mean_distance(samples: slice) -> float | None:
        return float(weighted[samples].sum() / total[samples].sum()) if total[samples].any() else None

    by_bin = [
        {"start": start, "stop": stop, "reach": mean_distance(samples)} for start, stop, samples in bins
    ]
    over_time = np.divide(weighted, total, out=np.full(len(total), np.nan), where=total > 0)
    return Measures({"reach": mean_distance(slice(None)), "reach_bins": by_bin}, {"reach": over_time})
