"""The response's local strength and variability over time, for sensors or ROI trials."""

import mne
import numpy as np
import pandas as pd

from srcmodel.readouts.picking import Channels, picked, samples


def local_field_amplitude(evoked: mne.Evoked, channels: Channels) -> pd.DataFrame:
    """`time` and `amplitude`: the RMS of the channels, in the reference that the response has."""
    return pd.DataFrame(
        {
            "time": evoked.times,
            "amplitude": np.sqrt(np.mean(evoked.get_data(picked(evoked, channels)) ** 2, axis=0)),
        }
    )


def trial_variability(
    epochs: mne.BaseEpochs, channels: Channels = None, *, baseline: tuple[float, float] = (-0.3, -0.02)
) -> pd.DataFrame:
    """`time`, the `sd` across trials (RMS over channels), and that `relative` to the baseline's."""
    sd = np.sqrt(epochs.get_data(picked(epochs, channels)).var(axis=0, ddof=1).mean(axis=0))
    return pd.DataFrame(
        {
            "time": epochs.times,
            "sd": sd,
            "relative": sd / sd[samples(epochs, baseline, "The baseline of the variability")].mean(),
        }
    )
