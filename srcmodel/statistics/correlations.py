"""Correlations of an index with behaviour, across all rows and within subjects."""

import numpy as np
import pandas as pd
from scipy import stats

from srcmodel.statistics.inputs import complete_rows
from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError

# Limits of k in `_test_for_linked_variances`.
_MOST_K_OF_RESIDUAL = 1.15  # so much more variance than the usual test assumes gives it 7% false positives
_MOST_K_OF_Y = 1.4  # k is about 1 + 2 r², and the problem begins to matter at r = 0.4
_STRONG_R = 0.7
_FEWEST_SUBJECTS = 3


@checks_types
def correlate(table: pd.DataFrame, x: str, y: str, *, subject: str = "subject") -> pd.DataFrame:
    """Correlate two columns of a table, across all rows and within subjects.

    Pearson's and Spearman's correlations take the rows as independent, which several rows of one subject
    are not. With such rows use the repeated-measures correlation, which is Pearson's after each subject's
    means are subtracted (Bakdash and Marusich 2017, Frontiers in Psychology 8, 456). Each is tested by
    ``t = r √(df / (1 - r²))``.

    Parameters
    ----------
    table : pandas.DataFrame
        One row for each observation. Rows with a missing or infinite value are left out, and at least
        three must remain. Of a study's table with states, only the rows that pool the states are used.
    x : str
        The name of one numeric column.
    y : str
        The name of the other.
    subject : str, default "subject"
        The column that names the subject. It is needed even with one row for each subject.

    Returns
    -------
    pandas.DataFrame
        The rows ``pearson``, ``spearman`` and ``repeated_measures``. The last has no r or p (NaN) unless
        both columns vary within subjects. The columns are:

        - ``r``: the correlation.
        - ``df``: its degrees of freedom: n - 2, or n - subjects - 1 for repeated measures. If both columns
          have large variances in the same rows, a more cautious test with subjects - 1 may replace the latter.
        - ``p``: the two-sided p, from the t distribution.
        - ``n``, ``n_dropped``: the numbers of rows used, and left out as incomplete.

    Examples
    --------
    >>> import pandas as pd
    >>> from srcmodel import statistics
    >>> # Simulated: y falls with x in each subject, but subject b is higher in both.
    >>> table = pd.DataFrame({"subject": list("aaabbb"), "x": [1, 2, 3, 7, 8, 9], "y": [3, 2, 1, 9, 8, 7]})
    >>> statistics.correlate(table, "x", "y")["r"].round(2).to_dict()
    {'pearson': 0.86, 'spearman': 0.54, 'repeated_measures': -1.0}
    """
    rows, n_dropped = complete_rows(table, [x, y], [subject])
    if len(rows) < 3 or rows[[x, y]].nunique().min() < 2:
        raise InputError(f"{x} and {y} need at least three complete rows, and values that vary.")
    values = rows[[x, y]].astype(float)
    # Subtracting the mean from equal values leaves rounding errors, which would then be correlated.
    # Subtracting the first value beforehand makes them exactly zero.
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
    if np.isfinite(found["repeated_measures"]["r"]):
        robust = _test_for_linked_variances(centred, rows[subject])
        if robust and robust["p"] > found["repeated_measures"]["p"]:
            found["repeated_measures"] |= robust
    return pd.DataFrame.from_dict(found, "index")


def _test_for_linked_variances(centred: pd.DataFrame, subjects: pd.Series) -> dict[str, float] | None:
    """Return another `df` and `p` if x and y have large variances in the same rows or subjects, and otherwise None.

    The usual test then gives too many false positives. This safeguard is our own. It detects the case by

        k(x, y) = mean(x² y²) / (mean x² mean y²),

    which is 1 for independent variables. A correlation raises k by itself, so k is taken between x and the residual of
    y on x, and between x and y only if their correlation is not strong. The test is then a one-sample t test of each
    subject's Σ x y, whose mean is zero without a correlation, whatever the variances.
    """
    x, y = centred.to_numpy().T

    def k(other: np.ndarray) -> float:
        return np.mean((x * other) ** 2) / max(np.mean(x**2) * np.mean(other**2), 1e-300)

    is_weak = abs(np.corrcoef(x, y)[0, 1]) < _STRONG_R
    residual = y - x * (x @ y) / (x @ x)
    are_linked = k(residual) > _MOST_K_OF_RESIDUAL or (is_weak and k(y) > _MOST_K_OF_Y)
    products = (x * centred.iloc[:, 1]).groupby(subjects).sum()[subjects.groupby(subjects).size() > 1]
    if len(products) < _FEWEST_SUBJECTS or not are_linked:
        return None
    return {"df": len(products) - 1, "p": float(stats.ttest_1samp(products, 0).pvalue)}
