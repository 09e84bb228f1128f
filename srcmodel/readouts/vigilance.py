"""The waking EEG and lapses of vigilance (Gaggioni et al. 2018)."""

from collections.abc import Mapping

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srcmodel.readouts.picking import Channels, picked
from srcmodel.support.errors import InputError

WAKING_BANDS = {
    "delta": (0.75, 4),
    "theta": (4.5, 7.5),
    "alpha": (8, 12),
    "sigma": (12.5, 18),
    "beta": (18.5, 30),
}


def relative_band_power(
    raw: mne.io.BaseRaw, *, channels: Channels = None, bands: Mapping[str, tuple[float, float]] = WAKING_BANDS
) -> pd.DataFrame:
    """Each `band`'s `share` of the power in all of them, by Welch's method:
    4 s windows, 2 s overlap, bad spans skipped.
    """
    length = round(4 * raw.info["sfreq"])
    if raw.n_times < length:
        raise InputError("Band power needs at least 4 s of continuous data.")
    spectrum = raw.compute_psd(
        "welch", picks=picked(raw, channels), n_fft=length, n_overlap=length // 2, verbose="error"
    )
    density, frequencies = spectrum.get_data(picks="all").mean(axis=0), spectrum.freqs.round(3)
    power = np.array(
        [density[(frequencies >= low) & (frequencies <= high)].sum() for low, high in bands.values()]
    )
    return pd.DataFrame({"band": list(bands), "share": power / power.sum()})


def near_lapse(pulse_times: ArrayLike, lapses: ArrayLike, *, margin: float = 1.0) -> np.ndarray:
    """Which pulses fall in, or under `margin` seconds from, a lapse (start, stop). Drop them with `epochs[~near]`."""
    times, (starts, stops) = (
        np.asarray(pulse_times, float)[:, None],
        np.asarray(lapses, float).reshape(-1, 2).T,
    )
    return ((times > starts - margin) & (times < stops + margin)).any(axis=1)
