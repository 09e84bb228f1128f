"""Read the events on a trigger channel, whatever its resting level and whichever edge marks the pulse.

`mne.find_events` assumes that the channel rests at zero, and does not use the pulse artefact.
"""

import mne
import numpy as np

from anatomy.electrodes.positions import TRIGGER_NAME, name_key
from srcmodel.read.markers.pulses import artefact_lags

_CODE_BITS = 2**16 - 1  # the higher bits of BioSemi's Status channel hold the state of the amplifier
_RESTING_SHARE = 0.75
_CLEAR_OF_NOISE = 20  # times the median deviation of an analogue channel
_LONG_SECONDS = 0.02  # a trigger's end is a candidate only if it is this far from its start
_ON_THE_EDGE_SECONDS = 0.01
_N_TRIED = 20


def trigger_events(raw: mne.io.BaseRaw) -> list[tuple[int, str]]:
    """Return the sample and the code of each event. With several trigger channels, a code is named CHANNEL/code."""
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    channels = [name for name, kind in types.items() if kind == "stim" or TRIGGER_NAME.match(name_key(name))]
    if not channels:
        return []
    return [
        (sample, f"{name}/{code}" if len(channels) > 1 else str(code))
        for name, values in zip(channels, raw.get_data(channels), strict=True)
        for sample, code in _events(raw, _levels(np.nan_to_num(values), is_status=name_key(name) == "status"))
    ]


def _levels(values: np.ndarray, *, is_status: bool) -> np.ndarray:
    """Convert a channel to integers. Codes stored as microvolts are scaled back; an analogue channel is on or off."""
    for scale in (1, 1e6):
        codes = np.round(values * scale)
        if (
            np.allclose(values * scale, codes, rtol=1e-6, atol=1e-3)
            and np.ptp(codes)
            and np.mean(np.diff(codes) != 0) < 0.2
        ):
            return codes.astype(np.int64) & _CODE_BITS if is_status else codes.astype(np.int64)
    deviations = np.abs(values - np.median(values))
    if deviations.max() <= _CLEAR_OF_NOISE * np.median(deviations):
        return np.zeros(len(values), np.int64)
    is_on = deviations > deviations.max() / 2
    return is_on * max(int(np.median(deviations[is_on])), 1)


def _events(raw: mne.io.BaseRaw, levels: np.ndarray) -> list[tuple[int, int]]:
    """Return the sample and the code of each change to a level other than the resting one.

    If the level falls from rest, the code is made of the bits that fell, provided these are no more than the bits
    that stay. The ends of long triggers are used instead if the pulse artefacts lie there.
    """
    starts = np.r_[0, 1 + np.flatnonzero(np.diff(levels))]
    values, lengths = levels[starts], np.diff(np.r_[starts, len(levels)])
    rest = _resting_level(values, lengths)
    fallen = values ^ rest
    is_inverted = (
        (values >= 0)
        & (values < rest)
        & ((values == 0) | (np.bitwise_count(fallen) <= np.bitwise_count(values)))
    )
    codes = np.where(is_inverted, fallen, values)

    # A port's bits need not switch together: a single sample just before or after a code is ignored.
    longer_code = (values != rest) & (lengths > 1)
    is_arriving = (lengths == 1) & np.r_[longer_code[1:], False]
    is_leaving = (lengths == 1) & np.r_[False, longer_code[:-1]]
    is_code = (values != rest) & ~is_arriving & ~is_leaving
    onsets = starts - np.r_[False, (is_arriving & ~is_leaving & (values != rest))[:-1]]
    leading = [(int(onsets[run]), int(codes[run])) for run in np.flatnonzero(is_code) if run > 0]

    is_long = lengths > _LONG_SECONDS * raw.info["sfreq"]
    ends = np.flatnonzero(is_code & is_long & np.r_[(is_long & (values == rest))[1:], False])
    trailing = [(int(starts[run + 1]), int(codes[run])) for run in ends]
    if not _are_pulses(raw, trailing):
        return leading
    if _are_pulses(raw, leading):  # the channel toggles at each pulse
        return trailing + leading
    return trailing


def _resting_level(values: np.ndarray, lengths: np.ndarray) -> int:
    """Return the resting level, given the value and the length of each constant run.

    It is the most common value, unless that is only a code that is held until a reset to 0 before the next one.
    """
    kinds, which = np.unique(values, return_inverse=True)
    shares = np.bincount(which, lengths) / lengths.sum()
    commonest = int(kinds[shares.argmax()])
    after_resets = values[1:][values[:-1] == 0]
    return commonest if shares.max() > _RESTING_SHARE and np.sum(after_resets != commonest) < 2 else 0


def _are_pulses(raw: mne.io.BaseRaw, events: list[tuple[int, int]]) -> bool:
    samples = np.array([sample for sample, _ in events[:: len(events) // _N_TRIED + 1]], int)
    is_on_edge = np.abs(artefact_lags(raw, samples)) <= _ON_THE_EDGE_SECONDS * raw.info["sfreq"]
    return bool(is_on_edge.sum() > len(samples) / 2)
