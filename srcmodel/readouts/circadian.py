"""Melatonin onset and circadian phase (Gaggioni et al. 2018)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srcmodel.support.errors import InputError

PHASE_BINS = (-150, -60, 0, 30, 75, 135, 165, 210)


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
