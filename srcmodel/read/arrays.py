"""Recordings that come as bare arrays: FieldTrip structures, and averages in MAT or text tables."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from anatomy.electrodes import name_key
from srcmodel.read.electrode_files import montage_from_points
from srcmodel.read.tables import MISSING, as_number, read_rows
from srcmodel.support.errors import InputError, unknown_name
from srcmodel.support.notes import Notes

_TIME = re.compile(r"(t|times?|latency|latencies|ms|s|sec|seconds)\b|time_|$", re.IGNORECASE)
_LABELS = ("label", "labels", "ch_names", "channels", "chans", "names", "channel_names", "chanlabels")
_LONGEST_STEP_SECONDS = 0.02  # no EEG is sampled this slowly, so a longer step is in milliseconds


def read_average_table(path: Path, notes: Notes) -> mne.Evoked:
    """A time column and one for each channel, or the same turned on its side."""
    rows = read_rows(path)
    width = max(map(len, rows.values()))
    rows = {
        number: row for number, row in rows.items() if sum(map(bool, row)) > width / 2
    }  # not titles or notes
    numbers, table = list(rows), [row + [""] * (width - len(row)) for row in rows.values()]
    if sum(as_number(cell) is not None for cell in table[0]) > width / 2:
        table, numbers = [list(column) for column in zip(*table, strict=True)], []
    header, body = table[0], table[1:]
    if len(body) < 2:
        raise ValueError("it has under two samples")
    # A column without any number holds remarks.
    kept = [
        column
        for column in range(len(header))
        if any(as_number(row[column]) is not None or not row[column] for row in body)
    ]
    header, *body = ([row[column] for column in kept] for row in table)
    times = [column for column, name in enumerate(header) if _TIME.match(name)]
    times = [column for column in times if header[column]] or times
    if not times or as_number(header[-1]) is not None:
        raise InputError(
            f"{path} needs a header with `time` and the channels' names, and a row for each sample."
        )
    for index, row in enumerate(body):
        if odd := [cell for cell in row if as_number(cell) is None and cell.casefold() not in MISSING]:
            where = f", row {numbers[index + 1]}" if numbers else ""
            raise InputError(f"{path}{where}: {odd[0]!r} is not a number. Mend or remove it.")
    values = np.array([[as_number(cell) for cell in row] for row in body], float).T
    channels = [column for column, name in enumerate(header) if name and column not in times]
    return _from_arrays(
        values[None, channels],
        values[times[0]],
        [header[column] for column in channels],
        is_average=True,
        notes=notes,
    )


def read_matlab(
    path: Path, variable: str | None, notes: Notes
) -> mne.Evoked | mne.BaseEpochs | mne.io.BaseRaw:
    """A FieldTrip structure, or a matrix beside its times and channel names."""
    from pymatreader import read_mat

    content = {name: value for name, value in read_mat(path).items() if not name.startswith("__")}
    found = {name: value for name, value in content.items() if isinstance(value, dict) and _matrices(value)}
    found |= {name: content | {"avg": content[name]} for name in _matrices(content)}
    if not found:
        raise InputError(
            f"{path} holds neither a FieldTrip structure nor a matrix with `times` and `labels`. "
            f"Its variables are: {', '.join(content)}."
        )
    if variable is None and len(found) > 1:
        raise InputError(f"{path} holds several recordings: {', '.join(found)}. Choose with `variable`.")
    variable = variable or next(iter(found))
    if variable not in found:
        raise unknown_name("variable", variable, found)
    notes.infer(variable=variable)
    return _from_structure(found[variable], notes)


def _field(structure: dict[str, Any], names: tuple[str, ...]) -> Any:
    return next((value for name, value in structure.items() if name.casefold() in names), None)


def _labels(structure: dict[str, Any]) -> list[str]:
    return [str(label).strip() for label in np.atleast_1d(_field(structure, _LABELS))]


def _times(structure: dict[str, Any]) -> Any:
    return _field(structure, ("time", "times", "t", "time_ms", "times_ms", "time_s"))


def _matrices(structure: dict[str, Any]) -> list[str]:
    """The fields that can be the data, in a structure that has channel names and times."""
    if _field(structure, _LABELS) is None or _times(structure) is None:
        return []
    if fieldtrip := [name for name in ("trial", "avg") if name in structure]:
        return [fieldtrip[0]]
    shape = sorted([len(_labels(structure)), np.size(_times(structure))])
    return [
        name
        for name, value in structure.items()
        if isinstance(value, np.ndarray) and sorted(value.shape) == shape
    ]


def _from_structure(structure: dict[str, Any], notes: Notes) -> mne.Evoked | mne.BaseEpochs | mne.io.BaseRaw:
    field, labels, times = _matrices(structure)[0], _labels(structure), _times(structure)
    if isinstance(times, list) and np.ndim(times[0]):
        if any(
            np.shape(each) != np.shape(times[0]) or not np.allclose(each, times[0], atol=1e-6)
            for each in times
        ):
            raise InputError(
                "The FieldTrip trials differ in their time axes. Align them with ft_redefinetrial."
            )
        times = times[0]
    data = np.array(structure[field], float, ndmin=3)
    if data.shape[1] != len(labels):
        data = data.swapaxes(1, 2)
    codes = (
        np.array(structure.get("trialinfo", np.ones(len(data)))).reshape(len(data), -1)
        if field == "trial"
        else None
    )
    recording = _from_arrays(
        data, np.ravel(times), labels, is_average=field != "trial", codes=codes, notes=notes
    )
    if (
        isinstance(recording, mne.Evoked)
        and (counts := np.nan_to_num(np.asarray(structure.get("dof", 0), float))).any()
    ):
        recording.nave = max(
            round(np.median(counts[counts > 0])), 1
        )  # FieldTrip counts the trials at each sample
    if isinstance(elec := structure.get("elec"), dict):
        points = dict(zip(_labels(elec), _field(elec, ("elecpos", "chanpos", "pnt")), strict=False))
        if isinstance(fiducials := elec.get("fid"), dict):
            points |= dict(zip(_labels(fiducials), _field(fiducials, ("pos", "pnt")), strict=False))
        own = {name_key(label): label for label in labels}
        montage = montage_from_points(
            {own.get(name_key(name), name): point for name, point in points.items()}, notes
        )
        recording.set_montage(montage, on_missing="ignore", verbose="error")
    return recording


def _from_arrays(
    data: np.ndarray,
    times: np.ndarray,
    labels: list[str],
    *,
    is_average: bool,
    notes: Notes,
    codes: np.ndarray | None = None,
) -> mne.Evoked | mne.BaseEpochs | mne.io.BaseRaw:
    """Data are trials x channels x samples; the first column of `codes` tells conditions apart."""
    step = (times[-1] - times[0]) / max(len(times) - 1, 1)
    if not step > 0 or not np.abs(times - times[0] - step * np.arange(len(times))).max() < 0.4 * step:
        raise ValueError("its times do not rise in even steps")
    scale = 1e-3 if step > _LONGEST_STEP_SECONDS else 1.0
    notes.infer(time_unit="ms" if scale < 1 else "s")
    sfreq = 1 / (step * scale)
    sfreq = round(sfreq) if abs(sfreq - round(sfreq)) < 2e-4 * sfreq else sfreq  # typed times are rounded
    if len(set(labels)) < len(labels):
        raise ValueError("two channels have the same name")
    info, tmin = mne.create_info(labels, sfreq, "eeg"), times[0] * scale
    if is_average or (len(data) == 1 and tmin < 0):
        return mne.EvokedArray(data[0], info, tmin, verbose="error")
    if len(data) == 1:
        return mne.io.RawArray(data[0], info, verbose="error")
    assert codes is not None
    # A column with a value of its own for most trials numbers them; it names no condition.
    is_condition = len(np.unique(codes[:, 0])) <= max(len(data) // 4, 2)
    values, kinds = np.unique(codes[:, 0] if is_condition else np.ones(len(data)), return_inverse=True)
    events = np.column_stack([np.arange(len(data)) * len(times), np.zeros(len(data), int), kinds + 1])
    epochs = mne.EpochsArray(
        data, info, events, tmin, {f"{value:g}": k + 1 for k, value in enumerate(values)}, verbose="error"
    )
    epochs.metadata = pd.DataFrame(
        codes, columns=[f"trialinfo{column + 1}" for column in range(codes.shape[1])]
    )
    return epochs
