"""Time-frequency maps as tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from mne.time_frequency import AverageTFRArray

DECIMALS = 5
_SMALLEST_ROUNDED = 1e-3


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
