"""Values on each subject's own scale."""

import numpy as np
import pandas as pd

from srcmodel.statistics.inputs import complete_rows


def within_subject_z(table: pd.DataFrame, column: str, subject: str = "subject") -> pd.Series:
    """Each value against its own subject's mean and SD. NaN for a subject with no spread."""
    complete_rows(table[[name for name in table if name != "trial_state"]], [column], [subject])
    is_pooled = (
        table["trial_state"].fillna("") == "" if "trial_state" in table else pd.Series(True, table.index)
    )
    own = table.groupby([table[subject], is_pooled])[
        column
    ]  # a study's states and their pool hold the same trials
    return (table[column] - own.transform("mean")) / own.transform("std").replace(0, np.nan)
