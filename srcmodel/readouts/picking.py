"""Select channels and time windows of MNE objects, with errors that say what is missing."""

from collections.abc import Sequence
from typing import Any

import mne

from anatomy.electrodes.positions import good_eeg_names, name_key
from srcmodel.support.errors import InputError, unknown_name
from srcmodel.support.windows import half_open, in_ms

Channels = str | Sequence[str] | None


def picked(instance: Any, channels: Channels) -> list[str]:
    """Return the channels' names as the object spells them. By default these are its good EEG channels, or else all."""
    if channels is None:
        return good_eeg_names(instance.info) or instance.ch_names
    spellings = {name_key(name): name for name in instance.ch_names}
    wanted = [channels] if isinstance(channels, str) else channels
    for name in wanted:
        if name_key(name) not in spellings:
            raise unknown_name("channel", name, instance.ch_names)
    return [spellings[name_key(name)] for name in wanted]


def samples(instance: mne.BaseEpochs | mne.Evoked, window: tuple[float, float], purpose: str) -> slice:
    """Return the window's samples, without its stop. If the data do not cover it, the error names `purpose`."""
    times, slack = instance.times, 1.5 / instance.info["sfreq"]
    if (
        window[0] < times[0] - slack
        or window[1] > times[-1] + slack
        or not len(times[half_open(times, *window)])
    ):
        raise InputError(
            f"{purpose} needs data from {in_ms(*window)}, but the epochs run from {in_ms(times[0], times[-1])}. "
            "Cut longer epochs (`epoch`)."
        )
    return half_open(times, *window)
