"""Robust averaging that leaves every later step working on plain means."""

import numpy as np


def trimmed_pseudo_trials(trials: np.ndarray, trim: float) -> np.ndarray:
    """Trials whose mean is the trimmed mean and whose spread gives its standard error.

    Each is the trimmed mean plus the winsorised trial's deviation over the share of trials
    kept, which is Tukey and McLaughlin's estimate of that error. Trials are the first axis.
    """
    n, cut = len(trials), int(trim * len(trials))
    ordered = np.sort(trials, axis=0)
    winsorised = trials.clip(ordered[cut], ordered[n - cut - 1])
    winsorised -= winsorised.mean(axis=0)
    return ordered[cut : n - cut].mean(axis=0) + winsorised * (n / (n - 2 * cut))
