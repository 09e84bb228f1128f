"""Which of a result's samples, sources and generators are shown. No plotting library is needed for that."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from anatomy.regions.names import place_in_words, spelled_out
from srcmodel.regions.generators import MNI, are_doubtful
from srcmodel.support.errors import InputError
from srcmodel.support.windows import half_open

if TYPE_CHECKING:
    from srcmodel.result.result import Result

MOST_DRAWN = 70  # enough for all of Desikan's regions
TOO_OLD = "This result was stored before regions were named. Analyse the recording again."


def window_samples(result: Result) -> slice:
    """Those of the epoch that lie in the response window."""
    return half_open(result.sources.times, *result.settings["window"])


def has_connections(result: Result) -> bool:
    return result.connections is not None and not result.connections.empty


def connections_of(result: Result) -> pd.DataFrame:
    if not has_connections(result):
        raise InputError(
            "This result has no connections. Analyse trials with `connectivity` rois or regions."
        )
    return result.connections


def stimulated_region(result: Result) -> str:
    return result.source_table["region"].iloc[result.grid.nearest[result.target.vertex]]


def doubtful_sources(result: Result) -> np.ndarray:
    """The significant ones that are not sure. Where no confidence is known, none is marked."""
    return are_doubtful(result.source_table).to_numpy() & result.significant.any(axis=1)


def has_generators(result: Result) -> bool:
    """A result from before format 6 has none, and its report lists its responding regions instead."""
    return result.generator_time_courses is not None


def row_noun(result: Result) -> str:
    """What one of `reported_rows` is."""
    return "generator" if has_generators(result) else "region"


def reported_rows(result: Result) -> pd.DataFrame:
    """The generators, or else the responding regions, by onset. Both get these columns:

    `words` and `label`, its name in a sentence and in a figure; `peak`, in A m;
    `source`, the source at which it is counted; and `counted_in`, that source's region.
    """
    if has_generators(result):
        rows = result.generators
        names = list(zip(rows["region"], rows["hemisphere"], strict=True))
        return rows.assign(
            words=[place_in_words(name, side) for name, side in names],
            label=[f"{name}-{side or 'midline'}" for name, side in names],
            peak=rows["peak_moment"],
            counted_in=result.source_table["region"].to_numpy()[rows["source"]],
        )
    rows = result.responding_regions
    return rows.assign(
        words=rows.index.map(spelled_out),
        label=rows.index,
        peak=rows["peak_current"],
        source=KDTree(result.source_table[MNI]).query(rows[MNI].to_numpy(float))[1],
        counted_in=rows.index,
    )


def mapped_onsets(result: Result) -> np.ndarray:
    """For each source the onset of its row of `reported_rows`, so that pictures say what the table says; s.

    In an older result, a source outside the responding regions keeps its own.
    """
    sources = result.source_table
    own = sources["onset_latency"]
    if has_generators(result) or result.regions.empty:
        return own.to_numpy()
    return sources["region"].map(result.regions["onset"]).fillna(own).where(own.notna()).to_numpy(float)


def drawn_rows(result: Result) -> pd.DataFrame:
    """Of `reported_rows`, with `is_doubtful`, and `is_linked` if a line leads there from the target."""
    if result.regions.empty:
        raise InputError(TOO_OLD)
    rows = reported_rows(result).iloc[:MOST_DRAWN]
    is_doubtful = are_doubtful(rows)
    is_stimulated = rows["counted_in"] == stimulated_region(result)
    return rows.assign(is_doubtful=is_doubtful, is_linked=~is_doubtful & ~is_stimulated)


def quiet_rois(result: Result) -> list[str]:
    """Those with no significant source."""
    return [
        name
        for name, members in result.rois.items()
        if not result.significant[members[result.grid.vertices]].any()
    ]
