"""From each subject's MNE objects, or a table, to complete arrays. What is missing is left out and counted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import mne
import numpy as np
import pandas as pd

from anatomy.electrodes import name_key
from srcmodel.support.errors import InputError, unknown_name
from srcmodel.support.windows import half_open

BySubject: TypeAlias = Mapping[str, Any]  # of Evoked or SourceEstimate


@dataclass(frozen=True, eq=False)
class Stack:
    data: np.ndarray  # conditions x subjects x channels or sources x samples
    subjects: list[str]
    n_dropped: int
    times: np.ndarray
    example: Any  # an Evoked with these channels, or a SourceEstimate


def stacked(conditions: Sequence[BySubject], window: tuple[float, float] | None, fewest: int = 2) -> Stack:
    """The subjects that have every condition, on the channels that all of them have."""
    everyone = list(dict.fromkeys(subject for each in conditions for subject in each))
    subjects = [subject for subject in everyone if all(each.get(subject) is not None for each in conditions)]
    if len(subjects) < fewest:
        raise InputError(
            f"Only {len(subjects)} of {len(everyone)} subjects have every condition; {fewest} are needed."
        )
    objects = [each[subject] for each in conditions for subject in subjects]
    example, arrays = objects[0], []
    keys = sorted(set.intersection(*(set(_rows(each)) for each in objects)))
    if not keys or (
        not isinstance(example, mne.Evoked) and any(len(keys) != len(each.data) for each in objects)
    ):
        raise InputError(
            "The responses share no channels, or differ in their sources. Use `to_fsaverage` on sources first."
        )
    window = window or (
        max(each.times[0] for each in objects),
        min(each.times[-1] for each in objects) + 1e-5,
    )
    times = example.times[half_open(example.times, *window)]
    for each in objects:
        samples, rows = half_open(each.times, *window), _rows(each)
        if (
            not len(times)
            or len(each.times[samples]) != len(times)
            or not np.allclose(each.times[samples], times, atol=1e-5)
        ):
            raise InputError(
                "The responses differ in their samples within the window. Resample them alike, or narrow it."
            )
        array = each.data[[rows[key] for key in keys], samples].astype(float)
        # Each was referenced to the average of its own channels.
        arrays.append(array - array.mean(axis=0) if isinstance(each, mne.Evoked) else array)
    if isinstance(example, mne.Evoked):
        example = example.copy().pick([_rows(example)[key] for key in keys])
    data = np.reshape(arrays, (len(conditions), len(subjects), len(keys), -1))
    return Stack(data, subjects, len(everyone) - len(subjects), times, example)


def complete_rows(
    table: pd.DataFrame, numeric: Sequence[str], other: Sequence[str]
) -> tuple[pd.DataFrame, int]:
    """The rows that have all these columns, and how many do not."""
    for name in (*numeric, *other):
        if name not in table:
            raise unknown_name("column", name, map(str, table))
    for name in numeric:
        if not pd.api.types.is_numeric_dtype(table[name]):
            raise InputError(f"The column {name!r} must hold numbers. Leave missing values empty.")
    complete = table[list(dict.fromkeys([*numeric, *other]))].replace([np.inf, -np.inf, ""], np.nan).dropna()
    return complete, len(table) - len(complete)


def _rows(response: Any) -> dict[Any, int]:
    if isinstance(response, mne.Evoked):
        return {
            name_key(response.ch_names[row]): row
            for row in mne.pick_types(response.info, eeg=True, exclude="bads")
        }
    keys = [(side, vertex) for side, vertices in enumerate(response.vertices) for vertex in vertices.tolist()]
    return {key: row for row, key in enumerate(keys)}
