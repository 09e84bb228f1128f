"""Build the parts of a result with the types and the precision that they will have in its files, and compare them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class CleaningStep:
    name: str
    before: mne.Evoked  # the active trials' average, at the average reference
    after: mne.Evoked
    topographies: np.ndarray  # channels x components that were removed
    channels: list[str]  # that were dropped, interpolated or corrected
    trials: list[int]  # that were dropped, by the recording's column `trial`, or else counted from 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Differences:
    """What the tests of two states found. `Comparison` describes each field, and is the way to read them."""

    p_value: float
    generators: pd.DataFrame
    indices: pd.DataFrame
    first_time_courses: pd.DataFrame
    second_time_courses: pd.DataFrame
    has_trials: bool
    n_permutations: int


def cleaning_step(
    name: str,
    averages: Sequence[np.ndarray],
    like: mne.Evoked,
    topographies: np.ndarray,
    *,
    channels: list[str],
    trials: list[int],
) -> CleaningStep:
    """Record a step. `averages` are those before and after it, on the channels and samples of `like`."""
    before, after = like.copy(), like.copy()
    for evoked, data, when in zip((before, after), averages, ("before", "after"), strict=True):
        evoked.data, evoked.comment = data.astype(np.float32).astype(float), f"{when} {name}"
        evoked.info["description"] = None  # that of `like` says that it has been through all steps
    return CleaningStep(name, before, after, topographies, channels, trials)


def sensor_response(data: np.ndarray, info: mne.Info, tmin: float, sfreq: float, nave: int) -> mne.Evoked:
    """Make an Evoked in its file's precision. Of `info` it has only the names, positions and description."""
    positions = {channel["ch_name"]: channel["loc"][:3].astype(np.float32) for channel in info["chs"]}
    bare = mne.create_info(list(positions), sfreq, "eeg")
    bare["description"] = info["description"]
    bare.set_montage(mne.channels.make_dig_montage(positions, coord_frame="head"), verbose="error")
    evoked = mne.EvokedArray(
        data.astype(np.float32).astype(float), bare, tmin, "analysed", nave, verbose="error"
    )
    return evoked.shift_time(tmin, relative=False)  # the pulse need not fall on a sample


def check_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=["check", "kind", "passed", "found", "expected", "message"])
    return table.astype({"passed": bool}).set_index("check")


def of_state(state: str, message: str) -> str:
    """Word a state's warning or failed check for the pooled result."""
    return f"In the state {state}: {message}"


def table_columns(table: pd.DataFrame) -> dict[str, list]:
    """Return the columns as plain JSON values."""
    return {
        str(name): [None if pd.isna(cell) else cell for cell in column.tolist()]
        for name, column in table.items()
    }


def storable(table: pd.DataFrame) -> pd.DataFrame:
    """Give a table the types that it will have after it is saved and loaded."""
    return pd.DataFrame(table_columns(table))


def is_nan(value: Any) -> bool:
    return isinstance(value, float) and bool(np.isnan(value))


def same(a: Any, b: Any) -> bool:
    if a is None or b is None:
        return a is b
    if isinstance(a, mne.SourceEstimate):
        return same([a.data, a.times, a.vertices], [b.data, b.times, b.vertices])
    if isinstance(a, mne.Evoked):
        return same([a.data, a.times, a.ch_names, a.nave], [b.data, b.times, b.ch_names, b.nave])
    if isinstance(a, pd.DataFrame | pd.Series):
        return a.equals(b)
    if isinstance(a, np.ndarray):
        return np.array_equal(a, b, equal_nan=a.dtype.kind == "f")
    if is_dataclass(a):
        return all(same(getattr(a, f.name), getattr(b, f.name)) for f in fields(a) if f.compare)
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(same(a[key], b[key]) for key in a)
    if isinstance(a, list | tuple):
        return len(a) == len(b) and all(map(same, a, b))
    return a == b or (is_nan(a) and is_nan(b))
