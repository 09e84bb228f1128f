"""Check a recording for faults that would otherwise give a plausible wrong number."""

import numpy as np

from srcmodel.read.completion import is_average_referenced
from srcmodel.read.recording import Recording
from srcmodel.settings.settings import Settings
from srcmodel.support.errors import InputError
from srcmodel.support.notes import Notes
from srcmodel.support.remarks import Remarks
from srcmodel.support.windows import FEWEST_BASELINE_SAMPLES, Windows, closed, half_open, in_ms

_FLAT = 1e-7  # of a typical channel's range


def checked_windows(times: np.ndarray, sfreq: float, settings: Settings, notes: Notes) -> Windows:
    """Return the samples of the baseline and of the response window. Refuse an epoch that does not hold them."""
    baseline, window = closed(times, *settings.baseline_window), half_open(times, *settings.window)
    if not len(times):
        raise InputError("The recording and the sham share no samples. Epoch both alike.")
    epoch = in_ms(times[0], times[-1])
    if len(times[baseline]) < FEWEST_BASELINE_SAMPLES:
        raise InputError(
            f"No baseline: the epoch ({epoch}) has {len(times[baseline])} samples in "
            f"{in_ms(*settings.baseline_window)} "
            f"and needs {FEWEST_BASELINE_SAMPLES}. Cut longer epochs with the pulse at 0, or change `baseline`."
        )
    if times[-1] + 1 / sfreq < settings.window[1] - 1e-6:
        raise InputError(
            f"The epoch ({epoch}) is shorter than the response window ({in_ms(*settings.window)}). "
            "Cut longer epochs, or shorten `window`."
        )
    if len(times[window]) < 2:
        raise InputError(
            f"The response window ({in_ms(*settings.window)}) has under two samples. Widen `window`."
        )
    wanted = settings.baseline[0] if settings.baseline else -0.1
    if wanted is not None and times[0] - 1 / sfreq > wanted:
        notes.warn(
            f"The epoch ({epoch}) holds only part of the baseline ({in_ms(*settings.baseline_window)})."
        )
    notes.infer(baseline=times[baseline][[0, -1]].round(6).tolist())
    return Windows(baseline, window)


def screen_values(recording: Recording, windows: Windows) -> Remarks:
    """Refuse NaN and flat data. One flat channel is kept if it can be the reference."""
    warnings = []
    data, names, role = recording.data, np.array(recording.info["ch_names"]), recording.role
    if (broken := ~np.isfinite(data).all(axis=(0, 2))).any():
        raise InputError(
            f"The {role} has NaN or infinite values in {', '.join(names[broken])}. "
            "Interpolate those samples, or leave the channels out with `exclude`."
        )
    ranges = np.ptp(data, axis=2).max(axis=0)
    flat = ranges <= _FLAT * np.median(ranges)
    is_unexplained = (flat & (names != recording.reference)).any()
    if flat.sum() > 1 or (is_unexplained and is_average_referenced(data)):
        which = "every channel" if flat.all() else ", ".join(names[flat])
        raise InputError(
            f"The {role} is flat in {which}. Check the data, or leave dead channels out with `exclude`."
        )
    if is_unexplained:
        warnings.append(
            f"{names[flat][0]} is flat in the {role} and is taken to be its reference electrode. "
            "If it is dead instead, leave it out with `exclude`."
        )
    before = data[..., windows.baseline].mean(axis=0)
    if np.ptp(before - before.mean(axis=0), axis=1).max() <= 1e-12 * ranges.max():
        raise InputError(
            f"The baseline of the {role} is flat, so there is no noise to compare the response with. "
            "Use data with a recorded baseline, or move `baseline`."
        )
    return Remarks(warnings=tuple(warnings))
