"""Z-scores within each subject."""

import numpy as np
import pandas as pd

from srcmodel.statistics.inputs import complete_rows
from srcmodel.support.arguments import checks_types


@checks_types
def within_subject_z(table: pd.DataFrame, column: str, subject: str = "subject") -> pd.Series:
    """Express each value as a z-score against its own subject's values.

    The z-score is ``(value - mean) / SD``, with the subject's mean and sample standard deviation (SD).
    In a study's table the rows of the states and the rows that pool them are scored separately, since they hold
    the same trials.

    Parameters
    ----------
    table : pandas.DataFrame
        One row for each observation.
    column : str
        The numeric column to score.
    subject : str, default "subject"
        The column that names the subject.

    Returns
    -------
    pandas.Series
        The z-scores, with the index of ``table``. They are NaN for a missing value, and for a subject with
        only one value or no spread.

    Examples
    --------
    >>> import pandas as pd
    >>> from srcmodel import statistics
    >>> table = pd.DataFrame({"subject": list("aaabbb"), "y": [1, 2, 3, 300, 200, 100]})  # simulated
    >>> statistics.within_subject_z(table, "y").round(2).tolist()
    [-1.0, 0.0, 1.0, 1.0, 0.0, -1.0]
    """
    complete_rows(table[[name for name in table if name != "trial_state"]], [column], [subject])
    is_pooled = (
        table["trial_state"].fillna("") == "" if "trial_state" in table else pd.Series(True, table.index)
    )
    # A study's states and their pool hold the same trials.
    by_subject = table.groupby([table[subject], is_pooled])[column]
    return (table[column] - by_subject.transform("mean")) / by_subject.transform("std").replace(0, np.nan)
