"""Run the readouts and state rules that the settings name."""

import mne
import numpy as np
import pandas as pd

from anatomy.electrodes.positions import name_key
from srcmodel.inverse.problem import Problem
from srcmodel.pipeline.inputs import Opened
from srcmodel.read.conditions import Original
from srcmodel.read.recording import UNITS, Recording, guess_unit
from srcmodel.readouts.by_name import READOUTS, ReadoutInput
from srcmodel.response.evoked import Response
from srcmodel.result.parts import storable
from srcmodel.settings.choices import STATE_RULES
from srcmodel.settings.settings import Settings
from srcmodel.support.errors import InputError
from srcmodel.support.progress import counted
from srcmodel.support.remarks import Remarks

_FROM_AN_AVERAGE = {"peaks", "local_field", "sleep_components"}


def rule_tables(recording: Recording, original: Original, settings: Settings) -> dict[str, pd.DataFrame]:
    """Run the state rules in `readouts` and `split_by`, so that the report can show how the trials were classified."""
    wanted = (*settings.readouts, *settings.optional_readouts, settings.split_by)
    return {name: rule_table(name, recording, original, settings) for name in STATE_RULES if name in wanted}


def rule_table(name: str, recording: Recording, original: Original, settings: Settings) -> pd.DataFrame:
    """Run one state rule on the trials as they are before referencing and averaging."""
    if len(recording.data) == 1:
        raise InputError(
            f"{name} needs trials, but the {recording.role} is an average. Give epochs or continuous data."
        )
    epochs = mne.EpochsArray(
        recording.data,
        recording.info,
        tmin=recording.times[0],
        metadata=recording.metadata,
        proj=False,
        verbose="error",
    )
    given = ReadoutInput(epochs=epochs, original=original, volts=recording.volts, settings=settings)
    return storable(READOUTS[name](given))


def readout_tables(
    problem: Problem,
    opened: Opened,
    settings: Settings,
    *,
    volts: float,
    roi_filters: dict[str, np.ndarray],
    metadata: pd.DataFrame | None,
    is_state: bool,
) -> tuple[dict[str, pd.DataFrame], Remarks]:
    """Run the readouts on the untrimmed trials.

    volts: the size of one unit of the opened recording. metadata: that of the active trials.
    roi_filters: for each ROI, the spatial filter that gives its time course. It was fitted to the average.
    """
    response = problem.response
    names = [
        name
        for name in dict.fromkeys(settings.readouts + settings.optional_readouts)
        if name not in STATE_RULES
    ]
    if not names:
        return {}, Remarks()
    active, sham = _as_epochs(response, response.basis, problem.channels, "eeg")
    with mne.use_log_level("error"):
        active.metadata = None if metadata is None else metadata.reset_index(drop=True)
    regions, sham_regions = _as_epochs(
        response, np.array(list(roi_filters.values())), list(roi_filters), "misc"
    )
    rest = None
    if opened.rest is not None:
        rest = like_the_trials(
            opened.rest, problem, opened.originals["recording"].info["ch_names"], settings.unit
        )
    given = ReadoutInput(
        epochs=active,
        original=opened.originals["recording"],
        volts=volts,
        settings=settings,
        sham=sham,
        regions=regions,
        sham_regions=sham_regions,
        rest=rest,
        is_state=is_state,
    )
    tables, warnings = {}, []
    for name in counted(names, "Readouts"):
        try:
            if not response.has_trials and name not in _FROM_AN_AVERAGE:
                raise InputError(
                    f"The readout {name!r} needs trials, but the data are an average. Give epochs."
                )
            tables[name] = storable(READOUTS[name](given))
        except InputError as error:
            if name in settings.readouts:
                raise
            warnings.append(f"The readout {name} is left out. {error}")
    return tables, Remarks(warnings=tuple(warnings))


def _as_epochs(
    response: Response, mixing: np.ndarray, channels: list[str], kind: str
) -> tuple[mne.EpochsArray, mne.EpochsArray | None]:
    """Apply `mixing` (channels x rank) to the active and the sham trials."""
    info = mne.create_info(channels, response.sfreq, kind)
    trials = (each.real_trials for each in response.conditions)
    active, *sham = (
        mne.EpochsArray(mixing @ each, info, tmin=response.times[0], verbose="error") for each in trials
    )
    return active, sham[0] if sham else None


def like_the_trials(
    rest: mne.io.BaseRaw, problem: Problem, recorded: list[str], unit: str
) -> mne.io.RawArray:
    """Give the resting EEG the trials' unit, channels, reference and spatial filters, each of which affects power.

    recorded: the channels that the TMS recording had before any was added or dropped.
    """
    channels, basis = problem.channels, problem.response.basis
    usable = {name_key(name): name for name in rest.ch_names if name not in rest.info["bads"]}
    absent = set(map(name_key, recorded)) - set(usable)
    if lacking := [name for name in channels if name_key(name) in absent]:
        raise InputError(
            f"The resting recording lacks {', '.join(lacking)}, or marks them bad. "
            "Leave them out of both with `exclude`."
        )
    data = np.zeros((len(channels), rest.n_times))  # a reference that was added stays zero
    rows = [row for row, name in enumerate(channels) if name_key(name) in usable]
    data[rows] = rest.get_data([usable[name_key(channels[row])] for row in rows])
    data *= UNITS[guess_unit(data[None, rows, : round(rest.info["sfreq"])]) if unit == "auto" else unit]
    mixing = basis @ basis.T @ problem.model.operator
    info = mne.create_info(channels, rest.info["sfreq"], "eeg")
    marks = mne.Annotations(
        rest.annotations.onset - rest.first_time, rest.annotations.duration, rest.annotations.description
    )
    return mne.io.RawArray(mixing @ data, info, verbose="error").set_annotations(marks, verbose="error")
