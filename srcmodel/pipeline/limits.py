"""Refuse what cannot be done with a response, before any of the work begins."""

import numpy as np

from srcmodel.indices.lempel_ziv import MOST_CELLS
from srcmodel.response.evoked import FEWEST_TRIALS, Response
from srcmodel.response.time_grid import grid_times
from srcmodel.settings.settings import Settings
from srcmodel.significance.differences import FEWEST_PERMUTATIONS
from srcmodel.support.errors import InputError

_MOST_EPOCH_CELLS = 500_000_000  # 2 GB of source estimate
_FEWEST_SPLITS = 5
_ROUNDING = 1e-5  # of a file in single precision


def refuse_impossible(response: Response, n_sources: int, settings: Settings) -> None:
    for part, times, most in (
        ("epoch", response.times, _MOST_EPOCH_CELLS),
        ("response window", response.window_times, MOST_CELLS),
        ("response window, on ReC's time grid,", grid_times(*response.window_edges), MOST_CELLS),
    ):
        if n_sources * len(times) > most:
            raise InputError(
                f"The {part} has {len(times):,} samples; the limit with {n_sources} sources is "
                f"{most // n_sources:,}. Crop or resample the recording."
            )
    sizes = [np.abs(each.average).max() for each in response.conditions]
    if len(sizes) == 2 and np.abs(response.data).max() <= _ROUNDING * max(sizes):
        raise InputError(
            "The sham is the same data as the recording, so nothing is left of their difference. "
            "Check `sham`, `condition` and `sham_condition`."
        )
    if 0 < settings.resamples < _FEWEST_SPLITS:
        raise InputError(f"`resamples` must be 0 or at least {_FEWEST_SPLITS}; 30 is usual.")
    if 0 < settings.permutations < FEWEST_PERMUTATIONS:
        raise InputError(
            f"`permutations` must be 0 or at least {FEWEST_PERMUTATIONS}, as fewer cannot give a p of 0.05."
        )
    if settings.resamples and min(len(each.trials) for each in response.conditions) < 2 * FEWEST_TRIALS:
        raise InputError(
            f"`resamples` needs epochs with at least {2 * FEWEST_TRIALS} trials a condition. Else set it to 0."
        )
    if settings.significance == "bootstrap" and not response.has_trials:
        raise InputError(
            "The `bootstrap` test resamples trials, but the data are an average. Give epochs, or use `calibrated`."
        )
