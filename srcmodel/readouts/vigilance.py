"""Band power of the waking EEG, and lapses of vigilance.

Both follow Gaggioni et al. 2018, NeuroImage, doi:10.1016/j.neuroimage.2018.03.055.
"""

from collections.abc import Mapping

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srcmodel.readouts.picking import Channels, picked
from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError

WAKING_BANDS = {
    "delta": (0.75, 4),
    "theta": (4.5, 7.5),
    "alpha": (8, 12),
    "sigma": (12.5, 18),
    "beta": (18.5, 30),
}


@checks_types
def relative_band_power(
    raw: mne.io.BaseRaw, *, channels: Channels = None, bands: Mapping[str, tuple[float, float]] = WAKING_BANDS
) -> pd.DataFrame:
    """Compute each frequency band's share of the power in continuous EEG.

    The spectrum is estimated by Welch's method (Welch 1967, IEEE Transactions on Audio and Electroacoustics 15, 70),
    with windows of 4 s that overlap by 2 s, and is averaged over the channels. Spans annotated as bad are skipped.

    Parameters
    ----------
    raw : mne.io.Raw
        The continuous recording, at least 4 s long.
    channels : str or sequence of str, optional
        The channels to use. By default these are the good EEG channels, or all if there are none.
    bands : mapping of str to tuple of float, optional
        The lowest and highest frequency of each band, in Hz. Both are included. The defaults are delta
        (0.75 to 4), theta (4.5 to 7.5), alpha (8 to 12), sigma (12.5 to 18) and beta (18.5 to 30).

    Returns
    -------
    pandas.DataFrame
        One row for each ``band``, with its ``share`` of the power in all the bands. The shares sum to 1.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import readouts
    >>> times = np.arange(2000) / 100
    >>> eeg = 1e-5 * (np.sin(2 * np.pi * 6 * times) + 2 * np.sin(2 * np.pi * 10 * times))  # simulated
    >>> raw = mne.io.RawArray([eeg], mne.create_info(["Cz"], 100, "eeg"), verbose=False)
    >>> readouts.relative_band_power(raw).set_index("band")["share"].round(2).to_dict()
    {'delta': 0.0, 'theta': 0.2, 'alpha': 0.8, 'sigma': 0.0, 'beta': 0.0}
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


@checks_types
def near_lapse(pulse_times: ArrayLike, lapses: ArrayLike, *, margin: float = 1.0) -> np.ndarray:
    """Mark the pulses that fall in or near a lapse of vigilance.

    Parameters
    ----------
    pulse_times : array_like
        The time of each pulse, in s.
    lapses : array_like
        The start and stop of each lapse, lapses x 2, in s on the same clock. It may be empty.
    margin : float, default 1.0
        A pulse less than this far from a lapse is near it, in s.

    Returns
    -------
    numpy.ndarray
        One boolean for each pulse, true in or near a lapse. Drop those trials with ``epochs[~near]``.

    Examples
    --------
    >>> from srcmodel import readouts
    >>> near = readouts.near_lapse([2.0, 9.5, 11.0, 14.0], lapses=[(10.0, 12.0)])  # simulated times
    >>> near.tolist()
    [False, True, True, False]
    """
    times = np.asarray(pulse_times, float)[:, None]
    starts, stops = np.asarray(lapses, float).reshape(-1, 2).T
    return ((times > starts - margin) & (times < stops + margin)).any(axis=1)
