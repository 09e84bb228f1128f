"""Band power after the pulse against a resting recording (Manganotti et al. 2013)."""

from collections.abc import Mapping

import mne
import numpy as np
import pandas as pd

from srcmodel.readouts.picking import Channels, picked, samples
from srcmodel.readouts.wavelets import morlet, output_times
from srcmodel.support.errors import InputError

MANGANOTTI_BANDS = {
    "delta": (1, 4, 4),
    "theta": (4, 8, 8),
    "alpha": (7, 12, 12),
    "beta": (15, 22, 22),
}  # Hz, Hz, cycles


def power_against_rest(
    epochs: mne.BaseEpochs,
    rest: mne.io.BaseRaw,
    *,
    channels: Channels = None,
    bands: Mapping[str, tuple[int, int, float]] = MANGANOTTI_BANDS,
    window: tuple[float, float] | None = None,
) -> pd.DataFrame:
    """`band`, `channel`, `time`, `percent` of the resting power (Manganotti et al. 2013). Each band has its own cycles.

    The rest is cut into pieces as long as the epochs and compared sample by sample, so that the
    epochs' edges, which wavelets this long always reach, weaken both alike.
    window: cut the epochs to it first, so that the pulse cannot spread into it. The paper's is 0.13 to 2.13 s.
    """
    if window:
        samples(epochs, window, "The power against rest")
        epochs = epochs.copy().crop(max(window[0], epochs.tmin), min(window[1], epochs.tmax))
    if rest.info["sfreq"] != epochs.info["sfreq"] or rest.n_times < 2 * len(epochs.times):
        raise InputError(
            "The resting recording must have the epochs' sampling rate and be at least two epochs long."
        )
    pieces = mne.make_fixed_length_epochs(
        rest, len(epochs.times) / rest.info["sfreq"], preload=True, verbose="error"
    )
    (times, step), tables = output_times(epochs), []
    for name in picked(epochs, channels):
        for band, (low, high, cycles) in bands.items():
            active, resting = (
                np.mean(
                    np.abs(morlet(each, picked(each, name)[0], range(low, high + 1), cycles, step)) ** 2,
                    axis=(0, 1),
                )
                for each in (epochs, pieces)
            )
            tables.append(
                pd.DataFrame(
                    {"band": band, "channel": name, "time": times, "percent": 100 * active / resting}
                )
            )
    return pd.concat(tables, ignore_index=True)
