"""Correlations of an index with behaviour. That for repeated measures is of Bakdash and Marusich 2017."""

import numpy as np
import pandas as pd
from scipy import stats

from srcmodel.statistics.inputs import complete_rows
from srcmodel.support.errors import InputError


def correlate(table: pd.DataFrame, x: str, y: str, *, subject: str = "subject") -> pd.DataFrame:
    """Rows pearson, spearman and repeated_measures (Bakdash and Marusich 2017); columns r, df, p, n, n_dropped.

    The first two take the rows as independent, which several rows of one subject are not.
    """
    rows, n_dropped = complete_rows(table, [x, y], [subject])
    if len(rows) < 3 or rows[[x, y]].nunique().min() < 2:
        raise InputError(f"{x} and {y} need at least three complete rows, and values that vary.")
    values = rows[[x, y]].astype(float)
    # A mean of equal values carries rounding, which would be correlated. Less the first, they are exactly zero.
    shifted = values - values.groupby(rows[subject]).transform("first")
    centred = shifted - shifted.groupby(rows[subject]).transform("mean")
    found = {}
    for name, pair, df in [
        ("pearson", values, len(rows) - 2),
        ("spearman", values.rank(), len(rows) - 2),
        ("repeated_measures", centred, len(rows) - rows[subject].nunique() - 1),
    ]:
        r = pair[x].corr(pair[y]) if df > 0 and pair.std().min() > 0 else np.nan
        p = 2 * stats.t.sf(abs(r) * np.sqrt(max(df, 0) / max(1 - r**2, 1e-300)), df)
        found[name] = {"r": r, "df": max(df, 0), "p": p, "n": len(rows), "n_dropped": n_dropped}
    return pd.DataFrame.from_dict(found, "index")
