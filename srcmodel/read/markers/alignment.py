"""Turn the chosen markers into one sample for each pulse, and warn where markers and artefacts disagree."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd

from srcmodel.read.markers.pulses import Pulses, artefact_lags, artefacts_around
from srcmodel.read.markers.table import LAG, distances, pulse_onsets, shows_artefact
from srcmodel.support.remarks import Remarks

_SAME_PULSE_SECONDS = 0.001
_SAME_ONSET_SECONDS = 0.0005
_MERGING_SECONDS = 0.02  # a pulse artefact may hide the onset of the next for this long
_ONE_TRIAL_SECONDS = 0.2  # the longest interval of paired pulses
_MOST_IN_A_TRIAL = 4  # more pulses that close together are a train, in which each pulse is a trial
_USUAL_DELAY_SECONDS = 0.02  # the delays of trigger boxes and stimulators stay under this
_TOLERATED_SECONDS = 0.002
_FAR_SECONDS = 2.0
_N_SEARCHED = 20


def one_for_each_trial(table: pd.DataFrame, sfreq: float) -> tuple[pd.DataFrame, Remarks]:
    """Keep one marker for each trial.

    Of two markers on the same pulse, the one with the rarer name is kept. Of paired pulses, the last is kept.
    """
    ranked = table.assign(_at=pulse_onsets(table), _common=table.groupby("event")["event"].transform("size"))
    ranked = ranked.sort_values("_at", kind="stable")
    pulse = np.cumsum(ranked["_at"].diff().fillna(np.inf) > max(_SAME_PULSE_SECONDS * sfreq, 1))
    order = ranked.assign(_pulse=pulse, _off=ranked[LAG].abs()).sort_values(
        ["_pulse", "_common", "_off", "sample"]
    )
    single = order.drop_duplicates("_pulse")

    kept, n_paired = [], 0
    trial = np.cumsum(single["_at"].diff().fillna(np.inf) > _ONE_TRIAL_SECONDS * sfreq)
    for _, group in single.groupby(trial):
        with_artefact = group.index[group[LAG].notna()]
        if len(group) > _MOST_IN_A_TRIAL:
            kept += list(group.index)
        else:
            kept.append(with_artefact[-1] if len(with_artefact) else group.index[0])
            n_paired += len(with_artefact) > 1
    warnings = []
    if n_paired:
        warnings.append(
            f"{n_paired} trial(s) have two or more marked pulses within {_ONE_TRIAL_SECONDS * 1e3:.0f} ms. "
            "Time 0 is the last of them, and the others are interpolated. To make another pulse time 0, "
            "give it a marker with a different name."
        )
    elif len(kept) < len(table):
        warnings.append(
            f"{len(table) - len(kept)} marker(s) duplicate another marker on the same pulse, "
            "and count as one trial with it."
        )
    return table.loc[kept], Remarks(warnings=tuple(warnings))


def pulse_samples(
    raw: mne.io.BaseRaw, table: pd.DataFrame, known: np.ndarray, *, role: str, realign: bool
) -> tuple[np.ndarray | None, Remarks]:
    """Return the markers' samples moved to their pulse artefacts, or None if the markers are not moved.

    known: the samples of the artefacts that lie near a marker of any condition.
    """
    markers, sfreq = table["sample"].to_numpy(int), raw.info["sfreq"]
    if shows_artefact(table):
        lags = table[LAG].to_numpy()
    else:
        lags, remarks = _distant_lags(raw, markers, known, role)
        if lags is None:
            if realign:
                remarks += Remarks({f"{role}_markers": "kept: no pulse artefact to align them to"})
            return None, remarks
    usual, is_inside = np.nanmedian(lags), (markers > 0.3 * sfreq) & (markers < raw.n_times - 0.3 * sfreq)
    lag = f"{abs(usual) / sfreq * 1e3:.0f} ms {'after' if usual > 0 else 'before'}"
    where = f"The pulse artefact comes {lag} the markers of the {role}"
    warnings = []
    if n_without := int(np.sum(np.isnan(lags) & is_inside)):
        warnings.append(
            f"{n_without} of {len(lags)} markers of the {role} show no pulse artefact, though the others do. They were "
            "kept as trials. If the coil did not fire there, remove them, or set `condition` to artefact."
        )
    if not realign:
        if abs(usual) > _TOLERATED_SECONDS * sfreq:
            warnings.append(f"{where}, so all latencies are off by that much. Turn `realign` on.")
        return None, Remarks(warnings=tuple(warnings))
    if abs(usual) > _USUAL_DELAY_SECONDS * sfreq:
        warnings.append(f"{where}. They were moved to it; check that `condition` names the pulse's marker.")
    shifts = np.where(np.isfinite(lags), lags, usual.round()).astype(int)
    ms = shifts / sfreq * 1e3
    facts = {f"{role}_markers": f"moved to the artefact by {ms.mean():.1f} ms (SD {ms.std():.1f})"}
    return markers + shifts, Remarks(facts, tuple(warnings))


def on_test_pulses(pulses: Pulses, shift: float, *, realign: bool) -> tuple[Pulses, Remarks]:
    """Make sure that time 0 is the second of two pulses, which follows the first by -`shift` seconds.

    The artefacts of two pulses in quick succession merge, so aligning the markers moves them to the first.
    """
    sfreq = pulses.info["sfreq"]
    interval = round(-shift * sfreq)
    tolerance = min(max(_SAME_ONSET_SECONDS * sfreq, 1), interval / 2)
    tried = pulses.samples[:: len(pulses.samples) // _N_SEARCHED + 1]
    half_width = interval + round(_ONE_TRIAL_SECONDS * sfreq)
    onsets = [artefacts_around(pulses.raw, sample, half_width) - sample for sample in tried]

    def has_onset(lag: int) -> bool:
        return bool(np.mean([(np.abs(each - lag) <= tolerance).any() for each in onsets]) > 0.5)

    if has_onset(-interval) or not any(map(len, onsets)):
        return pulses, Remarks()
    are_merged = -shift <= _MERGING_SECONDS and np.median([len(each) for each in onsets]) == 1
    if realign and has_onset(0) and (has_onset(interval) or are_merged):
        moved = pulses.samples + interval
        every = np.union1d(np.setdiff1d(pulses.all_samples, pulses.samples), moved)
        facts = {"test_pulse": f"{interval / sfreq * 1e3:g} ms after the onset of the conditioning pulse"}
        return replace(pulses, samples=moved, all_samples=every), Remarks(facts)
    warning = (
        f"`sham_shift` puts the conditioning pulse {-shift * 1e3:g} ms before time 0, but no pulse artefact begins "
        "there, so the subtraction is probably wrong. Check the interval, and that the markers are the test pulses'."
    )
    return pulses, Remarks(warnings=(warning,))


def _distant_lags(
    raw: mne.io.BaseRaw, markers: np.ndarray, known: np.ndarray, role: str
) -> tuple[np.ndarray | None, Remarks]:
    """Return each marker's lag to an artefact that is up to 2 s away and belongs to no other marker.

    The lags are None unless most markers have such an artefact, at about the same distance.
    """
    sfreq, tried = raw.info["sfreq"], markers[:: len(markers) // _N_SEARCHED + 1]
    lags = []
    for marker in tried:
        found = artefacts_around(raw, marker, round(_FAR_SECONDS * sfreq))
        if len(found := found[distances(found, known) > _USUAL_DELAY_SECONDS * sfreq]):
            lags.append(found[np.abs(found - marker).argmin()] - marker)
    if len(lags) <= len(tried) / 2:
        return None, Remarks()
    usual = round(np.median(lags))
    if np.percentile(np.abs(np.subtract(lags, usual)), 75) < _USUAL_DELAY_SECONDS * sfreq:
        return usual + artefact_lags(raw, markers + usual), Remarks()
    warning = (
        f"The markers of the {role} show no pulse artefact, but there are artefacts between them, at no fixed "
        "distance. The markers probably come from another clock or another recording: set `condition` to artefact."
    )
    return None, Remarks(warnings=(warning,))
