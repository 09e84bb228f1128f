"""Plots of the binary matrices, of the indices over time, and of onset against distance."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from viz.style import NOTHING, TIME_LABEL, say_empty, tidy, titled_figure

SPREAD_LABELS = {"scattering": "ReSc (mm)", "reach": "Reach (mm)"}


def significance_matrices(panels: dict[str, tuple[np.ndarray, np.ndarray]], end: float, title: str) -> Figure:
    """Draw each binary matrix against its times. Only sources that are ever significant appear, sorted as for ReC."""
    figure = titled_figure(title, 1 + 2.2 * len(panels))
    column = figure.subplots(len(panels), 1, sharex=True, squeeze=False)[:, 0]
    for axes, (heading, (significant, times)) in zip(column, panels.items(), strict=True):
        sums = significant.sum(axis=1)
        rows = np.argsort(sums, kind="stable")[np.sum(sums == 0) :]
        extent = (times[0] * 1e3, end * 1e3, 0, max(len(rows), 1))
        if len(rows):
            axes.imshow(significant[rows[::-1]], cmap="binary", vmin=0, vmax=1, extent=extent, aspect="auto")
        else:
            axes.set(xlim=extent[:2], yticks=[])
            say_empty(axes, NOTHING)
        axes.set_title(heading, fontsize=9, loc="left", pad=2)
        tidy(axes, TIME_LABEL, f"Sources, sorted by activity\n({len(rows)} of {len(sums)})")
        axes.label_outer()
    return figure


def index_courses(courses: pd.DataFrame, bins: dict[str, list[dict]], is_cut: bool, title: str) -> Figure:
    """Draw a panel for each index in `bins` (ReSc and reach), and one for ReC.

    is_cut: whether ReC was set to 0 because too little of its matrix is significant.
    """
    figure, ms = titled_figure(title, 2.4 + 1.5 * len(bins)), courses.index * 1e3
    *uppers, lower = figure.subplots(len(bins) + 1, 1, sharex=True)
    for axes, (name, part) in zip(uppers, bins.items(), strict=True):
        axes.plot(ms, courses[name], color="#0072B2", linewidth=1, label="Each sample")
        edges = [1e3 * part[0]["start"], *(1e3 * each["stop"] for each in part)]
        heights = np.array([each[name] for each in part], float)  # None leaves a gap
        if np.isfinite(heights).any():
            axes.stairs(heights, edges, baseline=None, color="black", linewidth=1.3, label="Each bin")
        tidy(axes, "", SPREAD_LABELS[name])
    uppers[0].legend(fontsize=8, frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.97))
    lower.plot(ms, courses["complexity_uncut"], color="#D55E00", linestyle="--" if is_cut else "-")
    if is_cut:
        lower.set_title(
            "Before the cut-off: under 1% of the matrix is significant, so ReC is 0", fontsize=8, loc="right"
        )
    tidy(lower, TIME_LABEL, "ReC, cumulative")
    for axes in (*uppers, lower):
        axes.set(xlim=(0, edges[-1]), ylim=(0, None))
        if not courses["n_significant"].any():
            axes.set_ylim(0, 1)
            say_empty(axes, NOTHING)
    return figure


def latency_by_distance(
    points: pd.DataFrame, noun: str, farthest: float, distance_label: str, title: str
) -> Figure:
    """Plot onset against distance.

    points: has the columns distance (mm), onset (s) and is_low_confidence. For generators it also has number,
        onset_earliest and onset_latest.
    """
    figure = titled_figure(title, 3.4)
    axes, is_numbered = figure.subplots(), "number" in points
    for is_low_confidence, part in points.groupby("is_low_confidence"):
        colour = "0.6" if is_low_confidence else "#0072B2"
        if is_low_confidence:
            kind = "Low-confidence"
        else:
            kind = "High-confidence" if points["is_low_confidence"].any() else "Significant"
        style = {"s": 25} if is_numbered else {"s": 9, "alpha": 0.5}
        distances, onsets = part["distance"], 1e3 * part["onset"]
        axes.scatter(distances, onsets, color=colour, linewidths=0, label=f"{kind} {noun}", **style)
        if is_numbered:
            axes.vlines(
                distances, 1e3 * part["onset_earliest"], 1e3 * part["onset_latest"], colour, linewidth=1
            )
            for number, *position in zip(part["number"], distances, onsets, strict=True):
                axes.annotate(str(number), position, (4, 2), textcoords="offset points", fontsize=8)
    if points.empty:
        say_empty(axes, NOTHING)
    else:
        axes.legend(fontsize=8, frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 0.99))
    axes.set(xlim=(0, farthest), ylim=(0, None))
    tidy(axes, distance_label, "Onset and its interval (ms)" if is_numbered else "Onset latency (ms)")
    return figure
