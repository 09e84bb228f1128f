"""When the pulses came in a continuous recording: by its markers, or by the artefact itself."""

import re
from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd

from anatomy.electrodes import good_eeg_names
from srcmodel.support.errors import InputError
from srcmodel.support.progress import counted

BY_ARTEFACT = "artefact"
_HOUSEKEEPING = re.compile(r"bad|edge|boundary|new segment|comment|syncstatus|impedance", re.IGNORECASE)
_CHUNK_VALUES = 8_000_000
_REFRACTORY_SECONDS = 0.2
_REACH_SECONDS = 0.2  # either side of a marker
_EARLIEST_SECONDS = 0.05  # that an artefact can come before its marker
_LEAP = 10  # times the usual move; the EEG itself stays under 4
_RISE_SECONDS = 0.002
_CALM_SECONDS = 0.002


@dataclass(frozen=True, eq=False)
class Pulses:
    """One condition of a continuous recording. Samples count from its first."""

    raw: mne.io.BaseRaw
    samples: np.ndarray
    all_samples: np.ndarray  # of every condition, for what else falls near a trial
    table: pd.DataFrame  # a row for each of `samples`
    could_not_align: bool = False  # the markers were to be moved to the artefact, but there is none

    @property
    def info(self) -> mne.Info:
        return self.raw.info


def marker_table(raw: mne.io.BaseRaw) -> pd.DataFrame:
    """Columns `sample` and `event`, and whatever else the events table had."""
    notes = raw.annotations
    samples = raw.time_as_index(notes.onset - raw.first_time, use_rounding=True)
    table = pd.DataFrame(list(map(dict, notes.extras)), range(len(notes))).assign(
        sample=samples, event=list(map(str, notes.description))
    )
    table = table.loc[[not _HOUSEKEEPING.match(name) for name in table["event"]]]
    if table.empty and (triggers := [raw.ch_names[index] for index in mne.pick_types(raw.info, stim=True)]):
        found = [
            {"sample": sample - raw.first_samp, "event": f"{name}/{code}" if len(triggers) > 1 else str(code)}
            for name in triggers
            for sample, _, code in mne.find_events(raw, name, shortest_event=1, verbose="error")
        ]
        table = pd.DataFrame(found, columns=["sample", "event"])
    return (
        table.sort_values("sample", kind="stable").drop_duplicates(["sample", "event"]).reset_index(drop=True)
    )


def artefact_table(raw: mne.io.BaseRaw) -> pd.DataFrame:
    """Pulses as sudden jumps of most channels at once. The file is read a piece at a time."""
    picks, sfreq, samples = good_eeg_names(raw.info), raw.info["sfreq"], [-np.inf]
    step = _CHUNK_VALUES // max(len(picks), 1)
    for start in counted(range(0, raw.n_times - 1, step), "Looking for pulses"):
        jumps = np.abs(np.diff(raw.get_data(picks, start, min(start + step + 1, raw.n_times)), axis=1))
        jumps = np.nan_to_num(jumps, copy=False)
        some = np.ma.masked_equal(jumps[:, ::11], 0)  # quantised data stand still for most samples
        limits = 25 * np.ma.median(some, axis=1).filled(np.inf)[:, None]
        for sample in start + 1 + np.flatnonzero((jumps > limits).mean(axis=0) > 0.4):
            if sample - samples[-1] > _REFRACTORY_SECONDS * sfreq:
                samples.append(int(sample))
    if len(samples) == 1:
        raise InputError(
            "The recording is continuous, but no pulse was found in it, by marker or by artefact. "
            "Add markers, or give epochs cut around the pulses."
        )
    return pd.DataFrame({"sample": np.array(samples[1:], int), "event": BY_ARTEFACT})


def realigned(raw: mne.io.BaseRaw, markers: np.ndarray) -> np.ndarray | None:
    """Each marker moved to the artefact's onset; None if most show no artefact."""
    shifts = artefact_lags(raw, markers)
    if np.isfinite(shifts).mean() < 0.5:
        return None
    shifts = np.where(np.isfinite(shifts), shifts, np.nanmedian(shifts).round())
    return markers + shifts.astype(int)


def with_other_pulses(raw: mne.io.BaseRaw, chosen: np.ndarray, markers: np.ndarray) -> np.ndarray:
    """The chosen pulses, and those at any other marker that shows an artefact: they too must be bridged."""
    lags = artefact_lags(raw, markers)
    others = np.unique((markers + lags)[np.isfinite(lags)]).astype(int)
    is_new = np.abs(others[:, None] - chosen).min(axis=1) > 0.005 * raw.info["sfreq"]
    return np.union1d(chosen, others[is_new])


def artefact_lags(raw: mne.io.BaseRaw, samples: np.ndarray) -> np.ndarray:
    """Samples from each marker to the nearest artefact's onset; NaN where there is none (Noreika et al. 2020).

    Of paired pulses the nearer is the marked one.
    """
    picks, sfreq = good_eeg_names(raw.info), raw.info["sfreq"]
    reach, lags = round(_REACH_SECONDS * sfreq), np.full(len(samples), np.nan)
    for index, sample in enumerate(samples):
        if picks and reach <= sample <= raw.n_times - reach:
            onsets = _onsets(raw.get_data(picks, sample - reach, sample + reach), sfreq) - reach
            if len(onsets := onsets[onsets > -_EARLIEST_SECONDS * sfreq]):
                lags[index] = onsets[np.abs(onsets).argmin()]
    return lags


def _onsets(data: np.ndarray, sfreq: float) -> np.ndarray:
    """The samples at which the field leaps, after a calm, by far more than it usually moves from one to the next.

    A large response or a blink also moves fast, but does not crest within two milliseconds. A span that was
    cut out, to NaN or zeros, does not show when the pulse came.
    """
    is_cut = ~np.isfinite(data).any(axis=0) | (data == 0).all(axis=0)
    leaps = np.r_[0, np.std(np.nan_to_num(np.diff(data, axis=1)), axis=0)]
    if is_cut.any():
        return np.empty(0, int)
    n_rise, n_calm = (max(round(seconds * sfreq), 1) for seconds in (_RISE_SECONDS, _CALM_SECONDS))
    onsets: list[int] = []
    for onset in np.flatnonzero(leaps > _LEAP * np.median(leaps)):
        calm = leaps[max(onset - n_calm, 0) : onset].max()
        departures = np.std(np.nan_to_num(data[:, onset : onset + 5 * n_rise] - data[:, [onset - 1]]), axis=0)
        is_sudden = leaps[onset : onset + n_rise + 1].max() > _LEAP / 2 * calm
        is_new = not onsets or onset - onsets[-1] > n_calm
        if is_new and is_sudden and departures[: n_rise + 1].max() > departures.max() / 2:
            onsets.append(int(onset))
    return np.array(onsets, int)
