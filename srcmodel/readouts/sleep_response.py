"""The components of the TMS-evoked potential in sleep.

They are measured as by Bergmann et al. 2012, Journal of Neuroscience 32, 243.
"""

from collections.abc import Mapping, Sequence

import mne
import numpy as np
import pandas as pd
import scipy  # its slow modules load on first use

from anatomy.electrodes.positions import good_eeg_names, name_key
from srcmodel.readouts.peaks import SLEEP_PEAKS
from srcmodel.readouts.picking import picked, samples
from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError
from srcmodel.support.windows import half_open

_EARS = (("m1", "m2"), ("tp9", "tp10"), ("a1", "a2"))
_FAST = ("P40", "N120", "P180")
_FAST_ABOVE_HZ = 4.0


def mastoids(info: mne.Info, pairs: Sequence[tuple[str, str]] = _EARS) -> tuple[str, ...]:
    """Return the first of the pairs whose two channels are both good, or an empty tuple."""
    return next((pair for pair in pairs if set(pair) <= set(map(name_key, good_eeg_names(info)))), ())


@checks_types
def sleep_components(
    evoked: mne.Evoked,
    *,
    reference: Sequence[str] | None = None,
    latencies: Mapping[str, float] | None = None,
    channel: str = "C3",
    baseline: tuple[float, float] = (-0.05, 0.0),
) -> pd.DataFrame:
    """Measure the five components of the response in sleep, at every good EEG channel.

    The components are P40, N120, P180, N400 and P1000, as in Bergmann et al. 2012. Each is the maximum (P)
    or minimum (N) between the latencies of its two neighbours; the search starts at 20 ms for the first and
    stops at 1300 ms for the last. The first three are measured after a high-pass filter at 4 Hz. An extreme is
    always found, even in noise.

    Parameters
    ----------
    evoked : mne.Evoked
        The average response. It must run from the baseline to 1.3 s.
    reference : sequence of str, optional
        The channels whose mean is subtracted. By default these are the mastoids: M1 and M2, or else TP9 and
        TP10, or else A1 and A2.
    latencies : mapping of str to float, optional
        The latency of each of the five components in the group's average, in s. By default they are this
        response's own at ``channel``, within the windows of ``SLEEP_PEAKS``.
    channel : str, default "C3"
        The channel at which the latencies are found if they are not given.
    baseline : tuple of float, default (-0.05, 0.0)
        The start and stop of the baseline of N400 and P1000, in s. The stop is not included. The three
        filtered components are measured from zero.

    Returns
    -------
    pandas.DataFrame
        One row for each ``component`` and ``channel``, with its ``latency`` in s and ``amplitude`` in V.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from srcmodel import readouts
    >>> times = np.arange(-50, 750) / 500
    >>> wave = -40e-6 * np.exp(-(((times - 0.45) / 0.1) ** 2))  # simulated: -40 µV at 450 ms
    >>> info = mne.create_info(["C3", "M1", "M2"], 500, "eeg")
    >>> table = readouts.sleep_components(mne.EvokedArray([wave, 0 * wave, 0 * wave], info, tmin=-0.1))
    >>> table.query("component == 'N400' and channel == 'C3'").round(6).to_dict("records")
    [{'component': 'N400', 'channel': 'C3', 'latency': 0.45, 'amplitude': -4e-05}]
    """
    names = picked(evoked, None)
    samples(evoked, (SLEEP_PEAKS["P40"][0], SLEEP_PEAKS["P1000"][1]), "The sleep components")
    waves = sleep_waves(evoked, reference, baseline)
    if latencies is None:
        row = names.index(picked(evoked, channel)[0])
        latencies = {
            name: _extreme(waves[name][row : row + 1], evoked.times, name, window)[0][0]
            for name, window in SLEEP_PEAKS.items()
        }
    edges = [SLEEP_PEAKS["P40"][0], *(latencies[name] for name in SLEEP_PEAKS), SLEEP_PEAKS["P1000"][1]]
    tables = []
    for name, *window in zip(SLEEP_PEAKS, edges[:-2], edges[2:], strict=True):
        latency, amplitude = _extreme(waves[name], evoked.times, name, window)
        tables.append(
            pd.DataFrame({"component": name, "channel": names, "latency": latency, "amplitude": amplitude})
        )
    return pd.concat(tables, ignore_index=True)


def sleep_waves(
    evoked: mne.Evoked, reference: Sequence[str] | None = None, baseline: tuple[float, float] = (-0.05, 0.0)
) -> dict[str, np.ndarray]:
    """Return, for each component, the re-referenced signals (channels x samples) in which it is measured."""
    if not (reference := reference or mastoids(evoked.info)):
        raise InputError(
            "The sleep components are measured against the mastoids, but there is no M1 and M2, "
            "TP9 and TP10, or A1 and A2."
        )
    slow = evoked.get_data(picked(evoked, None)) - evoked.get_data(picked(evoked, reference)).mean(axis=0)
    # A filter of order 4, run forwards and backwards, has the paper's slope of 48 dB per octave.
    high_pass = scipy.signal.butter(4, _FAST_ABOVE_HZ, "highpass", fs=evoked.info["sfreq"], output="sos")
    fast = scipy.signal.sosfiltfilt(high_pass, slow)
    before = samples(evoked, baseline, "The baseline of the sleep components")
    slow -= slow[:, before].mean(axis=1, keepdims=True)
    return {name: fast if name in _FAST else slow for name in SLEEP_PEAKS}


def _extreme(
    waves: np.ndarray, times: np.ndarray, name: str, window: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    """Return each channel's latency and amplitude at its maximum in the window (its minimum for an N component)."""
    part = half_open(times, *window)
    peaks = part.start + np.argmax(-waves[:, part] if name.startswith("N") else waves[:, part], axis=1)
    return times[peaks], waves[np.arange(len(waves)), peaks]
