"""Time courses of the response's local field amplitude and of its variability across trials."""

import mne
import numpy as np
import pandas as pd

from srcmodel.readouts.picking import Channels, picked, samples
from srcmodel.support.arguments import checks_types


@checks_types
def local_field_amplitude(evoked: mne.Evoked, channels: Channels) -> pd.DataFrame:
    """Compute the local mean field amplitude (LMFA): the response's strength at a group of channels, over time.

    It is the root mean square of the channels at each time, in the reference that the response has.
    Neither the channels' mean nor a baseline is subtracted.

    Parameters
    ----------
    evoked : mne.Evoked
        The average response.
    channels : str or sequence of str or None
        The channels, usually those near the coil. None takes the good EEG channels, or all if there are none.

    Returns
    -------
    pandas.DataFrame
        One row for each sample, with its ``time`` in s and the ``amplitude`` in the data's unit (V for EEG).

    Examples
    --------
    >>> import mne
    >>> from srcmodel import readouts
    >>> data = [[0, 2e-6, 1e-6], [0, -2e-6, 7e-6]]  # simulated: two channels, three samples
    >>> evoked = mne.EvokedArray(data, mne.create_info(["C3", "C1"], 1000, "eeg"))
    >>> (readouts.local_field_amplitude(evoked, ["C3", "C1"])["amplitude"] * 1e6).round(2).tolist()
    [0.0, 2.0, 5.0]
    """
    amplitude = np.sqrt(np.mean(evoked.get_data(picked(evoked, channels)) ** 2, axis=0))
    return pd.DataFrame({"time": evoked.times, "amplitude": amplitude})


@checks_types
def trial_variability(
    epochs: mne.BaseEpochs, channels: Channels = None, *, baseline: tuple[float, float] = (-0.3, -0.02)
) -> pd.DataFrame:
    """Compute how much the trials differ from each other, over time.

    The sample standard deviation (SD) across trials is taken at each channel and time. The channels are
    then combined by their root mean square.

    Parameters
    ----------
    epochs : mne.Epochs
        Two or more trials, of sensors or regions.
    channels : str or sequence of str, optional
        The channels to use. By default these are the good EEG channels, or all if there are none.
    baseline : tuple of float, default (-0.3, -0.02)
        The start and stop of the baseline, in s. The stop is not included.

    Returns
    -------
    pandas.DataFrame
        One row for each sample. The columns are ``time`` in s, ``sd`` in the data's unit (V for EEG), and
        ``relative``, which is the SD divided by its mean over the baseline.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import readouts
    >>> data = np.random.default_rng(0).normal(0, 1e-5, (200, 1, 60))  # simulated: 200 trials
    >>> data[..., 30:] /= 2  # the spread halves at the pulse
    >>> epochs = mne.EpochsArray(data, mne.create_info(["C3"], 100, "eeg"), tmin=-0.3, verbose=False)
    >>> round(float(readouts.trial_variability(epochs).query("time > 0")["relative"].mean()), 1)
    0.5
    """
    sd = np.sqrt(epochs.get_data(picked(epochs, channels)).var(axis=0, ddof=1).mean(axis=0))
    baseline_sd = sd[samples(epochs, baseline, "The baseline of the variability")].mean()
    return pd.DataFrame({"time": epochs.times, "sd": sd, "relative": sd / baseline_sd})
