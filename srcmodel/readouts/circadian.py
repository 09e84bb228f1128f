"""Melatonin onset and circadian phase.

Both follow Gaggioni et al. 2018, NeuroImage, doi:10.1016/j.neuroimage.2018.03.055.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srcmodel.support.arguments import checks_types
from srcmodel.support.errors import InputError
from srcmodel.support.notes import log

PHASE_BINS = (-150, -60, 0, 30, 75, 135, 165, 210)
_FARTHEST_FROM_BIN = 45  # degrees


@checks_types
def melatonin_onset(
    hours: ArrayLike, levels: ArrayLike, *, waking: float | None = None, share: float = 0.2
) -> float:
    """Find the dim-light melatonin onset (DLMO), the time at which melatonin starts its evening rise.

    The method follows Gaggioni et al. 2018. The onset is where the last rise before the highest sample passes
    this level, by linear interpolation::

        baseline + share x (maximum - baseline)

    The baseline is the median from 5 to 10 hours after waking. The maximum is the median of the three
    highest samples from 5 hours after waking on, and must exceed twice the baseline.

    Parameters
    ----------
    hours : array_like
        The time of each sample, in hours. They rise steadily: 01:00 after 23:00 is 25. At least one sample
        must lie in the baseline, and three after it.
    levels : array_like
        The melatonin level of each sample, in any unit. Samples that are NaN are left out.
    waking : float, optional
        The time of waking, in hours on the same clock. By default it is that of the first valid sample.
    share : float, default 0.2
        The share of the way from baseline to maximum that marks the onset, above 0 and up to 1.

    Returns
    -------
    float
        The onset, in hours on the same clock.

    Examples
    --------
    >>> from srcmodel import readouts
    >>> hours = [8, 14, 16, 18, 20, 22, 24, 26, 28]
    >>> levels = [2, 2, 2, 2, 2, 22, 52, 52, 52]  # simulated: the onset's level is 2 + 0.2 x 50 = 12
    >>> round(readouts.melatonin_onset(hours, levels), 2)
    21.0
    """
    if not 0 < share <= 1:
        raise InputError(f"`share` must be above 0 and up to 1, not {share}. For 20%, give 0.2.")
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


@checks_types
def circadian_phase(
    hours: ArrayLike, onset: ArrayLike, *, bins: Sequence[float] = PHASE_BINS
) -> pd.DataFrame:
    """Convert clock times to circadian phase, and give each its nearest bin.

    The phase is ``15 x (hours - onset)`` in degrees, so it is 0 at melatonin onset. It is not wrapped to a
    circle, because the bins span a whole day: with an onset at 22:00, -150° is the noon before it and 210°
    the noon after. So 12 is the noon before, and the noon after is 36.

    A time that could mean either day is taken as given, and marked ``ambiguous``. If several times are given and
    one is ambiguous, a warning is logged, unless another time reaches 24 and so shows that the times count on past
    midnight. An ambiguous onset gets the warning in either case.

    Parameters
    ----------
    hours : float or array_like
        The time of each recording or trial, in hours. Count on past midnight (23, 24, 25).
    onset : float or array_like
        The melatonin onset, in hours on the same clock: one for all times, or one for each. An onset at
        00:30 in the following night is 24.5.
    bins : sequence of float, default (-150, -60, 0, 30, 75, 135, 165, 210)
        The centres of the bins, in degrees. The defaults are those of Gaggioni et al. 2018.

    Returns
    -------
    pandas.DataFrame
        One row for each time. The columns are:

        - ``hours``: the time as given.
        - ``phase``: in degrees.
        - ``bin``: the nearest centre, or NaN for a phase over 45° from every centre.
        - ``ambiguous``: whether a time under 24, or an onset under 12, would give a bin if it meant the
          next day.

    Examples
    --------
    >>> from srcmodel import readouts
    >>> table = readouts.circadian_phase([12, 22.5, 27, 45], onset=22)  # simulated times
    >>> table["phase"].tolist(), table["bin"].tolist()
    ([-150.0, 7.5, 75.0, 345.0], [-150.0, 0.0, 75.0, nan])
    >>> readouts.circadian_phase([10, 34], onset=22)[["bin", "ambiguous"]].to_dict("list")  # 10:00, twice
    {'bin': [-150.0, 165.0], 'ambiguous': [True, False]}
    """
    times, onsets = np.broadcast_arrays(np.atleast_1d(np.asarray(hours, float)), np.asarray(onset, float))
    table, is_unresolved = phases_and_ambiguities(times, onsets, bins)
    if len(table) > 1 and is_unresolved.any():  # a single time cannot show how the user counts
        first = is_unresolved.argmax()
        log.warning(
            f"{is_unresolved.sum()} of {len(table)} times could lie on either side of the melatonin onset: "
            f"{times[first]:g} h with an onset at {onsets[first]:g} h is taken as {table['phase'][first]:g}°. "
            "Times and onsets must count on past midnight: 10:00 on the next day is 34."
        )
    return table


def phases_and_ambiguities(
    times: np.ndarray, onsets: np.ndarray, bins: Sequence[float] = PHASE_BINS
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the table of `circadian_phase`, and which of its ambiguous rows deserve a warning.

    An ambiguous time needs none if another time reaches 24, which shows that the user counts on past midnight.
    """
    phase = 15 * (times - onsets)
    may_be_later = (times >= 0) & (times < 24) & np.isfinite(_nearest(phase + 360, bins))
    onset_may_be_later = (onsets >= 0) & (onsets < 12) & np.isfinite(_nearest(phase - 360, bins))
    is_ambiguous = may_be_later | onset_may_be_later
    table = pd.DataFrame(
        {"hours": times, "phase": phase, "bin": _nearest(phase, bins), "ambiguous": is_ambiguous}
    )
    return table, (may_be_later & ~np.any(times >= 24)) | onset_may_be_later


def _nearest(phase: np.ndarray, bins: Sequence[float]) -> np.ndarray:
    gaps = np.abs(phase[:, None] - bins)
    return np.where(gaps.min(axis=1) <= _FARTHEST_FROM_BIN, np.array(bins)[gaps.argmin(axis=1)], np.nan)
