"""The uncorrected z-score threshold of Gaggioni et al. (2018, NeuroImage, doi:10.1016/j.neuroimage.2018.03.055)."""

import numpy as np

from srcmodel.inverse.estimate import standardised
from srcmodel.inverse.problem import Problem, Solution
from srcmodel.settings.settings import Settings
from srcmodel.significance.marked import Marked
from srcmodel.support.remarks import Remarks

_N_SURROGATES = 20  # they serve only the warning about false alarms


def mark(problem: Problem, solution: Solution, settings: Settings, threshold: float | None = None) -> Marked:
    """Mark where the current J has |J - baseline mean| > threshold x baseline SD.

    With a sham, J is the difference of the currents. A difference of z-scores would keep part of
    a shared effect, because the two baselines never have quite the same SD.
    """
    response, is_cortex = problem.response, ~problem.model.grid.is_wall
    kernel = solution.kernel * is_cortex[:, None]

    def rule(baseline: np.ndarray, window: np.ndarray) -> np.ndarray:
        """Return the matrix (sources x samples) of baseline-corrected data (rank x samples)."""
        z = standardised(kernel, baseline) @ window
        return np.abs(z) > settings.threshold

    significant = rule(response.data[:, response.baseline], response.data[:, response.window])
    if threshold is not None:  # this response has been tested before, and has had the warning
        return Marked(significant, threshold=threshold)

    shares = []
    for baseline, window in problem.noise.surrogates(_N_SURROGATES, np.random.default_rng(settings.seed)):
        alarms = rule(baseline, window)[is_cortex]
        shares.append((alarms.any(), alarms.any(axis=1).mean(), alarms.mean()))
    runs, sources, entries = np.mean(shares, axis=0)

    on_noise = {"runs": round(runs, 3), "sources": round(sources, 4), "cells": round(entries, 5)}
    warning = (
        f"The z > {settings.threshold:g} rule is not corrected for the number of sources and samples. On "
        f"{_N_SURROGATES} noise-only versions of this recording it fired in {runs:.0%}, marking on average "
        f"{sources:.0%} of the sources and {entries:.2%} of all source-time samples. "
        "The `calibrated` test is corrected."
    )
    return Marked(significant, Remarks({"rule_on_noise": on_noise}, (warning,)), settings.threshold)
