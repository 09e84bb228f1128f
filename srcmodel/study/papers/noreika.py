"""Compare awake and drowsy trials: the early response, its variability, and the MEP's recruitment curve.

This is the main analysis of Noreika et al. 2020, NeuroImage, doi:10.1016/j.neuroimage.2020.117305.
MEP stands for motor evoked potential.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from srcmodel.readouts.picking import picked
from srcmodel.study.group.sentences import p_text, too_few
from srcmodel.study.group.significance import fewest_for_flips
from srcmodel.study.papers.analysis import PaperAnalysis, by_level, contrast, paired_test
from srcmodel.support.errors import InputError
from viz.charts.groups import add_legend, by_condition, mean_courses
from viz.style import condition_colours, tidy, titled_figure

if TYPE_CHECKING:
    from srcmodel.study.study import Study

# The table's column, its label, and whether the paper used Wilcoxon's signed-rank test on it.
_MEASURES = (
    ("early_response_z", "Amplitude, 26 to 36 ms (z)", False),
    ("early_response_peak_sd", "SD of single-trial peaks (z)", True),
    ("recruitment_steepness", "Slope of the MEP's curve", True),
    ("recruitment_threshold", "Threshold of the MEP's curve", False),
)


def analyse(study: Study, title: str) -> PaperAnalysis:
    states, found = contrast(study, ("awake", "drowsy"), ["state", "alertness"]), PaperAnalysis(title)
    values, tests = {}, []
    for column, name, is_ranked in _MEASURES:
        if len(paired := by_level(study, states, column)) < 3:
            found.sentences.append(f"{name}: fewer than three subjects have it in both states.")
            continue
        test: dict[str, Any] = paired_test(name, paired[["drowsy", "awake"]]) | {"test": "paired t"}
        if is_ranked:
            test |= {
                "p": stats.wilcoxon(paired["drowsy"], paired["awake"]).pvalue,
                "test": "Wilcoxon",
                "t": np.nan,
            }
        values[name] = paired
        tests.append(test)
        means = f"{test['awake']:.3g} awake and {test['drowsy']:.3g} drowsy"
        evidence = f"{test['test']}, {p_text(test['p'])}, {len(paired)} subjects"
        if is_ranked and len(paired) < fewest_for_flips():
            evidence = f"{test['test']}; {too_few(len(paired), fewest_for_flips())}"
        found.sentences.append(f"{name}: {means} ({evidence}).")
    if not tests:
        raise InputError("It needs the readout `early_response` or `recruitment`, in three subjects or more.")
    found.tables["Drowsy against awake"] = pd.DataFrame(tests)
    caption = (
        "The response under the coil (26 to 36 ms shaded), the MEP's curve, and each subject's measures."
    )
    found.figures[caption] = _figure(study, title, states, values)
    return found


def _figure(study: Study, title: str, states: dict[str, dict], values: dict[str, pd.DataFrame]) -> Figure:
    figure = titled_figure(title, 5.2)
    top, bottom = figure.subfigures(2, 1)
    response, curve = top.subplots(1, 2)
    mean_courses(
        response, {name: _under_the_coil(study, where) for name, where in states.items()}, "Potential (µV)"
    )
    response.axvspan(26, 36, color="0.9", zorder=0)
    _draw_curves(curve, {name: study.readout("recruitment", **where) for name, where in states.items()})
    add_legend(figure, response)
    for axes, (name, paired) in zip(
        bottom.subplots(1, len(values), squeeze=False)[0], values.items(), strict=True
    ):
        by_condition(axes, paired, name)
    return figure


def _under_the_coil(study: Study, where: dict[str, Any]) -> pd.DataFrame:
    """Return the mean of the readout channels in µV, as subjects x times."""
    times, time_courses = np.arange(-20, 101) / 1e3, []
    for subject, result in study.results(**where):
        channels = [
            name
            for name in result.settings["readout_channels"]
            if name.casefold() in map(str.casefold, result.evoked.ch_names)
        ]
        if channels:
            trace = result.evoked.get_data(picked(result.evoked, channels)).mean(axis=0)
            time_courses.append(
                pd.Series(1e6 * np.interp(times, result.evoked.times, trace), times, name=subject)
            )
    return pd.DataFrame(time_courses).groupby(level=0).mean()


def _draw_curves(axes: Axes, curves: dict[str, pd.DataFrame]) -> None:
    for table, colour in zip(curves.values(), condition_colours(len(curves)), strict=True):
        if len(table):
            shares = 100 * table.pivot_table("share", "subject", "intensity")
            axes.errorbar(
                shares.columns, shares.mean(), shares.sem(), fmt="o-", color=colour, markersize=3, capsize=2
            )
    tidy(axes, "Intensity", "Trials with an MEP (%)")
