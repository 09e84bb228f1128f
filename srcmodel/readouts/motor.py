"""Motor evoked potentials (MEPs) and their recruitment curve.

Both follow Noreika et al. 2020, NeuroImage, doi:10.1016/j.neuroimage.2020.117305.
"""

import mne
import numpy as np
import pandas as pd
import scipy  # its slow modules load on first use
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from scipy.special import log_expit

from srcmodel.readouts.picking import picked, samples
from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError

PRESENT_VOLTS = 50e-6


@checks_types
def motor_potentials(
    epochs: mne.BaseEpochs,
    channel: str,
    *,
    window: tuple[float, float] = (0.02, 0.045),
    prior: tuple[float, float] = (-0.1, -0.005),
    prior_limit: float = 50e-6,
) -> pd.DataFrame:
    """Measure the motor evoked potential (MEP) in each trial.

    The amplitude is measured peak to peak, as in Noreika et al. 2020. The rule for the onset is our own. It finds
    the first deflection above 30% of the window's largest, and goes back to where the EMG last left the noise band.
    That band is centred on the mean of the ``prior`` window. Its half-width is 3 standard deviations of that window
    or 5% of the amplitude, whichever is more.

    Parameters
    ----------
    epochs : mne.Epochs
        The trials, with the muscle's electromyogram (EMG) in V.
    channel : str
        The name of the EMG channel.
    window : tuple of float, default (0.02, 0.045)
        The start and stop of the MEP, in s from the pulse. The stop is not included.
    prior : tuple of float, default (-0.1, -0.005)
        The start and stop of the check for earlier muscle activity, in s. The stop is not included.
    prior_limit : float, default 50e-6
        A trial is rejected if the EMG moves by more than this in ``prior``, in V peak to peak.

    Returns
    -------
    pandas.DataFrame
        One row for each trial. The columns are:

        - ``trial``: its index in ``epochs``, from 0.
        - ``amplitude``: peak to peak in the window, in V. It is NaN in a rejected trial.
        - ``latency``: the onset, in s. It can precede the window, and is NaN unless an MEP is present.
          It is also NaN if the onset lies in missing samples, such as a blanked pulse.
        - ``present``: whether the amplitude is at least 50 µV in a trial that is not rejected.
        - ``rejected``: whether the muscle was active beforehand, or ``window`` or ``prior`` holds a NaN or
          infinite sample.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import readouts
    >>> data = np.zeros((2, 1, 200))  # simulated: two trials
    >>> data[0, 0, 124:128] = [1e-4, 3e-4, -2e-4, -1e-4]  # 500 µV from 24 ms on, in the first only
    >>> epochs = mne.EpochsArray(data, mne.create_info(["EMG"], 1000, "emg"), tmin=-0.1, verbose=False)
    >>> readouts.motor_potentials(epochs, "EMG")[["amplitude", "latency", "present"]].round(6).to_dict("list")
    {'amplitude': [0.0005, 0.0], 'latency': [0.024, nan], 'present': [True, False]}
    """
    data = epochs.get_data(picked(epochs, channel))[:, 0]
    data = np.where(np.isfinite(data), data, np.nan)
    before = data[:, samples(epochs, prior, "The check for prior muscle activity")]
    part = samples(epochs, window, "The MEP")
    activity = np.ptp(before, axis=1)
    amplitudes = np.ptp(data[:, part], axis=1)
    is_rejected = (activity > prior_limit) | np.isnan(activity) | np.isnan(amplitudes)
    rectified = np.abs(data - before.mean(axis=1, keepdims=True))
    rows = []
    for trial, trace in enumerate(rectified):
        amplitude = np.nan if is_rejected[trial] else amplitudes[trial]
        is_present = bool(amplitude >= PRESENT_VOLTS)
        latency = np.nan
        if is_present:
            rise = part.start + np.argmax(trace[part] > 0.3 * trace[part].max())
            noise = max(3 * before[trial].std(), 0.05 * amplitude)
            onset = np.flatnonzero(trace[:rise] <= noise)[-1] + 1
            latency = np.nan if np.isnan(trace[onset:rise]).any() else epochs.times[onset]
        rows.append((trial, amplitude, latency, is_present, bool(is_rejected[trial])))
    return pd.DataFrame(rows, columns=["trial", "amplitude", "latency", "present", "rejected"])


@checks_types
def recruitment_curve(intensities: ArrayLike, amplitudes: ArrayLike) -> pd.DataFrame:
    """Fit how the probability of a motor evoked potential (MEP) rises with the intensity.

    A trial has an MEP if its amplitude is at least 50 µV. The logistic curve of Noreika et al. 2020 is fitted to
    the trials by maximum likelihood::

        share = 1 / (1 + exp(-(intensity - threshold) / slope))

    Parameters
    ----------
    intensities : array_like
        The intensity of each trial, in any unit. At least three different ones are needed. Trials with NaN
        are left out.
    amplitudes : array_like
        The peak-to-peak amplitude of each trial, in V, as from ``motor_potentials``. Trials with NaN are
        left out.

    Returns
    -------
    pandas.DataFrame
        One row for each ``intensity``, rising, with the ``share`` of its trials that have an MEP. Three more
        columns hold the fit, the same in each row. They are NaN unless the share rises with the intensity
        (p < 0.05 in a likelihood-ratio test). ``attrs["n_dropped"]`` counts the trials left out.

        - ``threshold``: the intensity at which half of the trials have an MEP.
        - ``slope``: the s of Noreika et al. 2020, in the intensity's unit. A larger one is a shallower curve.
        - ``steepness``: what that paper calls the slope. It is that of the line between the shares 0.4 and
          0.6, which is ``0.2 / (2 s ln 1.5)`` for each unit of intensity.

    Examples
    --------
    >>> import numpy as np
    >>> from srcmodel import readouts
    >>> has_mep = np.concatenate([np.arange(10) < count for count in (1, 5, 9)])  # simulated: 30 trials
    >>> table = readouts.recruitment_curve(np.repeat([40, 50, 60], 10), 200e-6 * has_mep)
    >>> table["share"].tolist(), round(float(table["threshold"][0]), 1)
    ([0.1, 0.5, 0.9], 50.0)
    """
    x, amplitudes = np.asarray(intensities, float), np.asarray(amplitudes, float)
    if x.shape != amplitudes.shape:
        raise InputError(
            f"A recruitment curve needs one intensity for each amplitude, not {x.size} for {amplitudes.size}. "
            "Give both for every trial, with NaN where one is missing."
        )
    is_known = np.isfinite(x) & np.isfinite(amplitudes)
    x, has_mep = x[is_known], amplitudes[is_known] >= PRESENT_VOLTS
    if len(np.unique(x)) < 3:
        raise InputError("A recruitment curve needs trials at three or more intensities.")
    z, signs = (x - x.mean()) / x.std(), 2 * has_mep - 1

    def negative_log_likelihood(coefficients: np.ndarray, predictor: np.ndarray) -> float:
        return -log_expit(signs * (coefficients[0] + coefficients[1] * predictor)).sum()

    bounds = [(-50, 50), (0, 50)]
    flat = minimize(negative_log_likelihood, [0, 0], args=(np.zeros_like(z),), bounds=bounds)
    rising = minimize(negative_log_likelihood, [0, 0], args=(z,), bounds=bounds)
    is_found = scipy.stats.chi2.sf(2 * (flat.fun - rising.fun), 1) < 0.05
    slope = x.std() / rising.x[1] if is_found else np.nan
    table = pd.DataFrame({"intensity": x, "share": has_mep}).groupby("intensity", as_index=False).mean()
    table = table.assign(
        threshold=x.mean() - rising.x[0] * slope, slope=slope, steepness=0.1 / (slope * np.log(1.5))
    )
    table.attrs["n_dropped"] = int(np.sum(~is_known))
    return table
