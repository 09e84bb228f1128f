"""Up- and down-states of the sleep slow oscillation (Bergmann et al. 2012)."""

from collections.abc import Sequence

import mne
import numpy as np
import pandas as pd
from scipy import signal

from srcmodel.readouts.picking import picked, samples
from srcmodel.support.errors import InputError

_UPDATE_SECONDS, _MEMORY_SECONDS = 0.5, 3.0
_BLANKED = (-0.005, 0.02)


def detect_slow_oscillations(
    raw: mne.io.BaseRaw,
    channel: str = "C3",
    *,
    reference: Sequence[str] = (),
    pulses: Sequence[float] = (),
    thresholds: tuple[float, float] = (35e-6, -75e-6),
    band: tuple[float, float] = (0.16, 2),
    refractory: tuple[float, float] = (3.1, 1.5),
) -> pd.DataFrame:
    """Replay the online detector: `onset` (s from the first sample), `state`, `stimulated`, `threshold` (V).

    It uses only the past. Up- and down-states alternate, each at a threshold crossing, and every second
    one of each kind is stimulated. Twice a second the thresholds become the extremes of the last 3 s,
    where those pass the defaults. `refractory` follows a stimulated and an unstimulated detection.
    reference: channels whose mean is subtracted (the paper's were the earlobes).
    pulses: times of real pulses, over which the signal is held.
    """
    sfreq, data = raw.info["sfreq"], raw.get_data(picked(raw, [channel, *reference]))
    trace = data[0] - (data[1:].mean(axis=0) if reference else 0)
    for start, stop in (np.add.outer(pulses, _BLANKED) * sfreq).round().astype(int).clip(1, len(trace)):
        trace[start:stop] = trace[start - 1]
    trace = signal.sosfilt(signal.butter(1, band, "bandpass", fs=sfreq, output="sos"), trace - trace[0])

    found: list[dict] = []
    step, ready = round(_UPDATE_SECONDS * sfreq), 0
    for start in range(step, len(trace), step):
        past, is_up = trace[max(start - round(_MEMORY_SECONDS * sfreq), 0) : start], len(found) % 2 == 0
        sign, level = (1, max(thresholds[0], past.max())) if is_up else (-1, min(thresholds[1], past.min()))
        is_beyond = sign * trace[start - 1 : start + step] > sign * level
        crossings = start + np.flatnonzero(is_beyond[1:] & ~is_beyond[:-1])
        if len(crossings := crossings[crossings >= ready]):
            is_stimulated = len(found) // 2 % 2 == 0
            found.append(
                {
                    "onset": crossings[0] / sfreq,
                    "state": "up" if is_up else "down",
                    "stimulated": is_stimulated,
                    "threshold": level,
                }
            )
            ready = crossings[0] + round(refractory[not is_stimulated] * sfreq)
    return pd.DataFrame(found, columns=["onset", "state", "stimulated", "threshold"])


def subtract_unstimulated(stimulated: mne.BaseEpochs, unstimulated: mne.BaseEpochs) -> mne.Evoked:
    """The response less the oscillation it rode on: equally many of each, the nearest in time, of one state."""
    a, b = stimulated.copy(), unstimulated.copy()
    mne.epochs.equalize_epoch_counts([a, b], method="mintime")
    if not len(a):
        raise InputError("There is no stimulated or no unstimulated event of this state to subtract.")
    return mne.combine_evoked([a.average(), b.average()], [1, -1])


def prepulse_tertiles(
    epochs: mne.BaseEpochs, channel: str = "C3", *, window: tuple[float, float] = (-0.02, -0.005)
) -> pd.DataFrame:
    """For each trial the `potential` (V) just before the pulse and its `state`: low, middle or high."""
    potential = epochs.get_data(picked(epochs, channel))[
        :, 0, samples(epochs, window, "The pre-pulse potential")
    ].mean(axis=1)
    thirds = 3 * np.argsort(np.argsort(potential)) // len(potential)
    return pd.DataFrame(
        {
            "trial": range(len(potential)),
            "potential": potential,
            "state": np.array(["low", "middle", "high"])[thirds],
        }
    )
