"""Test across a study's subjects which connections strengthened after the pulse."""

import numpy as np
import pandas as pd

from srcmodel.statistics import t_max_test
from srcmodel.statistics.t_max import FEWEST_SUBJECTS
from srcmodel.study.group.significance import T_MAX_PERMUTATIONS
from srcmodel.support.errors import InputError, unknown_name

CONNECTION_KEYS = ["band", "first", "second"]


def subjects_changes(connections: pd.DataFrame, measure: str | None = None) -> pd.DataFrame:
    """Return each subject's rise in coupling, without its evoked part: subjects x (band, first, second).

    `connections` is the stacked table of several recordings. A connection that a subject lacks is NaN.

    The evoked part is left out because any two regions that both respond to the pulse would be coupled in everyone.
    A rise that leakage from a stronger pair explains is set to zero: it is small, but the same in all subjects, and
    would become significant in the group.
    """
    if "induced_change" not in connections:
        raise InputError(
            "These recordings have no connections to test. Run the study with `connectivity` rois."
        )
    measures = connections["measure"].unique()
    if measure is not None and measure not in measures:
        raise unknown_name("measure", measure, measures)
    rows = connections[connections["measure"] == (measure or measures[0])]
    # Each recording orders a pair by strength. Sort it by name, so that it matches across subjects.
    first, second = np.sort(rows[["first", "second"]].to_numpy(str), axis=1).T
    rows = rows.assign(
        first=first, second=second, value=rows["induced_change"].where(~rows["may_be_leak"], 0)
    )
    return rows.pivot_table("value", "subject", CONNECTION_KEYS, sort=False)


def rise_test(changes: pd.DataFrame) -> pd.DataFrame:
    """Run a one-sided t-max test of the connections that every subject has. The columns are `mean`, `t` and `p`."""
    if len(changes) < FEWEST_SUBJECTS:
        raise InputError(
            f"A test of the connections needs {FEWEST_SUBJECTS} subjects, and {len(changes)} have any."
        )
    shared = changes.dropna(axis="columns")
    if shared.empty:
        raise InputError(
            "No pair of regions was tested in every subject. Run the study with `connectivity` rois."
        )
    return t_max_test(shared, alternative="greater", n_permutations=T_MAX_PERMUTATIONS)
