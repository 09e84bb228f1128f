"""Find bad channels and trials automatically, by rules of our own. Arrays are trials x channels x samples."""

import numpy as np

from anatomy.electrodes.positions import check_names, template_cap
from srcmodel.read.completion import is_reference
from srcmodel.read.recording import Recording

_NOISY = 4.0  # times the median channel's standard deviation
_OUTLYING = 2.5  # times the median trial's standard deviation
_EVERY = 5  # every fifth sample is enough to estimate a standard deviation


def bad_channels(baselines: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Mark flat channels, and those that are far noisier than the rest in most trials.

    Blinks are too rare to count. A single flat channel is kept if it is the reference.
    """
    sizes = np.median(baselines.std(axis=2), axis=0)
    is_flat = sizes <= 1e-3 * np.median(sizes)
    if (
        is_flat.sum() == 1
        and np.isfinite(positions).all()
        and is_reference(baselines, positions, int(is_flat.argmax()))
    ):
        is_flat[:] = False
    noise = np.median((baselines - np.median(baselines, axis=1, keepdims=True)).std(axis=2), axis=0)
    return is_flat | (noise > _NOISY * np.median(noise))


def outlier_trials(trials: np.ndarray) -> np.ndarray:
    """Mark trials that deviate from the average in most channels, so that they cannot bias the cleaning's filters.

    A blink or a decay affects too few channels to count.
    """
    average = trials.mean(axis=0)
    residuals = (trial[:, ::_EVERY] - average[:, ::_EVERY] for trial in trials)
    spreads = np.array([np.median((each - np.median(each, axis=0)).std(axis=1)) for each in residuals])
    return spreads > _OUTLYING * np.median(spreads)


def bad_trials(trials: np.ndarray) -> np.ndarray:
    """Mark trials that deviate from the average far more than the others do, over all channels or in one."""
    average = trials.mean(axis=0)
    spreads = np.array([(trial - average).std(axis=1) for trial in trials])
    relative = spreads / np.median(spreads, axis=0).clip(1e-300)
    return (np.median(relative, axis=1) > _OUTLYING) | (relative.max(axis=1) > 2 * _OUTLYING)


def find_bad_channels(recordings: list[Recording], baseline: slice) -> list[str]:
    names = np.array(recordings[0].info["ch_names"])
    positions = template_cap(tuple(names)).points
    is_bad = np.any([bad_channels(each.data[:100, :, baseline], positions) for each in recordings], axis=0)
    check_names(names[~is_bad].tolist(), recordings[0].info)
    return names[is_bad].tolist()
