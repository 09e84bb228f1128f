"""Connections between regions on a circle, drawn by mne-connectivity."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from viz.style import plain, say_empty, tidy, titled_figure

_COLOURS = "coolwarm"  # its middle is grey, so that a weak line shows on white
_IN_A_ROW = 2


def connection_circles(
    panels: Mapping[str, pd.DataFrame], names: Sequence[str], label: str, title: str
) -> Figure:
    """Draw a circle for each table, on one scale. Each row, with `first`, `second` and `value`, gives one line."""
    from mne_connectivity.viz import plot_connectivity_circle  # imported here, as it takes a second

    n_columns, n_rows = min(len(panels), _IN_A_ROW), math.ceil(len(panels) / _IN_A_ROW)
    figure, nodes = titled_figure(title, 0.5 + 3.3 * n_rows), pd.Index(names)
    limit = max((each["value"].abs().max() for each in panels.values() if len(each)), default=1) or 1
    for number, (heading, table) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(n_rows, n_columns, number, polar=True)
        plot_connectivity_circle(
            table["value"].to_numpy(float),
            [plain(name) for name in names],
            indices=(nodes.get_indexer(table["first"]), nodes.get_indexer(table["second"])),
            node_angles=(90 + np.linspace(0, 360, len(names), endpoint=False)) % 360,
            node_colors=["0.75"] * len(names),
            node_edgecolor="white",
            facecolor="white",
            textcolor="black",
            colormap=_COLOURS,
            vmin=-limit,
            vmax=limit,
            colorbar=False,
            linewidth=2.5,
            padding=min(2 + 0.55 * max(map(len, names)), 16),
            fontsize_names=8 if max(map(len, names)) < 12 else 5.5,
            ax=axes,
            interactive=False,
            show=False,
        )
        axes.set_title(plain(heading), fontsize=9)
        if table.empty:
            say_empty(axes, "None is significant")
    scale = ScalarMappable(Normalize(-limit, limit), _COLOURS)
    tidy(figure.colorbar(scale, ax=figure.axes, shrink=0.6 / n_rows).ax, "", label)
    return figure
