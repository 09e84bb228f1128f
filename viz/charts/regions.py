"""Regions over time, and tables of regions as coloured grids."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from viz.style import (
    NOTHING,
    PALE_INK,
    PALE_OPACITY,
    TIME_LABEL,
    ink_on,
    plain,
    say_empty,
    tidy,
    titled_figure,
)

_ROW_INCHES = 0.17


def regions_by_time(strengths: pd.DataFrame, regions: pd.DataFrame, title: str) -> Figure:
    """Draw a numbered row for each generator or region, scaled to its own peak, and a bar for that peak.

    strengths: times x regions.
    regions: has label, is_low_confidence, peak in A m, and onset, onset_earliest, onset_latest and peak_time in s.
    """
    figure = titled_figure(title, 1.7 + _ROW_INCHES * max(len(regions), 3))
    axes, bars = figure.subplots(1, 2, sharey=True, width_ratios=[4.5, 1])
    tidy(axes, TIME_LABEL, "")
    tidy(bars, "Peak (nAm)", "")
    if regions.empty:
        say_empty(axes, NOTHING)
        axes.set(xticks=[], yticks=[])
        bars.set_axis_off()
        return figure
    ms, rows = strengths.index.to_numpy() * 1e3, np.arange(len(regions))
    shares = (100 * strengths / strengths.max().clip(1e-30)).to_numpy().T
    extent = (ms[0], ms[-1], len(rows) - 0.5, -0.5)
    opacities = np.where(regions["is_low_confidence"], PALE_OPACITY, 1)
    image = axes.imshow(
        np.ma.masked_equal(shares, 0),
        cmap="YlOrRd",
        vmin=0,
        vmax=100,
        alpha=np.outer(opacities, np.ones(len(ms))),
        aspect="auto",
        extent=extent,
        interpolation="nearest",
    )
    if regions["onset_earliest"].notna().any():
        ends = regions["onset_earliest"] * 1e3, regions["onset_latest"] * 1e3
        axes.hlines(rows, *ends, color="black", linewidth=0.7, label="Onset's interval")
    axes.plot(regions["onset"] * 1e3, rows, ">", color="black", markersize=5, label="Onset", clip_on=False)
    axes.plot(regions["peak_time"] * 1e3, rows, "o", color="white", mec="black", markersize=4, label="Peak")
    axes.set_yticks(rows, [f"{plain(name)}  {row + 1:>2}" for row, name in enumerate(regions["label"])])
    for label, is_low_confidence in zip(axes.get_yticklabels(), regions["is_low_confidence"], strict=True):
        if is_low_confidence:
            label.set(color=PALE_INK, style="italic")
    axes.set(xlim=(0, ms[-1]), ylim=(len(rows) - 0.5, -0.5))
    axes.legend(fontsize=8, frameon=False, ncols=3, loc="lower left", bbox_to_anchor=(0, 1), borderpad=0)
    bars.barh(rows, regions["peak"] * 1e9, color=[(0.3, 0.3, 0.3, each) for each in opacities], height=0.7)
    bars.tick_params(left=False)
    tidy(figure.colorbar(image, ax=bars, aspect=max(len(rows), 8)).ax, "", "% of its peak")
    return figure


def region_grids(
    strength: pd.DataFrame, latency: pd.DataFrame, is_low_confidence: pd.DataFrame, title: str
) -> Figure:
    """Draw peak currents (A m) and onsets (s), each targets x regions. A blank onset means no response."""
    figure = titled_figure(title, 1.6 + _ROW_INCHES * max(strength.shape[1], 3))
    left, right = figure.subplots(1, 2, sharey=True)
    pale = is_low_confidence.to_numpy(bool).T
    _grid(left, 1e9 * strength.T, pale, "YlOrRd", "Peak current (nAm)", "{:.1f}")
    _grid(right, 1e3 * latency.T, pale, "plasma_r", "Onset (ms)", "{:.0f}")
    return figure


def connection_matrices(table: pd.DataFrame, title: str) -> Figure:
    """Draw each pair's change, starred if significant, with a row for each measure and a column for each band."""
    names = list(pd.unique(table[["first", "second"]].to_numpy().ravel()))
    measures, bands = (list(pd.unique(table[column])) for column in ("measure", "band"))
    figure = titled_figure(title, 1.6 + len(measures) * min(5.5 / len(bands), 2.5))
    grid = figure.subplots(len(measures), len(bands), sharex=True, sharey=True, squeeze=False)
    size, ticks = float(np.clip(330 / len(bands) / len(names), 4, 8)), range(len(names) - 1)
    for row, measure in zip(grid, measures, strict=True):
        limit = table.loc[table["measure"] == measure, "change"].abs().max() or 1
        for axes, band in zip(row, bands, strict=True):
            pairs = table[(table["measure"] == measure) & (table["band"] == band)]
            y, x = pairs["second"].map(names.index) - 1, pairs["first"].map(names.index)
            changes = np.full((len(ticks), len(ticks)), np.nan)
            changes[y, x] = pairs["change"]
            image = axes.imshow(changes, cmap="RdBu_r", vmin=-limit, vmax=limit)
            axes.plot(
                x[pairs["significant"]],
                y[pairs["significant"]],
                "*",
                color="black",
                mec="white",
                mew=0.4,
                ms=1.3 * size,
            )
            axes.set_xticks(ticks, map(plain, names[:-1]), rotation=90, fontsize=size)
            axes.set_yticks(ticks, map(plain, names[1:]), fontsize=size)
            axes.spines[["top", "right"]].set_visible(False)
            if measure == measures[0]:
                axes.set_title(
                    f"{band} ({pairs['low'].iloc[0]:g} to {pairs['high'].iloc[0]:g} Hz)", fontsize=8
                )
        tidy(figure.colorbar(image, ax=list(row), shrink=0.7, aspect=12).ax, "", f"Change of\n{measure}")
    return figure


def _grid(
    axes: Axes, values: pd.DataFrame, is_low_confidence: np.ndarray, colours: str, label: str, style: str
) -> None:
    entries = values.to_numpy(float)
    image = axes.imshow(
        entries, cmap=colours, vmin=0, aspect="auto", alpha=np.where(is_low_confidence, PALE_OPACITY, 1)
    )
    for row, column in zip(*np.nonzero(np.isfinite(entries)), strict=True):
        text, shade = style.format(entries[row, column]), ink_on(image.to_rgba(entries[row, column]))
        if is_low_confidence[row, column]:
            text, shade = f"({text})", "black"
        axes.text(column, row, text, ha="center", va="center", fontsize=7, color=shade)
    axes.set_xticks(
        range(values.shape[1]), [plain(str(each)) for each in values.columns], rotation=30, ha="right"
    )
    axes.set_yticks(range(len(values)), map(plain, values.index))
    axes.set_title(label, fontsize=9)
    tidy(axes, "Target", "")
