"""Test the time by drug interaction in the response and in the induced power, with follow-up tests in its cluster.

This is the analysis of the drug study in Song's thesis (Song et al. 2025, Progress in Neuro-Psychopharmacology and
Biological Psychiatry 136, 111167).
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from srcmodel.statistics import ClusterTest
from srcmodel.statistics.clusters import Search, rectangle
from srcmodel.statistics.inputs import Stack
from srcmodel.statistics.pre_post import f_test_of_changes, tests_within
from srcmodel.study.group.design import levels_of
from srcmodel.study.group.sentences import p_text, too_few
from srcmodel.study.group.significance import ALPHA, fewest_for_flips
from srcmodel.study.papers.analysis import PaperAnalysis, contrast, sheet_column
from srcmodel.support.errors import InputError
from srcmodel.support.windows import in_ms
from viz.charts.groups import add_legend, mean_courses
from viz.charts.scalp import scalp_map
from viz.style import TIME_LABEL, tidy, titled_figure

if TYPE_CHECKING:
    from srcmodel.study.study import Study

_N_PERMUTATIONS = 2000
# For each measure: its window, the cluster-forming p, and the scale factor and unit of its figures.
_MEASURES = {
    "The response": ((0.02, 0.3), 0.025, 1e6, "µV"),
    "The induced power": ((0.05, 0.651), 0.05, 1, "z"),
}


def analyse(study: Study, title: str) -> PaperAnalysis:
    if (column := sheet_column(study, "drug")) is None:
        raise InputError("It needs the sheet's columns `drug` and `time`.")
    times, drugs = contrast(study, ("pre", "post"), ["time"]), levels_of(study.rows()[column])
    found = PaperAnalysis(title)
    readers: dict[str, Callable] = {"The response": study.evokeds}
    if "induced_power_alpha" in study.table:
        readers["The induced power"] = study.induced_power
    else:
        found.sentences.append("The recordings have no induced power, which needs trials from -1 to 1 s.")
    for name, read in readers.items():
        pre, post = (
            {str(drug): read(**where, **{column: drug}) for drug in drugs} for where in times.values()
        )
        _add_tests(found, name, pre, post)
    return found


def _add_tests(found: PaperAnalysis, name: str, pre: dict, post: dict) -> None:
    window, forming_alpha, *_ = _MEASURES[name]
    test, stack, changes = f_test_of_changes(
        pre, post, window, Search(forming_alpha, _N_PERMUTATIONS, seed=0)
    )
    found.tables[f"{name}: F clusters of time by drug"] = test.clusters.drop(
        columns=["d_lower", "d_upper"]
    ).head(10)
    counted = f"{test.n_subjects} subjects"
    if test.interpolated:
        counted += f"; {sum(test.interpolated.values())} missing channels were interpolated"
    if test.n_subjects < fewest_for_flips():
        found.sentences.append(
            f"{name} has no test of time by drug, as {too_few(test.n_subjects, fewest_for_flips())}."
        )
    elif test.clusters.empty or (best := test.clusters.iloc[0])["p"] >= ALPHA:
        least = (
            "no cluster" if test.clusters.empty else f"strongest cluster {p_text(test.clusters['p'].min())}"
        )
        found.sentences.append(f"{name} shows no clear interaction of time and drug ({least}; {counted}).")
    else:
        band = f" and {best['low']:g} to {best['high']:g} Hz" if "low" in best else ""
        search, box = Search(forming_alpha, _N_PERMUTATIONS, seed=0), rectangle(test.masks[0])
        pairs = {f"{a} and {b}": changes[a] - changes[b] for a, b in combinations(changes, 2)}
        within = {
            "post against pre": ("post differs clearly from pre under", changes),
            "drug against drug": ("the change differs clearly between", pairs),
        }
        sentences = [
            f"{name} changes differently with the drugs ({p_text(best['p'])}, {counted}), "
            f"about {in_ms(best['start'], best['stop'])}{band}."
        ]
        for title, (claim, differences) in within.items():
            tests = tests_within(box, stack, differences, search)
            strongest = pd.concat({key: each.clusters.head(1) for key, each in tests.items()}, names=["drug"])
            found.tables[f"{name}: {title} within that cluster"] = strongest.reset_index("drug")
            sentences.append(_follow_up(title, claim, strongest, test.n_subjects, len(tests)))
        found.sentences.append(" ".join(sentences))
    if test.masks:
        caption = (
            f"{name}: F with the strongest cluster outlined, its channels on the scalp, and the changes."
        )
        found.figures[caption] = _figure(
            f"{found.title}: {name.lower()}, time by drug", name, test, stack, changes
        )


def _follow_up(title: str, claim: str, strongest: pd.DataFrame, n_subjects: int, n_tests: int) -> str:
    if n_subjects < (needed := fewest_for_flips(n_tests=n_tests)):
        return f"For {title}, {too_few(n_subjects, needed)}."
    significant = strongest.index.get_level_values("drug")[strongest["p_corrected"] < ALPHA]
    return (
        f"There, {claim} {'; '.join(significant)}."
        if len(significant)
        else f"There, no test of {title} is clear."
    )


def _figure(title: str, name: str, test: ClusterTest, stack: Stack, changes: dict[str, np.ndarray]) -> Figure:
    figure, (_, _, factor, unit) = titled_figure(title, 2.9), _MEASURES[name]
    grid, scalp, over_time = figure.subplots(1, 3, width_ratios=[2.2, 1, 2.2])
    mask, box, ms = test.masks[0], rectangle(test.masks[0]), test.times * 1e3
    channels = mask.reshape(len(mask), -1).sum(axis=1) > 0
    if test.frequencies is None:
        y, label = np.arange(len(mask)), "Channel"
        f, outline = test.statistic, mask
    else:
        y, label = test.frequencies, "Frequency (Hz)"
        f, outline = test.statistic[channels].mean(axis=0), mask.max(axis=0)
    image = grid.pcolormesh(ms, y, f, cmap="Reds", vmin=0, rasterized=True)
    grid.contour(ms, y, outline, [0.5], colors="black", linewidths=0.5)
    tidy(grid, TIME_LABEL, label)
    tidy(figure.colorbar(image, ax=grid).ax, "", "F")

    on_scalp = test.statistic[:, box.any(axis=0)].mean(axis=1)
    scalp_map(scalp, on_scalp, stack.info, on_scalp.max(), marked=channels)
    peak = int(np.argmax(np.where(mask, test.statistic, 0).reshape(len(mask), -1).sum(axis=1)))
    # The changes are drawn at one channel, because opposite signs would cancel in a mean over channels.
    at_peak = {drug: each[:, peak] for drug, each in changes.items()}
    if test.frequencies is not None:
        at_peak = {drug: each[:, box.any(axis=(0, 2))].mean(axis=1) for drug, each in at_peak.items()}
    lines = {drug: pd.DataFrame(factor * each, columns=test.times) for drug, each in at_peak.items()}
    mean_courses(over_time, lines, f"Post \N{MINUS SIGN} pre at {(test.channels or [])[peak]} ({unit})")
    add_legend(figure, over_time)
    return figure
