"""The result of a paper's analysis, and the steps that several papers share."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from srcmodel.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from srcmodel.study.study import Study


@dataclass(frozen=True, eq=False)
class PaperAnalysis:
    """The findings of a paper's main analysis, as ``Study.paper_analysis`` returns them.

    If the study has several targets, each sentence, title and caption begins with its target.

    Attributes
    ----------
    title : str
        Which paper's analysis it is.
    sentences : list of str
        The findings in words.
    tables : dict of str to pandas.DataFrame
        The tables, by their titles.
    figures : dict of str to matplotlib.figure.Figure
        The figures, by their captions.

    Examples
    --------
    >>> import srcmodel
    >>> analysis = srcmodel.load_study("study").paper_analysis("gaggioni2018")
    >>> analysis.title
    'The analysis of Gaggioni et al. 2018'
    >>> by_phase = analysis.tables["z-scores by phase"]
    """

    title: str
    sentences: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)


def sheet_column(study: Study, *names: str) -> str | None:
    """Return the first of these lower-case names that is a column of the sheet, in the sheet's spelling."""
    spellings = {name.casefold(): name for name in study.factors}
    return next((spellings[name] for name in names if name in spellings), None)


def contrast(study: Study, levels: Sequence[str], columns: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Return, for each level, the arguments of `Study.rows` that select it.

    The levels are looked for among the states of `split_by`, and then in each of the sheet's `columns`.
    """
    candidates = [sheet_column(study, each) for each in columns]
    if "trial_state" in study.table:
        candidates.insert(0, "trial_state")
    for column in filter(None, candidates):
        values = {str(value).casefold(): value for value in study.table[column].dropna()}
        if set(levels) <= set(values):
            return {level: {column: values[level]} for level in levels}
    raise InputError(
        f"It needs the states {' and '.join(levels)}: from `split_by`, or in the sheet's column `{columns[0]}`."
    )


def by_level(study: Study, selections: dict[str, dict[str, Any]], column: str) -> pd.DataFrame:
    """Return a column's mean as subjects x levels, for the subjects who have every level."""
    if column not in study.table:
        return pd.DataFrame(columns=list(selections), dtype=float)
    means = {
        level: study.rows(**where).groupby("subject")[column].mean() for level, where in selections.items()
    }
    return pd.DataFrame(means).dropna()


def paired_test(name: str, values: pd.DataFrame, alternative: str = "two-sided") -> dict[str, Any]:
    """Compare the two columns a and b by a paired t test.

    The effect size is Cohen's d with the pooled variance, as in Noreika et al. 2020:

        d = (mean a - mean b) / √((var a + var b) / 2)
    """
    a, b = values.to_numpy().T
    # SciPy warns if all subjects have the same difference, as can happen with latencies in whole samples.
    with warnings.catch_warnings(action="ignore"):
        test = stats.ttest_rel(a, b, alternative=alternative)
    d = (a.mean() - b.mean()) / np.sqrt((a.var(ddof=1) + b.var(ddof=1)) / 2)
    return {"measure": name, **values.mean(), "n": len(a), "t": test.statistic, "p": test.pvalue, "d": d}
