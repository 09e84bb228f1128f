"""The good EEG channels of a recording and its sham, as arrays on one time axis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import mne
import numpy as np
import pandas as pd

from anatomy.electrodes.positions import check_names, good_eeg_names, name_key
from srcmodel.read.conditions import Loaded
from srcmodel.support.errors import InputError, unknown_name
from srcmodel.support.windows import closed

UNITS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6}
_OUR_NUMBER = "_trial"  # our column of trial numbers, if the user's `trial` holds labels or repeats
_LEAST_MICROVOLTS = 0.02  # no EEG varies by this many volts, so data that vary more are in microvolts


@dataclass(frozen=True, eq=False)
class Recording:
    """One condition. Channels are sorted by name, so that their order in the file cannot matter."""

    role: str  # "recording" or "sham"
    info: mne.Info
    times: np.ndarray
    data: np.ndarray  # trials x channels x samples, V; an average counts as one trial
    nave: int
    metadata: pd.DataFrame | None = None  # a row for each trial
    reference: str | None = None  # a channel of zeros that was added
    unit: str = "V"  # of the file

    @property
    def volts(self) -> float:
        """The file's unit, in volts."""
        return UNITS[self.unit]

    @property
    def trial_numbers(self) -> np.ndarray:
        """The trials' numbers from before any trial was dropped."""
        return np.arange(len(self.data)) if self.metadata is None else trial_numbers(self.metadata)

    def without(self, channels: list[str]) -> "Recording":
        if not channels:
            return self
        kept = [row for row, name in enumerate(self.info["ch_names"]) if name not in channels]
        return replace(self, info=mne.pick_info(self.info, kept), data=self.data[:, kept])

    def subset(self, rows: np.ndarray) -> "Recording":
        """Keep only these trials. `rows` must be in ascending order."""
        if len(rows) == len(self.data):
            return self
        return replace(
            self,
            data=self.data[rows],
            nave=len(rows),
            metadata=None if self.metadata is None else self.metadata.iloc[rows],
        )

    def drawn(self, count: int, rng: np.random.Generator) -> "Recording":
        """Keep at most so many trials, drawn at random, in their order. An average is kept as it is."""
        return self.subset(np.sort(rng.permutation(len(self.data))[:count]))


def extract(
    loaded: Mapping[str, Loaded],
    *,
    unit: str = "auto",
    exclude: Sequence[str] = (),
    noise_cov: mne.Covariance | None = None,
) -> list[Recording]:
    """Copy the channels that are good in all conditions and the samples that all have, and convert them to volts."""
    first, keys = loaded["recording"], _shared_channels(loaded, exclude, noise_cov)
    start = max(each.times[0] for each in loaded.values())
    stop = min(each.times[-1] for each in loaded.values())
    times = first.times[closed(first.times, start, stop)]
    recordings = []
    for role, each in loaded.items():
        samples = closed(each.times, start, stop)
        if len(each.times[samples]) != len(times) or not np.allclose(each.times[samples], times, atol=1e-6):
            raise InputError(
                f"The {role}'s samples ({each.info['sfreq']:g} Hz) do not fall on the recording's "
                f"({first.info['sfreq']:g} Hz). Resample and epoch both alike."
            )
        rows = {name_key(name): each.ch_names.index(name) for name in good_eeg_names(each.info)}
        picks = [rows[key] for key in keys]
        if isinstance(each, mne.Evoked):
            stored, nave, metadata = each.data[None], each.nave, None
        elif len(each):
            stored, nave, metadata = each.get_data(copy=False, verbose="error"), len(each), trial_table(each)
        else:
            raise InputError(f"The {role} has no trials left. Check the rejection criteria.")
        data = np.take(stored[..., samples], picks, axis=1).astype(float, copy=False)
        found = guess_unit(data) if unit == "auto" else unit
        data *= UNITS[found]
        recordings.append(
            Recording(
                role=role,
                info=mne.pick_info(each.info, picks, verbose="error"),
                times=times.copy(),
                data=data,
                nave=max(int(nave), 1),
                metadata=metadata,
                unit=found,
            )
        )
    return recordings


def trial_table(data: mne.BaseEpochs) -> pd.DataFrame:
    """Return the metadata, with each trial's `event` and number added."""
    names = {code: name for name, code in data.event_id.items()}
    table = (
        pd.DataFrame(index=range(len(data)))
        if data.metadata is None
        else data.metadata.reset_index(drop=True)
    )
    ours = {"event": [names[code] for code in data.events[:, 2]], "trial": range(len(data))}
    if "trial" in table and not (pd.api.types.is_integer_dtype(table["trial"]) and table["trial"].is_unique):
        ours[_OUR_NUMBER] = range(len(data))
    return table.assign(**{name: column for name, column in ours.items() if name not in table})


def trial_numbers(table: pd.DataFrame) -> np.ndarray:
    """Return the unique number of each trial in a `trial_table`, or in some of its rows."""
    return table.get(_OUR_NUMBER, table["trial"]).to_numpy()


def _shared_channels(
    loaded: Mapping[str, Loaded], exclude: Sequence[str], cov: mne.Covariance | None
) -> list[str]:
    present = [name for each in loaded.values() for name in each.ch_names]
    for name in exclude:
        if name_key(name) not in map(name_key, present):
            raise unknown_name("channel to exclude", name, dict.fromkeys(present))
    dropped = {name_key(name) for name in (*exclude, *(cov["bads"] if cov else ()))}
    good = [
        [name for name in good_eeg_names(each.info) if name_key(name) not in dropped]
        for each in loaded.values()
    ]
    for names, each in zip(good, loaded.values(), strict=True):
        check_names(names, each.info)
    shared = set.intersection(*({name_key(name) for name in names} for names in good))
    check_names([name for name in good[0] if name_key(name) in shared], loaded["recording"].info)
    return sorted(shared)


def guess_unit(data: np.ndarray) -> str:
    """Return "V" or "uV", from the median absolute deviation of trials x channels x samples."""
    sample = np.nan_to_num(data[:20])
    spread = np.median(np.abs(sample - np.median(sample, axis=2, keepdims=True)))
    return "uV" if spread > _LEAST_MICROVOLTS else "V"
