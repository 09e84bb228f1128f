"""The table of how each generator changes between two conditions."""

import numpy as np
import pandas as pd

from srcmodel.regions.generators import MNI
from srcmodel.significance.differences import LEVEL, DifferenceTest

_OF_GENERATOR = ["region", "hemisphere", *MNI, "confidence"]
_NUMBERS = ["first", "second", "difference", "low", "high", "p_value", "time", "start", "stop"]
COLUMN_TYPES = (
    {"region": str, "hemisphere": str}
    | dict.fromkeys([*MNI, "confidence", *_NUMBERS], float)
    | {"change": str}
)


def change_table(
    generators: pd.DataFrame, test: DifferenceTest, midpoints: np.ndarray, times: np.ndarray
) -> pd.DataFrame:
    """Make a row for each generator of the pooled result. `Comparison.generators` describes the columns.

    midpoints: the mean of the two conditions' amplitudes, as a fraction of each generator's pooled amplitude.
    times: those of the samples in `test`.
    """
    peaks = generators["peak_moment"].to_numpy()
    is_significant = test.sample_p < LEVEL  # generators x samples
    has_span = is_significant.any(axis=1)
    kinds = np.select(
        [(test.amplitude_p < LEVEL) & (test.changes < 0), test.amplitude_p < LEVEL, has_span],
        ["weaker", "stronger", "time course"],
        "",
    )
    return (
        generators[_OF_GENERATOR]
        .assign(
            first=peaks * (midpoints - test.changes / 2),
            second=peaks * (midpoints + test.changes / 2),
            difference=peaks * test.changes,
            low=peaks * (test.changes - test.margins),
            high=peaks * (test.changes + test.margins),
            p_value=np.minimum(test.amplitude_p, test.sample_p.min(axis=1)),
            time=times[test.sample_z.argmax(axis=1)],
            start=np.where(has_span, times[is_significant.argmax(axis=1)], np.nan),
            stop=np.where(has_span, times[::-1][is_significant[:, ::-1].argmax(axis=1)], np.nan),
            change=kinds.tolist(),
        )
        .astype(COLUMN_TYPES)
    )
