"""Choose the regions, periods and frequency bands for functional connectivity, and compute it."""

import numpy as np
import pandas as pd

from srcmodel.inverse.problem import Problem
from srcmodel.model.layout import SourceLayout
from srcmodel.pipeline.regional import site_members
from srcmodel.regions.coupling import (
    COLUMNS,
    HALF_BANDWIDTH,
    band_bins,
    connection_table,
    minus_average,
    spectra,
)
from srcmodel.regions.separation import separating_filters
from srcmodel.response.evoked import Response
from srcmodel.result.parts import storable
from srcmodel.settings.bands import band_edges
from srcmodel.settings.settings import Settings
from srcmodel.support.errors import InputError
from srcmodel.support.progress import working
from srcmodel.support.remarks import Remarks

_FEWEST_TRIALS = 20  # with fewer, the phase measures consist mostly of their bias
_MOST_REGIONS = 20  # 190 pairs; 60 electrodes cannot resolve more
_FILTER_HERTZ = (4, 45)  # the filters are fitted to at least these, so that a narrow band has enough data
_SAME_SITE = 0.5  # the overlap (Jaccard index) from which an ROI stands for the target


def refuse_unusable(response: Response, settings: Settings) -> None:
    """Refuse settings with which there can be no connectivity. This runs early, so that the user need not wait."""
    if not settings.connectivity:
        return
    if (n_trials := len(response.conditions[0].trials)) < _FEWEST_TRIALS:
        found = "the data are an average" if n_trials == 1 else f"there are {n_trials}"
        raise InputError(
            f"`connectivity` needs at least {_FEWEST_TRIALS} single trials, also in each state, but {found}. "
            "Give more epochs or continuous data, or leave it out."
        )
    if not _usable_bands(response, settings):
        raise InputError(
            f"The baseline and the window share a length of {_length(response) / response.sfreq * 1e3:.0f} ms, "
            "too short for any of `connectivity_bands`. Lengthen `baseline` and `window`, or choose wider bands."
        )


def find_connections(
    problem: Problem,
    layout: SourceLayout,
    settings: Settings,
    *,
    regions: pd.DataFrame,
    significant: np.ndarray,
    groups: np.ndarray,
) -> tuple[pd.DataFrame | None, Remarks]:
    """Return the table of connections, or None if the settings do not ask for it.

    regions: the result's table of them. significant: sources x samples. groups: a number for each trial's state.
    """
    if not settings.connectivity:
        return None, Remarks()
    response, warnings = problem.response, []
    nodes = _sites(layout) if settings.connectivity == "rois" else _responding(layout, regions, significant)
    if len(nodes) > _MOST_REGIONS:
        which = "first" if settings.connectivity == "rois" else "strongest"
        warnings.append(f"Connectivity is between the {which} {_MOST_REGIONS} of {len(nodes)} regions.")
        nodes = dict(list(nodes.items())[:_MOST_REGIONS])
    if len(nodes) < 2:
        warning = "Fewer than two regions responded, so there is no connectivity. Set `connectivity` to rois."
        if settings.connectivity == "rois":
            warning = "Fewer than two ROIs have sources, so there is no connectivity. Add some with `rois`."
        return storable(pd.DataFrame(columns=COLUMNS)), Remarks(warnings=(warning,))
    bands = _usable_bands(response, settings)
    if lost := [name for name in settings.connectivity_bands if name not in bands]:
        warnings.append(
            f"The baseline or the window is too short, or the sampling too slow, "
            f"for connectivity in: {', '.join(lost)}."
        )

    length, baseline, window = _length(response), response.baseline, response.window
    before, after = slice(baseline.stop - length, baseline.stop), slice(window.start, window.start + length)
    facts = {
        "connectivity_filters": "beamformer",
        "connectivity_before": response.times[before][[0, -1]].round(6).tolist(),
        "connectivity_after": response.times[after][[0, -1]].round(6).tolist(),
    }
    with working("Testing the connections"):
        periods = [response.conditions[0].real_trials[..., each] for each in (before, after)]
        edges = [*_FILTER_HERTZ, *np.ravel(list(bands.values()))]
        used = band_bins(np.fft.rfftfreq(length, 1 / response.sfreq), min(edges), max(edges))
        waves = np.concatenate([minus_average(spectra(each, used), groups) for each in periods])
        filters = separating_filters(problem.gain, list(nodes.values()), waves)
        table = connection_table(
            *(filters @ each for each in periods),
            groups=groups,
            remove_evoked=settings.remove_evoked,
            names=list(nodes),
            sfreq=response.sfreq,
            bands=bands,
            measures=settings.connectivity_measures,
            alpha=settings.alpha,
            seed=settings.seed,
        )
    return storable(table), Remarks(facts, tuple(warnings))


def _length(response: Response) -> int:
    """Return the number of samples in each period. It is the same for both, as every measure's bias depends on it."""
    return min(len(response.times[response.baseline]), len(response.window_times))


def _usable_bands(response: Response, settings: Settings) -> dict[str, tuple[float, float]]:
    frequencies = np.fft.rfftfreq(_length(response), 1 / response.sfreq)
    # The tapers mix lower frequencies with the mean.
    lowest = HALF_BANDWIDTH * response.sfreq / _length(response)
    edges = {name: band_edges(name) for name in settings.connectivity_bands}
    return {
        name: (low, high)
        for name, (low, high) in edges.items()
        if len(inside := frequencies[band_bins(frequencies, low, high)])
        and inside[-1] >= lowest
        and high <= response.sfreq / 2
    }


def _sites(layout: SourceLayout) -> dict[str, np.ndarray]:
    """Return the sources of each ROI that has any, and those of the target unless an ROI lies in the same place."""
    target = layout.around_target
    is_an_roi = any(
        np.sum(roi & target) > _SAME_SITE * np.sum(roi | target) for roi in layout.roi_members.values()
    )
    sites = layout.roi_members if is_an_roi else site_members(layout)
    return {name: members for name, members in sites.items() if members.any()}


def _responding(
    layout: SourceLayout, regions: pd.DataFrame, significant: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the significant sources of each region that responded, with the strongest region first."""
    members, is_significant = layout.parcels.members, significant.any(axis=1)
    names = regions[regions["responded"]].sort_values("peak_current", ascending=False, kind="stable").index
    return {name: members[name] & is_significant for name in names}
