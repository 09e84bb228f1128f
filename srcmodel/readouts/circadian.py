"""Circadian phase, the waking EEG and lapses of vigilance (Gaggioni et al. 2018)."""

from collections.abc import Mapping, Sequence

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srcmodel.readouts.picking import Channels, picked
from srcmodel.support.errors import InputError

PHASE_BINS = (-150, -60, 0, 30, 75, 135, 165, 210)
WAKING_BANDS = {
    "delta": (0.75, 4),
    "theta": (4.5, 7.5),
    "alpha": (8, 12),
    "sigma": (12.5, 18),
    "beta": (18.5, 30),
}


def melatonin_onset(
    hours: ArrayLike, levels: ArrayLike, *, waking: float | None = None, share: float = 0.2
) -> float:
    """When the rise passes `share` of the way from baseline to maximum, by linear interpolation.

    `hours` rise steadily (01:00 after 23:00 is 25). The baseline is the median from 5 to 10 hours after
    `waking` (by default the first sample), and the maximum is the median of the three highest later samples.
    """
    hours, levels = np.asarray(hours, float), np.asarray(levels, float)
    hours, levels = hours[np.isfinite(levels)], levels[np.isfinite(levels)]
    awake = hours - (hours[:1] if waking is None else waking)
    is_baseline, levels_after = (awake >= 5) & (awake <= 10), np.where(awake >= 5, levels, 0)
    if not is_baseline.any() or np.sum(awake > 10) < 3 or (np.diff(hours) <= 0).any():
        raise InputError(
            "Melatonin needs samples 5 to 10 hours after waking and three later ones, at rising hours. "
            "Count on past midnight (23, 24, 25), and give `waking` if sampling began later."
        )
    baseline, maximum = np.median(levels[is_baseline]), np.sort(levels_after)[-2]
    if maximum <= 2 * baseline:
        raise InputError(
            "Melatonin never rises to twice its baseline, so it has no onset. Check the samples."
        )
    level = baseline + share * (maximum - baseline)
    below = np.flatnonzero(levels[: levels_after.argmax()] < level)[-1]
    return float(np.interp(level, levels[below : below + 2], hours[below : below + 2]))


def circadian_phase(
    hours: ArrayLike, onset: ArrayLike, *, bins: Sequence[float] = PHASE_BINS
) -> pd.DataFrame:
    """`phase` in degrees (15 an hour, 0 at melatonin onset) and the nearest `bin`; NaN beyond 45° from any."""
    phase = np.atleast_1d(15 * (np.asarray(hours, float) - np.asarray(onset, float)))
    gaps = np.abs(phase[:, None] - bins)
    nearest = np.where(gaps.min(axis=1) <= 45, np.array(bins)[gaps.argmin(axis=1)], np.nan)
    return pd.DataFrame(
        {"hours": np.broadcast_to(np.asarray(hours, float), phase.shape), "phase": phase, "bin": nearest}
    )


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
