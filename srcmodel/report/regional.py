"""A result's figures of regions, connections and fit, and its states on one scale."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from srcmodel.regions.rhythms import chance_locking
from srcmodel.regions.table import SURE
from srcmodel.report.maps import Maps, telling_rois, unit_for_display
from srcmodel.report.titles import titled
from srcmodel.result.record import TARGET_SITE, Record, window_samples
from srcmodel.support.errors import InputError
from viz.brain_mesh import brain_mesh
from viz.links import Links, links_figure, links_plotter
from viz.panels import brain_grid
from viz.propagation import connection_matrices, regions_by_time
from viz.sites import fit_and_residual, site_rhythms
from viz.style import TARGET_COLOUR, TARGET_COURSE, roi_colours
from viz.views import named_views

if TYPE_CHECKING:
    import pyvista

_MOST_DRAWN = 70  # enough for all of Desikan's
_TOO_OLD = "This result was stored before regions were named. Analyse the recording again."
_LINKS = "the regions reached, by onset"


def propagation(record: Record) -> Figure:
    regions, labels = _drawn_regions(record), record.source_table["region"].to_numpy()
    activity = record.sources.data[:, window_samples(record)] * record.significant
    strengths = {name: np.linalg.norm(activity[labels == name], axis=0) for name in regions.index}
    return regions_by_time(
        pd.DataFrame(strengths, record.times), regions, titled(record, _what(record, "regions by onset"))
    )


def links(record: Record) -> Figure:
    return links_figure(_links(record), titled(record, _what(record, _LINKS)))


def links_3d(record: Record, off_screen: bool | None) -> "pyvista.Plotter":
    return links_plotter(_links(record), titled(record, _what(record, _LINKS)), off_screen)


def sites(record: Record) -> Figure:
    if record.natural_frequencies is None:
        raise InputError(_TOO_OLD)
    factor, unit = unit_for_display(record.source_unit)
    rois, colours = telling_rois(record), roi_colours(list(record.rois))
    shown = [TARGET_SITE, *rois]
    headings = [
        f"{name}: no clear natural frequency"
        if np.isnan(hertz)
        else f"{name}: natural frequency {hertz:.0f} Hz"
        for name, hertz in zip([TARGET_COURSE, *rois], record.natural_frequencies[shown], strict=True)
    ]
    return site_rhythms(
        factor * pd.concat([record.target_time_course, record.roi_time_courses[rois]], axis=1),
        None if record.phase_locking is None else record.phase_locking[shown],
        headings=headings,
        colours=[TARGET_COLOUR, *(colours[name] for name in rois)],
        chance=chance_locking(record.evoked.nave),
        window=record.settings["window"],
        unit=unit,
        title=titled(record, "the target and the ROIs, not thresholded"),
    )


def connections(record: Record) -> Figure:
    if record.connections is None or record.connections.empty:
        raise InputError(
            "This result has no connections. Analyse trials with `connectivity` rois or regions."
        )
    return connection_matrices(record.connections, titled(record, "coupling after the pulse, less before it"))


def fit(record: Record) -> Figure:
    if record.fitted is None:
        raise InputError(_TOO_OLD)
    explained = f"variance explained {record.checks['found']['variance explained']}"
    return fit_and_residual(
        record.evoked, record.fitted, record.settings["window"], titled(record, explained)
    )


def state_maps(maps: Maps) -> Figure:
    """The root mean square over the window, a row for each state."""
    record = maps.record
    found = {state: Maps(each).at("current", [None]) for state, each in record.states.items()}
    rows = {state: next(iter(own.values())) for state, (own, _) in found.items()}
    with_sources = [scale for state, (_, scale) in found.items() if np.isfinite(rows[state]).any()]
    scale = max(with_sources or [scale for _, scale in found.values()], key=lambda each: each.limits[1])
    title = titled(
        record, f"significant sources by {record.settings['split_by']}, on one scale", by_state=True
    )
    return brain_grid(maps.mesh, rows, scale, named_views(None), title, list(record.rois))


def _drawn_regions(record: Record) -> pd.DataFrame:
    if record.regions.empty:
        raise InputError(_TOO_OLD)
    regions = record.responding_regions.iloc[:_MOST_DRAWN]
    return regions.assign(is_doubtful=regions["confidence"] < SURE)


def _what(record: Record, what: str) -> str:
    count, has_doubtful = len(record.responding_regions), _drawn_regions(record)["is_doubtful"].any()
    what += " (pale if doubtful)" * bool(has_doubtful)
    return what + f", the first {_MOST_DRAWN} of {count}" * (count > _MOST_DRAWN)


def _links(record: Record) -> Links:
    """On the white surface, where the sources lie."""
    regions, grid, place = _drawn_regions(record), record.grid, ["mni_x", "mni_y", "mni_z"]
    peaks = KDTree(record.source_table[place]).query(regions[place])[1]
    return Links(
        mesh=brain_mesh(grid, "white"),
        target=grid.cortex.white.points[record.target.vertex],
        names=regions.index.tolist(),
        places=grid.positions[peaks],
        sides=grid.side[peaks],
        latencies=regions["onset"].to_numpy() * 1e3,
        strengths=(regions["peak_current"] / regions["peak_current"].max()).to_numpy(),
        is_doubtful=regions["is_doubtful"].to_numpy(),
    )
