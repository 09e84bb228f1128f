"""Time-frequency power and inter-trial coherence from Morlet wavelets, for trials of sensors or ROIs."""

from collections.abc import Sequence

import mne
import numpy as np
from mne.time_frequency import AverageTFRArray

from srcmodel.readouts.picking import Channels, picked, samples
from srcmodel.readouts.wavelets import morlet, output_times, song_cycles
from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError
from srcmodel.support.notes import log
from srcmodel.support.windows import in_ms

SONG_FREQUENCIES = tuple(range(4, 41))
_WAVELET_SDS = 2  # less than 1% of a wavelet's energy lies beyond this many SDs
_USUAL_END_SECONDS = 0.65  # the end of the analysed window in Song's thesis


@checks_types
def oscillatory_power(
    epochs: mne.BaseEpochs,
    sham: mne.BaseEpochs | None = None,
    *,
    channels: Channels = None,
    frequencies: Sequence[float] = SONG_FREQUENCIES,
    baseline: tuple[float, float] = (-0.5, -0.2),
) -> dict[str, AverageTFRArray]:
    """Compute total, evoked and induced power over time and frequency, as z-scores.

    The total power is the event-related spectral perturbation (ERSP) with single-trial normalisation (Grandchamp
    and Delorme 2011, Frontiers in Psychology 2, 236), as in Song's thesis. The Morlet wavelets have 2.6 cycles at
    4 Hz, rising linearly to 7.1 at 40 Hz. With P a trial's power at one frequency::

        z = mean over the trials of (P - mean of P in the baseline) / (SD of P over the whole trial)

    Induced power is that of the trials minus their average, divided by the same SD. Evoked power is total minus
    induced, so all three share one scale.

    Parameters
    ----------
    epochs : mne.Epochs
        The trials, of sensors or regions. Power is biased near their edges, and a warning says when they
        are too short. From -1 to 1 s is enough for the defaults.
    sham : mne.Epochs, optional
        Sham trials with the same times and channels. Their power is computed in the same way and
        subtracted.
    channels : str or sequence of str, optional
        The channels to use. By default these are the good EEG channels, or all if there are none.
    frequencies : sequence of float, optional
        The frequencies, in Hz. By default they run from 4 to 40 in steps of 1.
    baseline : tuple of float, default (-0.5, -0.2)
        The start and stop of the baseline, in s. Both are included.

    Returns
    -------
    dict of str to mne.time_frequency.AverageTFRArray
        The keys are ``"total"``, ``"evoked"`` and ``"induced"``. Each holds channels x frequencies x times,
        about every 10 ms. Its ``sfreq`` is the rate of those times.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import readouts
    >>> times = np.arange(-200, 200) / 200
    >>> burst = 5e-6 * np.sin(2 * np.pi * 20 * times) * np.exp(-(((times - 0.2) / 0.05) ** 2))
    >>> data = burst + np.random.default_rng(0).normal(0, 1e-6, (20, 1, 400))  # simulated: one phase in all
    >>> epochs = mne.EpochsArray(data, mne.create_info(["C3"], 200, "eeg"), tmin=-1, verbose=False)
    >>> power = readouts.oscillatory_power(epochs, frequencies=[20])
    >>> {kind: bool(each.data.max() > 2) for kind, each in power.items()}
    {'total': True, 'evoked': True, 'induced': False}
    """
    samples(epochs, baseline, "The baseline of the power")
    _warn_of_edges(epochs, min(frequencies), baseline[0])
    names = picked(epochs, channels)
    if sham is not None and not np.array_equal(sham.times, epochs.times):
        raise InputError("The sham's epochs must have the same times as the active ones.")
    times, _ = output_times(epochs)
    power = np.zeros((2, len(names), len(frequencies), len(times)))
    for row, name in enumerate(names):
        power[:, row] += _total_and_induced(epochs, name, frequencies, baseline)
        if sham is not None:
            power[:, row] -= _total_and_induced(sham, name, frequencies, baseline)
    parts = {"total": power[0], "evoked": power[0] - power[1], "induced": power[1]}
    return {kind: _as_tfr(epochs, names, values, frequencies) for kind, values in parts.items()}


def _total_and_induced(
    epochs: mne.BaseEpochs, channel: str, frequencies: Sequence[float], baseline: tuple[float, float]
) -> np.ndarray:
    """Return one channel's total and induced power as z-scores: 2 x frequencies x times."""
    times, step = output_times(epochs)
    coefficients = morlet(epochs, channel, frequencies, song_cycles(frequencies), step)
    total = np.abs(coefficients) ** 2  # trials x frequencies x times
    induced = np.abs(coefficients - coefficients.mean(axis=0)) ** 2
    scaled = np.array([total, induced]) / total.std(axis=2, keepdims=True).clip(1e-300)
    is_baseline = (times >= baseline[0]) & (times <= baseline[1])
    return (scaled - scaled[..., is_baseline].mean(axis=3, keepdims=True)).mean(axis=1)


@checks_types
def inter_trial_coherence(
    epochs: mne.BaseEpochs, *, channels: Channels = None, frequencies: Sequence[float] = SONG_FREQUENCIES
) -> AverageTFRArray:
    """Compute the inter-trial coherence (ITC): how similar the trials' phases are, over time and frequency.

    The coherence, also called the phase-locking factor, is ``abs(mean(exp(i phase)))`` over the trials
    (Tallon-Baudry et al. 1996, Journal of Neuroscience 16, 4240). It uses the Morlet wavelets of
    ``oscillatory_power``, and runs from 0 to 1. Where nothing is locked to the pulse it is about
    ``0.89 / √trials``, so compare only equal numbers of trials.

    Parameters
    ----------
    epochs : mne.Epochs
        The trials, of sensors or regions.
    channels : str or sequence of str, optional
        The channels to use. By default these are the good EEG channels, or all if there are none.
    frequencies : sequence of float, optional
        The frequencies, in Hz. By default they run from 4 to 40 in steps of 1.

    Returns
    -------
    mne.time_frequency.AverageTFRArray
        The coherence: channels x frequencies x times, about every 10 ms. Its ``sfreq`` is their rate.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import readouts
    >>> angles = 2 * np.pi * 10 * np.arange(-200, 200) / 200
    >>> # Simulated: C3 has one phase in all trials, and C4's phases are spread around the circle.
    >>> data = [[np.sin(angles), np.sin(angles + k * np.pi / 4)] for k in range(8)]
    >>> epochs = mne.EpochsArray(data, mne.create_info(["C3", "C4"], 200, "eeg"), tmin=-1, verbose=False)
    >>> readouts.inter_trial_coherence(epochs, frequencies=[10]).data[:, 0, 100].round(2).tolist()  # at 0 s
    [1.0, 0.0]
    """
    names = picked(epochs, channels)
    _, step = output_times(epochs)
    phases = (np.angle(morlet(epochs, name, frequencies, song_cycles(frequencies), step)) for name in names)
    coherence = np.array([np.abs(np.exp(1j * each).mean(axis=0)) for each in phases])
    return _as_tfr(epochs, names, coherence, frequencies)


def _warn_of_edges(epochs: mne.BaseEpochs, lowest: float, baseline_start: float) -> None:
    reach = _WAVELET_SDS * song_cycles([lowest])[0] / (2 * np.pi * lowest)
    if baseline_start - reach < epochs.tmin or epochs.tmax - reach < _USUAL_END_SECONDS:
        log.warning(
            f"At {lowest:g} Hz the wavelet reaches {reach * 1e3:.0f} ms, so the power is biased within that time of "
            f"the edges of these epochs ({in_ms(epochs.tmin, epochs.tmax)}). If the baseline lies there, all of the "
            "power is biased. Cut from -1 to 1 s."
        )


def _as_tfr(
    epochs: mne.BaseEpochs, names: list[str], data: np.ndarray, frequencies: Sequence[float]
) -> AverageTFRArray:
    times, step = output_times(epochs)
    info = mne.pick_info(epochs.info, [epochs.ch_names.index(name) for name in names])
    # MNE lets only its own methods change `sfreq`, so a dummy Evoked is decimated to get the info.
    info = (
        mne.EvokedArray(np.zeros((len(names), 1)), info, verbose="error").decimate(step, verbose="error").info
    )
    return AverageTFRArray(info, data, times, np.array(frequencies, float), nave=len(epochs), method="morlet")
