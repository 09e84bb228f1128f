"""The regions' responses against the strength of their tracts."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from viz.style import condition_colours, say_empty, tidy, titled_figure

_WIDE = 50  # strengths that span more than this factor get a logarithmic axis


def response_by_tract(regions: pd.DataFrame, match: str, title: str) -> Figure:
    """Plot the regions' peak currents against the strength of their tracts.

    The left panels show the measured values, with the regions that have no tract set apart. The right panel shows
    the ranks after distance and the other covariates have been regressed out of both.

    regions: has tract_strength, peak_current in A m, tract_residual, response_residual, is_high_confidence, and
        number, which is NaN for a region that did not respond.
    """
    figure = titled_figure(title, 3.5)
    without, raw, adjusted = figure.subplots(1, 3, width_ratios=[0.35, 1, 1])
    raw.sharey(without)
    regions = regions.assign(current=1e9 * regions["peak_current"])
    linked, unlinked = (regions[(regions["tract_strength"] != 0) == each] for each in (True, False))
    # Numbered dots of similar height get different columns, so that they do not hide each other.
    in_turn = unlinked.groupby(unlinked["number"].notna())["current"].rank(method="first")
    _dots(without, unlinked.assign(x=in_turn % 5), "x", "current")
    _dots(raw, linked, "tract_strength", "current")
    tidy(without, "", "Peak current (nAm)")
    tidy(raw, "Strength of the tract from the target", "")
    without.set(xlim=(-0.8, 4.8), yscale="log" if (regions["current"] > 0).all() else "linear")
    without.set_xticks([2], ["No tract"])
    raw.tick_params(labelleft=False, which="both")
    strengths = linked["tract_strength"]
    if strengths.max() > _WIDE * strengths.min() > 0:
        raw.set_xscale("log")
    raw.set_title("As measured", fontsize=9)

    tidy(adjusted, "Tract strength (adjusted rank)", "Peak current (adjusted rank)")
    adjusted.set_title(match, fontsize=9)
    known = regions.dropna(subset="tract_residual")
    if known.empty:
        say_empty(adjusted, "Not available")
        adjusted.set(xticks=[], yticks=[])
    else:
        x, y = known["tract_residual"], known["response_residual"]
        ends = np.array([x.min(), x.max()])
        adjusted.plot(ends, ends * (x @ y) / (x @ x), color="0.3", linewidth=1)
        _dots(adjusted, known, "tract_residual", "response_residual")
    figure.legend(
        *raw.get_legend_handles_labels(), loc="outside lower center", ncols=3, fontsize=8, frameon=False
    )
    return figure


def _dots(axes: Axes, regions: pd.DataFrame, x: str, y: str) -> None:
    (colour,), responded = condition_colours(1), regions["number"].notna()
    axes.plot(*regions.loc[~responded, [x, y]].to_numpy().T, "o", color="0.7", ms=3, label="No response")
    for is_high_confidence, label in ((False, "Responded"), (True, "High confidence")):
        part = regions[responded & (regions["is_high_confidence"] == is_high_confidence)]
        axes.plot(
            part[x],
            part[y],
            "o",
            color=colour if is_high_confidence else "white",
            mec=colour,
            ms=9,
            label=label,
        )
        for *position, number in part[[x, y, "number"]].to_numpy():
            ink = "white" if is_high_confidence else "black"
            axes.text(*position, f"{number:.0f}", ha="center", va="center_baseline", fontsize=6, color=ink)
