"""A result's figures."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from srcmodel.report.maps import Maps, Time, distance_label, doubtful_sources, unit_for_display
from srcmodel.report.titles import titled
from srcmodel.report.wording import step_heading
from srcmodel.result.record import Record
from srcmodel.support.errors import InputError
from srcmodel.support.windows import time_bins
from viz import plots
from viz.brain import brain_plotter
from viz.cleaning import cleaning_steps
from viz.head_check import head_figure, head_plotter
from viz.panels import brain_grid
from viz.style import TARGET_COURSE
from viz.views import ViewNames, named_views

if TYPE_CHECKING:
    import pyvista

_STRIP_ROWS = 6


def brain(maps: Maps, show: str) -> Figure:
    values, scale = maps.at(show, [None])
    ((label, only),) = values.items()
    return brain_grid(
        maps.mesh, {"": only}, scale, named_views(None), maps.title(label), list(maps.record.rois)
    )


def brain_3d(
    maps: Maps, show: str, time: Time, *, views: ViewNames, statistic: str, off_screen: bool | None
) -> "pyvista.Plotter":
    values, scale = maps.at(show, [time], statistic)
    ((label, only),) = values.items()
    return brain_plotter(
        maps.mesh, only, scale, named_views(views), maps.title(label), list(maps.record.rois), off_screen
    )


def strip(
    maps: Maps,
    show: str,
    times: Sequence[Time] | None = None,
    *,
    views: ViewNames = None,
    statistic: str = "rms",
    own_scales: bool | None = None,
) -> Figure:
    """By default the telling moments, each on its own scale; a given series of times shares one."""
    is_activity = show in ("current", "z")
    if own_scales is None:
        own_scales = times is None
    if times is None and is_activity:
        times = maps.telling_times(_STRIP_ROWS)
    elif times is None:
        start, stop = maps.record.settings["window"]
        times = time_bins(start, stop, joined=1 + (len(time_bins(start, stop)) + 1) // 10)  # at most 9 rows
    rows, scale = maps.at(show, times, statistic)
    if own_scales and is_activity:
        peaks = {name: float(np.nan_to_num(np.abs(each)).max()) for name, each in rows.items()}
        rows = {
            f"{name}\npeak {peaks[name]:.2g}": 100 * each / (peaks[name] or 1) for name, each in rows.items()
        }
        limits = -100 * (scale.limits[0] < 0), 100
        scale = replace(scale, label=f"{scale.label}, as % of the row's peak", limits=limits)
    return brain_grid(maps.mesh, rows, scale, named_views(views), maps.title(), list(maps.record.rois))


def butterfly(record: Record) -> Figure:
    what = "scalp response" + (", active less sham" if len(record.inferred["n_trials"]) == 2 else "")
    return plots.butterfly(record.evoked, record.settings["window"], titled(record, what))


def cleaning(record: Record) -> Figure:
    """The steps that removed anything."""
    if not record.cleaning:
        raise InputError("This result was not cleaned here. Set `cleaning`, or give continuous data.")
    steps = [
        (step_heading(each), each.before, each.after, each.topographies)
        for each in record.cleaning
        if np.abs(each.before.data - each.after.data).max() > 0.01 * np.abs(each.after.data).max()
        or each is record.cleaning[0]
    ]
    return cleaning_steps(
        steps, record.settings["window"], titled(record, "what cleaning removed from the average")
    )


def matrix(record: Record) -> Figure:
    method = record.settings["method"]
    spread = "ReSc and reach" if record.has_reach else "ReSc"
    if record.has_distributed_matrix:
        panels = {
            f"For {spread}: {method}": (record.significant, record.times),
            "For ReC: fixed minimum norm": (record.complexity_matrix, record.complexity_times),
        }
    else:
        panels = {f"For {spread}, and for ReC: {method}": (record.significant, record.times)}
    return plots.significance_matrices(
        panels, record.settings["window"][1], titled(record, "significant cells, in black")
    )


def indices(record: Record) -> Figure:
    is_cut = record.complexity != record.indices["complexity_uncut"]
    bins = {name: record.indices[f"{name}_bins"] for name in _spread_indices(record)}
    return plots.index_courses(record.time_courses, bins, is_cut, titled(record, "the indices over time"))


def _spread_indices(record: Record) -> list[str]:
    return [name for name in plots.SPREAD_LABELS if name in record.indices]


def rois(record: Record) -> Figure:
    factor, unit = unit_for_display(record.source_unit)
    margins = None if record.roi_margins is None else record.roi_margins * factor
    title = titled(record, "regions of interest, not thresholded")
    return plots.roi_courses(
        record.roi_time_courses * factor, margins, record.settings["window"], unit, title
    )


def states(record: Record) -> Figure:
    if not record.states:
        raise InputError("This result has no states. Set `split_by`.")
    factor, unit = unit_for_display(record.source_unit)
    panels = {
        ("", plots.SPREAD_LABELS[index]): {
            name: each.time_courses[index] for name, each in record.states.items()
        }
        for index in _spread_indices(record)
    }
    if record.target_time_course is not None:
        panels[TARGET_COURSE, unit] = {
            name: factor * each.target_time_course.loc[0 : record.times[-1]]
            for name, each in record.states.items()
        }
    for roi in record.rois:
        panels[roi, unit] = {
            name: factor * each.roi_time_courses[roi].loc[0 : record.times[-1]]
            for name, each in record.states.items()
        }
    return plots.state_courses(
        panels,
        titled(record, f"by {record.settings['split_by']}, with equal numbers of trials", by_state=True),
    )


def latency(record: Record) -> Figure:
    distances, onsets = record.source_table[["distance", "onset_latency"]].to_numpy().T
    title = titled(record, "onset against distance")
    return plots.latency_by_distance(
        distances, onsets, doubtful_sources(record), distance_label(record), title
    )


def head(record: Record) -> Figure:
    points = _head_points(record)
    return head_figure(
        record.head, points, points["Target"][0], titled(record, f"head model of {record.head.name}")
    )


def head_3d(record: Record, off_screen: bool | None) -> "pyvista.Plotter":
    return head_plotter(record.head, _head_points(record), off_screen)


def _head_points(record: Record) -> dict[str, np.ndarray]:
    return {
        "Electrodes": record.electrodes,
        "Target": record.head.cortex.white.points[[record.target.vertex]],
    }
