"""Compare band power from 130 to 2130 ms with that at rest, by condition and time.

This is the main analysis of Manganotti et al. 2013, Frontiers in Human Neuroscience 7, 767.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from srcmodel.statistics import mixed_model
from srcmodel.study.group.design import levels_of
from srcmodel.study.group.significance import ALPHA, holm
from srcmodel.study.papers.analysis import PaperAnalysis, sheet_column
from srcmodel.support.errors import InputError
from srcmodel.support.progress import counted
from viz.charts.groups import add_legend, mean_courses
from viz.style import plain, titled_figure

if TYPE_CHECKING:
    from srcmodel.study.study import Study

_N_PERIODS = 4  # of 500 ms each; the wavelets smooth over about that, so shorter ones would be redundant


def analyse(study: Study, title: str) -> PaperAnalysis:
    column = sheet_column(study, "condition", "state")
    table = study.readout("power_against_rest")
    if column is None or table.empty:
        raise InputError("It needs the sheet's columns `condition` and `rest_recording`.")
    table = table[["subject", column, "band", "channel", "time", "percent"]].rename(
        columns={column: "condition"}
    )
    table["period"] = pd.cut(table["time"], _N_PERIODS, labels=False)
    means = table.groupby(["band", "channel", "subject", "condition", "period"], as_index=False, sort=False)[
        "percent"
    ].mean()
    means["log power"] = np.log(means["percent"])  # a ratio is skewed, and its spread grows with it

    effects = pd.concat(
        {
            key: mixed_model(rows, "log power", ["condition", "period"]).effects
            for key, rows in counted(means.groupby(["band", "channel"], sort=False), "Modelling the bands")
        },
        names=["band", "channel", "term"],
    ).reset_index()
    effects["p_corrected"] = (effects["p"] * means.groupby(["band", "channel"]).ngroups).clip(upper=1)

    found = PaperAnalysis(title, tables={"Condition by time, for each band and channel": effects})
    summary = means.groupby(["band", "channel", "condition", "period"], sort=False)["percent"].agg(
        ["mean", "sem"]
    )
    found.tables["Power in % of rest, by 500 ms"] = summary.reset_index()
    n_subjects = means["subject"].nunique()
    for term in ("condition", "condition x period"):
        hits = effects[(effects["term"] == term) & (effects["p_corrected"] < 0.05)].groupby(
            "band", sort=False
        )["channel"]
        where = "; ".join(f"{band} at {', '.join(channels)}" for band, channels in hits)
        claim = (
            f"Power differs with {term} in {where}" if where else f"No power shows a clear effect of {term}"
        )
        found.sentences.append(
            f"{claim} ({n_subjects} subjects; Bonferroni's correction over bands and channels)."
        )
    _add_tests_against_rest(found, table, means)
    for band, rows in table.groupby("band", sort=False):
        found.figures[f"{band.capitalize()} power against rest: mean and standard error."] = _figure(
            f"{title}: {band}", rows
        )
    return found


def _add_tests_against_rest(found: PaperAnalysis, table: pd.DataFrame, means: pd.DataFrame) -> None:
    """Add two tables of t tests against rest, and a sentence for each condition.

    The first has the paper's uncorrected test at each sample. The second has a test of each 500 ms period, with Holm's
    correction over all of them. The sentences rest on the second.
    """
    cell = ["condition", "band", "channel"]
    by_sample = _against_rest(table, [*cell, "time"])
    signs = np.sign(by_sample["t"]).where(by_sample["p"] < ALPHA, 0)
    runs = (signs != signs.groupby([by_sample[name] for name in cell]).shift()).cumsum()
    intervals = by_sample[signs != 0].groupby([*cell, runs.rename("run")], sort=False)
    found.tables["Intervals that differ from rest, by an uncorrected t test at each sample"] = (
        intervals.agg(start=("time", "min"), stop=("time", "max"), percent=("percent", "mean"))
        .droplevel("run")
        .reset_index()
    )
    by_period = _against_rest(means, [*cell, "period"])
    by_period["p_corrected"] = holm(by_period["p"].tolist())
    found.tables["Each 500 ms against rest"] = by_period
    for condition, tests in by_period.groupby("condition", sort=False):
        significant = tests[tests["p_corrected"] < ALPHA]
        claims = [
            f"{band} is {'above' if is_above else 'below'} rest at {', '.join(rows['channel'].unique())}"
            for (band, is_above), rows in significant.groupby(["band", significant["t"] > 0], sort=False)
        ]
        claim = "; ".join(claims) or "no power differs clearly from rest"
        found.sentences.append(
            f"In {condition}, {claim} ({tests['n'].max()} subjects; Holm's correction over all tests)."
        )


def _against_rest(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Test the subjects' log(percent / 100) against zero by a two-sided t test, and give their geometric mean."""
    logs = np.log(table.groupby([*keys, "subject"], sort=False)["percent"].mean() / 100).groupby(
        keys, sort=False
    )
    t, n = logs.mean() / logs.sem(), logs.count()
    tests = {"percent": 100 * np.exp(logs.mean()), "n": n, "t": t, "p": 2 * stats.t.sf(t.abs(), n - 1)}
    return pd.DataFrame(tests).sort_index().reset_index()


def _figure(title: str, table: pd.DataFrame) -> Figure:
    channels = list(table["channel"].unique())
    n_rows = -(-len(channels) // 3)
    figure = titled_figure(title, 1.2 + 1.3 * n_rows)
    grid = figure.subplots(n_rows, min(len(channels), 3), sharex=True, sharey=True, squeeze=False)
    for axes, channel in zip(grid.flat, channels, strict=False):
        rows = table[table["channel"] == channel]
        time_courses = {
            str(level): rows[rows["condition"] == level].pivot_table("percent", "subject", "time")
            for level in levels_of(table["condition"])
        }
        mean_courses(axes, time_courses, "% of rest")
        axes.axhline(100, color="0.5", linewidth=0.6)
        axes.set_title(plain(channel), fontsize=9, pad=2)
        axes.label_outer()
    add_legend(figure, grid[0, 0])
    return figure
