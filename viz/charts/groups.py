"""Plots of a group: every subject by condition, and mean time courses with their standard errors."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from viz.style import TIME_LABEL, condition_colours, plain, say_empty, tidy, titled_figure

# The least range of a row's axis, relative to the widest row. Magnified further, noise would look like a response.
_LEAST_RANGE = 0.1


def by_condition(axes: Axes, values: pd.DataFrame, label: str, *, is_numeric: bool = False) -> None:
    """Plot `values` (subjects x conditions) as a thin line for each subject, and the mean with its standard error.

    is_numeric: whether the columns' names are positions on the axis, such as phases.
    """
    x = values.columns.to_numpy(float) if is_numeric else np.arange(values.shape[1])
    axes.plot(x, values.to_numpy(float).T, ".-", color="0.65", linewidth=0.6, markersize=3)
    axes.errorbar(
        x, values.mean(), values.sem(), fmt="o-", color="#0072B2", markersize=4, capsize=3, zorder=3
    )
    names = [f"{each:g}" if is_numeric else plain(str(each)) for each in values.columns]
    is_crowded = sum(map(len, names)) > 12
    axes.set_xticks(
        x, names, **({"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {})
    )
    axes.margins(x=0.5 / len(x))
    if values.isna().all(axis=None):
        say_empty(axes, "No values")
    tidy(axes, "", label)


def mean_courses(axes: Axes, courses: Mapping[str, pd.DataFrame], label: str) -> None:
    """Plot each condition's mean time course (of subjects x times in s), with a band of one standard error."""
    for (name, values), colour in zip(courses.items(), condition_colours(len(courses)), strict=True):
        ms, mean, error = values.columns.to_numpy(float) * 1e3, values.mean(), values.sem()
        axes.plot(ms, mean, color=colour, linewidth=1.2, label=plain(name))
        axes.fill_between(ms, mean - error, mean + error, color=colour, alpha=0.2, linewidth=0)
    tidy(axes, TIME_LABEL, label)


def add_legend(figure: Figure, axes: Axes) -> None:
    """Add a legend of the conditions in these axes, unless there is only one and it has no name."""
    handles, names = axes.get_legend_handles_labels()
    if names:
        figure.legend(
            handles, names, loc="outside lower center", ncols=min(len(names), 4), frameon=False, fontsize=8
        )


def course_grid(courses: dict[str, dict[str, dict[str, pd.DataFrame]]], unit: str, title: str) -> Figure:
    """Plot mean time courses in a grid.

    courses: tables of subjects x times, keyed by heading (columns), then site (rows), then condition (lines).
    """
    sites = list(dict.fromkeys(site for each in courses.values() for site in each))
    figure = titled_figure(title, 1.3 + 1.2 * len(sites))
    grid = figure.subplots(len(sites), len(courses), sharex=True, sharey="row", squeeze=False)
    for column, (heading, by_site) in zip(grid.T, courses.items(), strict=True):
        column[0].set_title(plain(heading), fontsize=9)
        for axes, site in zip(column, sites, strict=True):
            mean_courses(axes, by_site.get(site, {}), plain(site))
            axes.label_outer()
    least = _LEAST_RANGE * max(np.ptp(axes.get_ylim()) for axes in grid[:, 0])
    for axes in grid[:, 0]:
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, -least / 2), max(high, least / 2))
    figure.supylabel(unit, fontsize=9)
    add_legend(figure, grid[0, 0])
    return figure
