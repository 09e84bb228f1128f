"""The average before and after each step of cleaning, with the scalp maps that the step removed."""

from collections.abc import Sequence

import mne
import numpy as np
from matplotlib.figure import Figure

from viz.plots import TIME_LABEL
from viz.scalp import scalp_map
from viz.style import new_figure, plain, tidy

_MOST_MAPS = 2


def cleaning_steps(
    steps: Sequence[tuple[str, mne.Evoked, mne.Evoked, np.ndarray]], window: tuple[float, float], title: str
) -> Figure:
    """A row for each heading, average before, average after, and topographies (channels x components).

    Each panel has its own scale, as an artefact can be a thousand times the response.
    """
    figure = new_figure(7.2, 0.8 + 1.25 * len(steps))
    figure.suptitle(plain(title), fontsize=9)
    rows = figure.subfigures(len(steps), 1, squeeze=False, height_ratios=[1] * (len(steps) - 1) + [1.2])[:, 0]
    for row, (heading, before, after, topographies) in zip(rows, steps, strict=True):
        row.suptitle(plain(heading), fontsize=8, x=0.01, ha="left", fontweight="bold")
        panels = row.subplots(1, 3 + _MOST_MAPS, width_ratios=[3] * 3 + [1] * _MOST_MAPS)
        shown = (before.times >= -0.15) & (before.times <= window[1] + 0.1)
        courses = {"Before": before.data, "Removed": before.data - after.data, "After": after.data}
        for axes, (name, data) in zip(panels, courses.items(), strict=False):
            axes.plot(before.times[shown] * 1e3, data[:, shown].T * 1e6, color="0.35", linewidth=0.3)
            tidy(axes, TIME_LABEL if row is rows[-1] else "", "")
            axes.set_ylabel(f"{name} (µV)", fontsize=7)
            axes.xaxis.label.set_fontsize(7)
            axes.tick_params(labelsize=6)
        for axes in panels[3:]:
            axes.set_axis_off()
        for axes, topography in zip(panels[3:], topographies.T, strict=False):
            scalp_map(axes, topography, before.info, np.abs(topography).max())
    return figure
