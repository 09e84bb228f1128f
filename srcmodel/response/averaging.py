"""The trimmed mean of trials, in a form that lets every later step work with plain means."""

import numpy as np


def trimmed_pseudo_trials(trials: np.ndarray, trim: float) -> np.ndarray:
    """Return pseudo-trials whose mean is the trimmed mean, and whose spread gives its standard error.

        pseudo-trial = trimmed mean + (winsorised trial - winsorised mean) / (fraction of trials kept)

    This is the standard error of Tukey and McLaughlin (1963, Sankhyā A 25, 331). Trials are the first axis.
    """
    n, cut = len(trials), int(trim * len(trials))
    ordered = np.sort(trials, axis=0)
    winsorised = trials.clip(ordered[cut], ordered[n - cut - 1])
    winsorised -= winsorised.mean(axis=0)
    return ordered[cut : n - cut].mean(axis=0) + winsorised * (n / (n - 2 * cut))
