"""List a continuous recording's markers, and decide which of them mark the pulses if the user names none."""

import mne
import numpy as np
import pandas as pd

from srcmodel.read.markers.breaks import is_housekeeping
from srcmodel.read.markers.pulses import artefact_lags
from srcmodel.read.markers.triggers import trigger_events

# Column: samples from a marker to its artefact, or NaN. The underscore avoids the names in a user's events table.
LAG = "_lag"
ON_TRIGGER_CHANNEL = "_on_trigger_channel"  # column: whether the marker comes from a trigger channel
FEW_MARKERS = 10  # an experiment has more pulses than this, and a person types fewer comments
_SAME_PULSE_SECONDS = 0.01


def marker_table(raw: mne.io.BaseRaw) -> pd.DataFrame:
    """Return the markers of the annotations and the trigger channels, in order of time.

    The columns are `sample`, `event`, LAG, ON_TRIGGER_CHANNEL, and any that the annotations carry.
    """
    annotations = raw.annotations
    samples = raw.time_as_index(annotations.onset - raw.first_time, use_rounding=True)
    rows = [
        dict(extras) | {"sample": sample, "event": str(name), ON_TRIGGER_CHANNEL: False}
        for extras, sample, name in zip(annotations.extras, samples, annotations.description, strict=True)
        if not is_housekeeping(name)
    ]
    rows += [
        {"sample": sample, "event": name, ON_TRIGGER_CHANNEL: True} for sample, name in trigger_events(raw)
    ]
    columns = None if rows else ["sample", "event", ON_TRIGGER_CHANNEL]
    table = pd.DataFrame(rows, columns=columns).astype({"sample": int})
    table = table.sort_values("sample", kind="stable").drop_duplicates(["sample", "event"], ignore_index=True)
    return table.assign(**{LAG: artefact_lags(raw, table["sample"].to_numpy())})


def pulse_onsets(table: pd.DataFrame) -> np.ndarray:
    """Return the sample of each marker's artefact, or of the marker itself if it has none."""
    return (table["sample"] + table[LAG].fillna(0)).to_numpy(int)


def shows_artefact(table: pd.DataFrame) -> bool:
    return bool(table[LAG].notna().mean() >= 0.5)


def is_comment(name: str) -> bool:
    return name.casefold().startswith("comment")


def candidate_names(table: pd.DataFrame, sfreq: float, *, is_sham: bool) -> list[str]:
    """Return the marker names that can stand for the pulses. Of names that mark the same pulses, one is kept.

    Occasional comments are left out. If any name's markers show an artefact, the names without one are left out
    too, except for a sham, which need not have an artefact.
    """
    groups = {str(name): markers for name, markers in table.groupby("event", sort=True)}
    most = max(map(len, groups.values()), default=0)
    groups = {name: markers for name, markers in groups.items() if len(markers) >= min(FEW_MARKERS, most / 4)}
    with_artefact = [name for name, markers in groups.items() if shows_artefact(markers)]
    triggers = [name for name in groups if name in with_artefact or not is_comment(name)]
    names = (triggers if is_sham or not with_artefact else with_artefact) or list(groups)
    kept: list[str] = []
    for name in sorted(names, key=lambda each: _rank(groups[each])):
        if not any(_repeats(groups[name], groups[other], sfreq) for other in kept):
            kept.append(name)
    return sorted(kept)


def distances(samples: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return the distance from each sample to the nearest of the others."""
    padded = np.r_[-np.inf, np.sort(others), np.inf]
    after = np.searchsorted(padded, samples)
    return np.minimum(samples - padded[after - 1], padded[after] - samples)


def _rank(markers: pd.DataFrame) -> tuple[bool, float]:
    """Sort key that puts annotations first, and then the markers that are nearer to the artefact.

    Annotations are preferred to a trigger channel as they may have been corrected, and may carry metadata.
    """
    return bool(markers[ON_TRIGGER_CHANNEL].all()), markers[LAG].abs().fillna(np.inf).median()


def _repeats(markers: pd.DataFrame, better: pd.DataFrame, sfreq: float) -> bool:
    """Whether both mark the same pulses. A trigger channel may have more markers than the annotations made from it."""

    def lies_on(one: pd.DataFrame, other: pd.DataFrame) -> bool:
        gaps = distances(pulse_onsets(one), pulse_onsets(other))
        return bool(np.mean(gaps <= _SAME_PULSE_SECONDS * sfreq) > 0.9)

    is_their_origin = markers[ON_TRIGGER_CHANNEL].all() and not better[ON_TRIGGER_CHANNEL].any()
    return lies_on(better, markers) and (is_their_origin or lies_on(markers, better))
