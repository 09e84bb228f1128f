"""One outcome of a study, laid out by its design."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from scipy import stats

from viz.style import condition_colours, new_figure, plain, say_empty, tidy, titled_figure

_JITTER = 0.07  # horizontal jitter of the dots, so that equal values stay visible
_MOST_LEVEL_LETTERS = 60  # along the axis; more are slanted


class Layout(NamedTuple):
    """An outcome's values, arranged by the factors of the design.

    The levels of the last factor run along the x axis. They are repeated in a coloured block for each level of the
    factor before it. Any earlier factors define the panels.
    """

    cells: dict[tuple[str, ...], pd.Series]  # by the factors' levels, a value for each subject
    factors: Sequence[str]
    label: str


def outcome_figure(layout: Layout, title: str) -> Figure:
    figure = titled_figure(title, 3.9)
    _draw(figure, layout)
    return figure


def outcome_row(layouts: Sequence[Layout], title: str) -> Figure:
    """Draw several outcomes side by side."""
    figure = new_figure(sum(1.6 + 0.45 * len(each.cells) for each in layouts), 3.2)
    figure.suptitle(plain(title), fontsize=9, wrap=True)
    for part, layout in zip(figure.subfigures(1, len(layouts), squeeze=False)[0], layouts, strict=True):
        _draw(part, layout)
    return figure


def _draw(figure: Figure | SubFigure, layout: Layout) -> None:
    panels = list(dict.fromkeys(key[:-2] for key in layout.cells))
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    blocks = list(dict.fromkeys(key[-2:-1] for key in layout.cells))
    levels = list(dict.fromkeys(key[-1] for key in layout.cells))
    is_crowded = len(panels) * len(blocks) * sum(len(each) + 2 for each in levels) > _MOST_LEVEL_LETTERS
    for axes, panel in zip(row, panels, strict=True):
        positions = np.arange(len(levels)) + (len(levels) + 0.6) * np.arange(len(blocks))[:, None]
        for block, of_block, colour in zip(blocks, positions, condition_colours(len(blocks)), strict=True):
            cells = {
                level: layout.cells.get((*panel, *block, level), pd.Series(dtype=float)) for level in levels
            }
            _block(axes, of_block, pd.DataFrame(cells), colour)
            if block:
                above = {"transform": axes.get_xaxis_transform(), "ha": "center", "va": "bottom"}
                axes.text(of_block.mean(), 1, plain(block[0]), color=colour, fontsize=9, **above)
        slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
        axes.set_xticks(positions.ravel(), list(map(plain, levels)) * len(blocks), **slant)
        axes.set_xlim(-0.6, positions.max() + 0.6)
        axes.set_title(plain(", ".join(panel)), fontsize=9, fontweight="bold", pad=16)
        tidy(axes, plain(layout.factors[-1]), plain(layout.label) if axes is row[0] else "")
    if not any(each.notna().any() for each in layout.cells.values()):
        say_empty(row[0], "No values")


def _block(axes: Axes, positions: np.ndarray, values: pd.DataFrame, colour: str) -> None:
    """Plot `values` (subjects x levels). A line breaks at a missing value, so that it never joins two subjects."""
    shifts = np.random.default_rng(0).uniform(-_JITTER, _JITTER, len(values))
    axes.plot(
        positions[:, None] + shifts,
        values.to_numpy(float).T,
        "o-",
        color=colour,
        alpha=0.4,
        lw=0.7,
        ms=3.5,
        mew=0,
    )
    margins = values.sem() * stats.t.ppf(0.975, values.count() - 1)
    axes.errorbar(positions + 0.22, values.mean(), margins, fmt="s", color=colour, ms=5, capsize=3, zorder=3)
