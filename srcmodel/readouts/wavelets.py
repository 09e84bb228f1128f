"""The Morlet wavelet transform that the readouts of power and phase share, and tables of their results."""

from collections.abc import Mapping, Sequence

import mne
import numpy as np
import pandas as pd
from mne.time_frequency import AverageTFRArray

from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError

_STEP_SECONDS = 0.01
DECIMALS = 5
_SMALLEST_ROUNDED = 1e-3


def song_cycles(frequencies: Sequence[float]) -> np.ndarray:
    """Return the wavelets' numbers of cycles in Song's thesis: 2.6 at 4 Hz, rising linearly to 7.1 at 40 Hz."""
    return 2.6 + (np.array(frequencies) - 4) * 4.5 / 36


def output_times(epochs: mne.BaseEpochs) -> tuple[np.ndarray, int]:
    """Return the times of a time-frequency result, about every 10 ms, and their spacing in samples."""
    step = max(round(_STEP_SECONDS * epochs.info["sfreq"]), 1)
    return epochs.times[::step], step


def morlet(
    epochs: mne.BaseEpochs, channel: str, frequencies: Sequence[float], cycles: np.ndarray | float, step: int
) -> np.ndarray:
    """Convolve one channel with complex Morlet wavelets. Return trials x frequencies x every `step`-th time.

    The wavelet at frequency f is exp(2πi f t) exp(-t² / 2s²), with s = cycles / (2π f) (Tallon-Baudry et al. 1996,
    Journal of Neuroscience 16, 4240), here with its mean removed. Each trial is demeaned and padded with zeros, so a
    wavelet may be longer than the trial.
    """
    data, sfreq = epochs.get_data([channel])[:, 0], epochs.info["sfreq"]
    if max(frequencies) > sfreq / 2:
        raise InputError(
            f"{max(frequencies):g} Hz cannot be measured at {sfreq:g} Hz. Ask for lower frequencies."
        )
    wavelets = mne.time_frequency.morlet(sfreq, np.array(frequencies, float), cycles, zero_mean=True)
    # `tfr_array_morlet` refuses a wavelet that is longer than the data, whereas `cwt` only warns.
    with mne.use_log_level("error"):
        return mne.time_frequency.tfr.cwt(data - data.mean(axis=1, keepdims=True), wavelets, decim=step)


@checks_types
def tfr_table(tfrs: Mapping[str, AverageTFRArray], *, mean_as: str | None = None) -> pd.DataFrame:
    """Turn time-frequency representations (TFRs) into one long table.

    This is the table that ``plot`` and the report take for the readouts ``"power"`` and ``"coherence"``.

    Parameters
    ----------
    tfrs : mapping of str to mne.time_frequency.AverageTFR
        The TFRs by their kind, as ``oscillatory_power`` returns them.
    mean_as : str, optional
        If given, the channels are averaged, and their mean gets this name. By default each is kept.

    Returns
    -------
    pandas.DataFrame
        The columns are ``kind``, ``channel``, ``frequency`` (Hz), ``time`` (s) and ``value``. Values are
        rounded to five decimals. Where half or more of a channel's values at one frequency are under 0.001
        in size, as for power in V², all of them are kept exactly.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import readouts
    >>> info, data = mne.create_info(["C3", "C4"], 100, "eeg"), np.array([[[1.0]], [[3.0]]])  # simulated
    >>> tfr = mne.time_frequency.AverageTFRArray(info, data, times=np.array([0.1]), freqs=np.array([10.0]))
    >>> readouts.tfr_table({"total": tfr}, mean_as="central").to_dict("records")
    [{'kind': 'total', 'channel': 'central', 'frequency': 10.0, 'time': 0.1, 'value': 2.0}]
    """
    tables = []
    for kind, tfr in tfrs.items():
        names, data = ([mean_as], tfr.data.mean(axis=0)) if mean_as else (tfr.ch_names, tfr.data)
        index = pd.MultiIndex.from_product(
            [[kind], names, tfr.freqs, tfr.times.round(6)], names=["kind", "channel", "frequency", "time"]
        )
        is_large = np.mean(np.abs(data) >= _SMALLEST_ROUNDED, axis=-1, keepdims=True) > 0.5
        values = np.where(is_large, data.round(DECIMALS), data)
        tables.append(pd.DataFrame({"value": values.ravel()}, index).reset_index())
    return pd.concat(tables, ignore_index=True)
