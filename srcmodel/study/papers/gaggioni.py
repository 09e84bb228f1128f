"""Model ReSc, ReC and ReSc's time bins by circadian phase, and correlate ReSc with vigilance.

This is the main analysis of Gaggioni et al. 2018, NeuroImage, doi:10.1016/j.neuroimage.2018.03.055.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.figure import Figure

from srcmodel.statistics import correlate, mixed_model, within_subject_z
from srcmodel.study.group.sentences import p_text, verdict
from srcmodel.study.papers.analysis import PaperAnalysis, sheet_column
from srcmodel.study.sheet.circadian import BIN
from srcmodel.support.errors import InputError
from viz.charts.groups import by_condition
from viz.style import TIME_LABEL, condition_colours, say_empty, tidy, titled_figure

if TYPE_CHECKING:
    from srcmodel.study.study import Study

_PERIODS = {"night": (75, 135, 165), "day": (-150, -60, 0)}  # circadian bins, in degrees
_INDICES = {"scattering": "ReSc", "complexity": "ReC"}


def analyse(study: Study, title: str) -> PaperAnalysis:
    if BIN not in study.table:
        raise InputError("It needs the sheet's columns `hours` and `melatonin_onset`.")
    rows = study.rows().dropna(subset=BIN)
    vigilance, found = sheet_column(study, "vigilance"), PaperAnalysis(title)
    if vigilance and rows[vigilance].isna().all():
        vigilance = None
        found.sentences.append("The column of vigilance is empty, so nothing is correlated with it.")
    measures = _INDICES | ({vigilance: "Vigilance"} if vigilance else {})
    z = rows[["subject", BIN]].assign(
        **{name: within_subject_z(rows, column) for column, name in measures.items()}
    )
    by_phase = {name: z.pivot_table(name, "subject", BIN, dropna=False) for name in measures.values()}
    summary = {
        f"{name} {what}": getattr(each, what)()
        for name, each in by_phase.items()
        for what in ("mean", "sem", "count")
    }
    found.tables["z-scores by phase"] = pd.DataFrame(summary).reset_index()
    for name in _INDICES.values():
        _add_model(found, name, z, [BIN])

    columns = {name: int(match[1]) for name in rows if (match := re.fullmatch(r"scattering_bin_(\d+)", name))}
    bins = rows.rename(columns=columns).melt(
        ["subject", BIN], list(columns.values()), "time_bin", "ReSc in bins"
    )
    bins["ReSc in bins"] = within_subject_z(bins, "ReSc in bins")
    _add_model(found, "ReSc in bins", bins, [BIN, "time_bin"])
    if vigilance:
        _add_correlations(found, z)
    caption = "Within-subject z-scores by circadian phase, with mean and standard error; 0° is the onset of melatonin."
    found.figures[caption] = _figure(title, by_phase, bins, z)
    return found


def _add_model(found: PaperAnalysis, name: str, rows: pd.DataFrame, factors: list[str]) -> None:
    try:
        model = mixed_model(rows, name, factors)
    except InputError as error:
        found.sentences.append(f"{name} has no test: {error}")
        return
    found.sentences.append(verdict(name, model))
    found.tables[f"Mixed model of {name}"] = model.effects.reset_index()
    found.tables[f"Tukey contrasts of {name}"] = model.contrasts


def _add_correlations(found: PaperAnalysis, z: pd.DataFrame) -> None:
    """Correlate ReSc with vigilance at night and by day.

    Their changes from the night's first session to its last are also correlated, across subjects.
    """
    means = z.groupby([BIN, "subject"]).mean()
    samples = {period: z[z[BIN].isin(phases)] for period, phases in _PERIODS.items()}
    first, *_, last = _PERIODS["night"]
    if {first, last} <= set(z[BIN]):
        samples["change over the night"] = (means.loc[last] - means.loc[first]).reset_index()
    tables = {
        period: correlate(rows, "ReSc", "Vigilance")
        for period, rows in samples.items()
        if rows[["ReSc", "Vigilance"]].dropna().nunique().min() >= 3
    }
    if tables:
        found.tables["ReSc against vigilance"] = pd.concat(tables, names=["period", "kind"]).reset_index()
    if (night := tables.get("night")) is not None:
        pooled, within = (
            f"{night['r'][kind]:.2f} ({p_text(night['p'][kind])})"
            for kind in ("spearman", "repeated_measures")
        )
        found.sentences.append(
            f"At night the correlation of ReSc with vigilance within subjects is {within}. "
            f"Spearman's, which like the paper takes a subject's sessions as independent, is {pooled}."
        )


def _figure(title: str, by_phase: dict[str, pd.DataFrame], bins: pd.DataFrame, z: pd.DataFrame) -> Figure:
    figure = titled_figure(title, 5.4)
    (first, second), (over_time, scatter) = figure.subplots(2, 2)
    for axes, name in ((first, "ReSc"), (second, "ReC")):
        by_condition(axes, by_phase[name], f"{name} (z)", is_numeric=True)
        axes.axvspan(_PERIODS["night"][0], _PERIODS["night"][-1], color="0.93", zorder=0)
        axes.set_xlabel("Circadian phase (°); the night is shaded", fontsize=9)
    means = bins.pivot_table("ReSc in bins", "time_bin", BIN)
    for phase, colour in zip(means, condition_colours(means.shape[1]), strict=True):
        over_time.plot(means.index - 25, means[phase], ".-", color=colour, linewidth=1, label=f"{phase:g}°")
    over_time.legend(
        fontsize=7, frameon=False, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), columnspacing=1
    )
    tidy(over_time, TIME_LABEL, "ReSc in bins (z)")
    night = z[z[BIN].isin(_PERIODS["night"])]
    if "Vigilance" in night:
        scatter.plot(night["ReSc"], night["Vigilance"], "o", color="#0072B2", markersize=4)
    else:
        say_empty(scatter, "The sheet gives\nno vigilance")
    tidy(scatter, "ReSc at night (z)", "Vigilance (z)")
    return figure
