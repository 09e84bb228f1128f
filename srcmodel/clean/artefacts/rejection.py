"""Automatic bad channels and trials. Arrays are trials x channels x samples."""

import numpy as np

from anatomy.electrodes.positions import check_names, template_cap
from srcmodel.read.completion import is_reference
from srcmodel.read.recording import Recording

_NOISY = 4.0  # times the typical channel
_OUTLYING = 2.5  # times the typical trial
_EVERY = 5  # samples; enough for a spread


def bad_channels(baselines: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Flat channels, and those far noisier than the rest in most trials. Blinks, being rare, do not count."""
    sizes = np.median(baselines.std(axis=2), axis=0)
    is_flat = sizes <= 1e-3 * np.median(sizes)
    if (
        is_flat.sum() == 1
        and np.isfinite(places).all()
        and is_reference(baselines, places, int(is_flat.argmax()))
    ):
        is_flat[:] = False
    noise = np.median((baselines - np.median(baselines, axis=1, keepdims=True)).std(axis=2), axis=0)
    return is_flat | (noise > _NOISY * np.median(noise))


def wild_trials(trials: np.ndarray) -> np.ndarray:
    """Trials that stray in most channels. They would spoil what cleaning learns; a blink or a decay does not count."""
    average = trials.mean(axis=0)
    residuals = (trial[:, ::_EVERY] - average[:, ::_EVERY] for trial in trials)
    spreads = np.array([np.median((each - np.median(each, axis=0)).std(axis=1)) for each in residuals])
    return spreads > _OUTLYING * np.median(spreads)


def bad_trials(trials: np.ndarray) -> np.ndarray:
    """Trials that stray from the average far more than the others, over all channels or in one."""
    average = trials.mean(axis=0)
    spreads = np.array([(trial - average).std(axis=1) for trial in trials])
    relative = spreads / np.median(spreads, axis=0).clip(1e-300)
    return (np.median(relative, axis=1) > _OUTLYING) | (relative.max(axis=1) > 2 * _OUTLYING)


def find_bad_channels(recordings: list[Recording], baseline: slice) -> list[str]:
    names = np.array(recordings[0].info["ch_names"])
    places = template_cap(tuple(names)).points
    is_bad = np.any([bad_channels(each.data[:100, :, baseline], places) for each in recordings], axis=0)
    check_names(names[~is_bad].tolist(), recordings[0].info)
    return names[is_bad].tolist()
