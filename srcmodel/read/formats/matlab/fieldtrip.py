"""FieldTrip's structures, and plain arrays that are saved together with their times and channel names.

MNE's readers must be given the kind of structure. They start an average at time 0, and read none of `dimord`, `dof`
and `coordsys`.
"""

from itertools import permutations
from typing import Any

import mne
import numpy as np
import pandas as pd

from srcmodel.read.formats.building import Reading, as_epochs, channel_info, time_axis
from srcmodel.read.formats.matlab.structures import field, items, number, text
from srcmodel.read.positions.digitised import Digitised, set_positions
from srcmodel.settings.parsers import declared_axes
from srcmodel.support.errors import InputError
from srcmodel.support.remarks import Remarks

_LABELS = ("label", "labels", "ch_names", "channels", "chans", "names", "channel_names", "chanlabels")
_TIMES = ("time", "times", "t", "time_ms", "times_ms", "time_s")
_COUNTS = ("nave", "navg", "ntrials", "n_trials")
_FIELDTRIP_FIELDS = ("trial", "avg", "individual")


def data_fields(structure: dict[str, Any]) -> list[str]:
    """The fields that can be the data, in a structure that has channel names and times."""
    if field(structure, _LABELS) is None or field(structure, _TIMES) is None:
        return []
    if standard := [name for name in _FIELDTRIP_FIELDS if name in structure]:
        return standard[:1]
    sizes = (len(_labels(structure)), np.size(field(structure, _TIMES)))
    return [
        name
        for name, value in structure.items()
        if isinstance(value, np.ndarray) and value.ndim in (2, 3) and sizes in permutations(value.shape, 2)
    ]


def only(structure: dict[str, Any], name: str) -> dict[str, Any]:
    """Return the structure without the other fields that can be the data."""
    others = set(data_fields(structure)) - {name}
    return {key: value for key, value in structure.items() if key not in others}


def from_structure(structure: dict[str, Any]) -> Reading:
    name, *others = data_fields(structure)
    if others:
        raise InputError(
            f"The structure holds several arrays: {', '.join([name, *others])}. Save only one in it."
        )
    labels, times, dimord = _labels(structure), _shared_times(structure), text(structure.get("dimord"))
    data = _in_order(structure[name], len(labels), len(times), dimord, is_plain=name not in _FIELDTRIP_FIELDS)
    tmin, sfreq, remarks = time_axis(times)
    info = channel_info(labels, sfreq)
    if name == "individual":
        remarks += Remarks({"grand_average_of": len(data)})
        recording = mne.EvokedArray(data.mean(axis=0), info, tmin)
    elif len(data) > 1:
        recording, trial_remarks = _trials(data, info, tmin, structure.get("trialinfo"))
        remarks += trial_remarks
    elif name == "trial" and tmin >= 0:
        recording = mne.io.RawArray(data[0], info)
    else:
        recording = mne.EvokedArray(data[0], info, tmin, nave=_n_trials(structure))
    if isinstance(structure.get("elec"), dict):
        remarks += set_positions(recording, positions(structure["elec"]))
    return Reading(recording, remarks)


def positions(elec: dict[str, Any]) -> Digitised:
    points = dict(zip(_labels(elec), _channel_positions(elec), strict=False))
    if isinstance(fiducials := elec.get("fid"), dict):
        points |= dict(zip(_labels(fiducials), field(fiducials, ("pos", "pnt")), strict=False))
    return Digitised(points, declared_axes(text(elec.get("coordsys"))))


def _channel_positions(elec: dict[str, Any]) -> np.ndarray:
    """Return a position for each label, or an empty array if there are none.

    The labels belong to `chanpos`. After re-referencing, `elecpos` can be in another order. A channel's electrode
    is then the one with the largest weight in its row of `tra`.
    """
    n_labels = len(_labels(elec))
    channels = np.array(elec.get("chanpos", []), float, ndmin=2)
    electrodes = np.array(elec.get("elecpos", elec.get("pnt", [])), float, ndmin=2)
    if len(channels) == n_labels and np.isfinite(channels).any():
        return channels
    if np.shape(weights := elec.get("tra", [])) == (n_labels, len(electrodes)):
        return electrodes[np.ravel(weights.argmax(axis=1))]  # it may be sparse
    return electrodes if len(electrodes) == n_labels else np.empty((0, 3))


def _labels(structure: dict[str, Any]) -> list[str]:
    return [text(label) for label in items(field(structure, _LABELS))]


def _shared_times(structure: dict[str, Any]) -> np.ndarray:
    times = field(structure, _TIMES)
    if not (isinstance(times, list) and np.ndim(times[0])):
        return np.ravel(times).astype(float)
    if any(
        np.shape(each) != np.shape(times[0]) or not np.allclose(each, times[0], atol=1e-6) for each in times
    ):
        raise InputError("The FieldTrip trials differ in their time axes. Align them with ft_redefinetrial.")
    return np.ravel(times[0]).astype(float)


def _in_order(value: Any, n_channels: int, n_times: int, dimord: str, *, is_plain: bool) -> np.ndarray:
    """Reorder the axes to trials x channels x samples, by `dimord` if there is one, or else by their sizes."""
    data, parts = np.array(value, float), dimord.split("_")
    if data.ndim == 2:
        data, parts = data[None], ["rpt", *parts[-2:]]
    orders = [
        order for order in permutations(range(3)) if data.transpose(order).shape[1:] == (n_channels, n_times)
    ]
    if len(parts) == 3 and {"chan", "time"} <= set(parts):
        orders = [order for order in orders if order[1:] == (parts.index("chan"), parts.index("time"))]
    if not orders:
        raise ValueError(
            f"its data, of shape {np.shape(value)}, are not of {n_channels} channels by {n_times} times"
        )
    if len(orders) > 1 and is_plain and len(data) > 1:
        raise InputError(
            f"The array's shape, {data.shape}, does not show which axes are trials, channels and times. "
            "Save a variable `dimord` beside it, such as 'chan_time_rpt' or 'rpt_chan_time'."
        )
    return data.transpose(orders[0])


def _n_trials(structure: dict[str, Any]) -> int:
    """Return the number of averaged trials. FieldTrip stores it for each sample, as `dof`."""
    counts = np.nan_to_num(np.asarray(structure.get("dof", number(field(structure, _COUNTS), 0)), float))
    return max(round(np.median(counts[counts > 0])), 1) if (counts > 0).any() else 1


def _trials(data: np.ndarray, info: mne.Info, tmin: float, trialinfo: Any) -> Reading:
    """Make epochs. The first column of `trialinfo` gives the conditions, unless it has too many different values."""
    is_matrix = isinstance(trialinfo, np.ndarray) and trialinfo.size and trialinfo.dtype.kind in "fiu"
    codes = trialinfo.reshape(len(data), -1) if is_matrix else np.ones((len(data), 1))
    is_condition = len(np.unique(codes[:, 0])) <= max(len(data) // 4, 2)
    names = [f"{code:.15g}" if is_condition else "1" for code in codes[:, 0]]
    table = pd.DataFrame(codes, columns=[f"trialinfo{column + 1}" for column in range(codes.shape[1])])
    return as_epochs(data, info, tmin, names, metadata=table)
