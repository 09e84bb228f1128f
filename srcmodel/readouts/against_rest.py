"""Band power after the pulse, as a percentage of that in a resting recording."""

from collections.abc import Mapping

import mne
import numpy as np
import pandas as pd

from srcmodel.readouts.picking import Channels, picked, samples
from srcmodel.readouts.wavelets import morlet, output_times
from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError

# The lowest and highest frequency in Hz, and the wavelets' number of cycles.
MANGANOTTI_BANDS = {"delta": (1, 4, 4), "theta": (4, 8, 8), "alpha": (7, 12, 12), "beta": (15, 22, 22)}


@checks_types
def power_against_rest(
    epochs: mne.BaseEpochs,
    rest: mne.io.BaseRaw,
    *,
    channels: Channels = None,
    bands: Mapping[str, tuple[int, int, float]] = MANGANOTTI_BANDS,
    window: tuple[float, float] | None = None,
) -> pd.DataFrame:
    """Express band power around the pulse as a percentage of the resting power.

    The measure follows Manganotti et al. 2013 (Frontiers in Human Neuroscience 7, 767). Morlet wavelet power is
    averaged over the trials and over each band's frequencies, in steps of 1 Hz::

        percent = 100 x power after the pulse / power at rest

    Wavelets this long always reach the epochs' edges, which lowers the power. The resting recording is therefore
    cut into segments as long as the epochs and compared sample by sample, so that both lose the same.

    Parameters
    ----------
    epochs : mne.Epochs
        The trials.
    rest : mne.io.Raw
        The resting recording, at the same sampling rate and at least two epochs long. Give it the same
        reference and filters. Segments with a span annotated as bad are left out.
    channels : str or sequence of str, optional
        The channels to use. By default these are the good EEG channels, or all if there are none.
    bands : mapping of str to tuple, optional
        For each band, its lowest and highest frequency in whole Hz, and its wavelets' number of cycles.
        The defaults are delta (1, 4, 4), theta (4, 8, 8), alpha (7, 12, 12) and beta (15, 22, 22).
    window : tuple of float, optional
        The start and stop, in s, to which the epochs are cut first, so that the pulse cannot spread into
        them. The paper's is (0.13, 2.13). By default the whole epochs are used.

    Returns
    -------
    pandas.DataFrame
        The columns are ``band``, ``channel``, ``time`` (in s, about every 10 ms) and ``percent``, which is
        100 where the power equals that at rest.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import readouts
    >>> wave, info = 1e-5 * np.sin(2 * np.pi * 10 * np.arange(800) / 100), mne.create_info(["C3"], 100, "eeg")
    >>> rest = mne.io.RawArray([wave], info, verbose=False)  # simulated
    >>> epochs = mne.EpochsArray(2 * wave.reshape(4, 1, 200), info, verbose=False)  # twice the amplitude
    >>> table = readouts.power_against_rest(epochs, rest, bands={"alpha": (7, 12, 12)})
    >>> round(float(table["percent"].mean()))
    400
    """
    if window:
        samples(epochs, window, "The power against rest")
        epochs = epochs.copy().crop(max(window[0], epochs.tmin), min(window[1], epochs.tmax))
    if rest.info["sfreq"] != epochs.info["sfreq"] or rest.n_times < 2 * len(epochs.times):
        raise InputError(
            "The resting recording must have the epochs' sampling rate and be at least two epochs long."
        )
    segments = mne.make_fixed_length_epochs(
        rest, len(epochs.times) / rest.info["sfreq"], preload=True, verbose="error"
    )
    times, step = output_times(epochs)

    def mean_power(trials: mne.BaseEpochs, channel: str, band: str) -> np.ndarray:
        low, high, cycles = bands[band]
        coefficients = morlet(trials, picked(trials, channel)[0], range(low, high + 1), cycles, step)
        return np.mean(np.abs(coefficients) ** 2, axis=(0, 1))

    tables = []
    for name in picked(epochs, channels):
        for band in bands:
            percent = 100 * mean_power(epochs, name, band) / mean_power(segments, name, band)
            tables.append(pd.DataFrame({"band": band, "channel": name, "time": times, "percent": percent}))
    return pd.concat(tables, ignore_index=True)
