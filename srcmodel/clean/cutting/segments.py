"""Cut and clean trials one pulse's stretch at a time, so that a long recording never has to fit in memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

from anatomy.electrodes.positions import check_names, good_eeg_names
from srcmodel.clean.cutting.filtering import Recipe, bridged, filtered, resampling
from srcmodel.clean.cutting.spans import Span, bridge_spans
from srcmodel.clean.cutting.survey import N_SURVEYED, Survey, survey
from srcmodel.read.conditions import Original
from srcmodel.read.markers.breaks import bad_spans, breaks
from srcmodel.read.markers.pulses import Pulses
from srcmodel.read.recording import UNITS, guess_unit, trial_numbers, trial_table
from srcmodel.support.errors import InputError
from srcmodel.support.progress import counted
from srcmodel.support.remarks import Remarks
from srcmodel.support.threads import in_threads

_MOST_HOLES = 0.25  # of the trials; beyond it, losing the channel costs less
_AT_ONCE = 16  # trials; each is held three times until it is summed
MOST_VALUES = 500_000_000  # 4 GB of trials


class Stretch(NamedTuple):
    data: np.ndarray  # channels x samples
    zero: int  # the sample of its own pulse
    pulses: np.ndarray  # those of all that are near, which may lie outside


@dataclass(frozen=True, eq=False)
class Uncut:
    """One condition's trials where they lie: in continuous data, or in epochs."""

    original: Pulses | mne.BaseEpochs
    channels: list[str]
    epoch: tuple[float, float]
    rows: np.ndarray  # of the pulses or trials that can be used
    table: pd.DataFrame  # a row for each of those

    @property
    def sfreq(self) -> float:
        return self.original.info["sfreq"]

    def stretches(self, rows: np.ndarray, margin: float) -> Iterator[Stretch]:
        """Each starts a whole number of the new samples before its pulse. Epochs have no margin to give."""
        sfreq, down = self.sfreq, resampling(self.sfreq).denominator
        if isinstance(self.original, Pulses):
            raw, every = self.original.raw, self.original.all_samples
            stops, starts = breaks(raw).T  # a step across a break would ring into the trial
            for sample in self.original.samples[rows]:
                room = sample - starts[starts <= sample].max(initial=0)
                before = min(-(-round((margin - self.epoch[0]) * sfreq) // down), room // down) * down
                stop = min(
                    sample + round((self.epoch[1] + margin) * sfreq) + 1,
                    stops[stops > sample].min(initial=raw.n_times),
                )
                near = every[(every > sample - before - sfreq) & (every < stop + sfreq)]
                yield Stretch(
                    raw.get_data(self.channels, sample - before, stop), before, near - sample + before
                )
            return
        picks = [self.original.ch_names.index(name) for name in self.channels]
        skipped, trials = int(np.abs(self.original.times).argmin()) % down, self.original.get_data(copy=False)
        zero = int(np.abs(self.original.times).argmin()) - skipped
        for row in rows:
            yield Stretch(trials[row][picks, skipped:], zero, np.array([zero]))


@dataclass(frozen=True, eq=False)
class Cut:
    epochs: mne.EpochsArray
    recorded: np.ndarray  # the average before anything was done, channels x samples of `epochs`
    bridged: np.ndarray  # and once it was bridged and resampled
    dropped: list[int]  # the numbers of the trials that had a hole, and are in none of these


def uncut_trials(original: Original, epoch: tuple[float, float]) -> tuple[Uncut, Remarks]:
    if isinstance(original, mne.Evoked):
        raise InputError(
            "Cleaning needs trials, but one of the recordings is an average. Give epochs, or unset `cleaning`."
        )
    channels = good_eeg_names(original.info)
    check_names(channels, original.info)
    if not isinstance(original, Pulses):
        if len(original) < 2:
            raise InputError(
                f"Cleaning needs at least 2 trials, not {len(original)}. Unset `cleaning`, or give more."
            )
        rows, epoch = np.arange(len(original)), (original.tmin, original.tmax)
        return Uncut(original, channels, epoch, rows, trial_table(original)), Remarks()
    sfreq, usable = original.info["sfreq"], _is_usable(original, epoch)
    if usable.sum() < 2:
        raise InputError(
            f"Only {usable.sum()} of {len(usable)} pulses have clean data from {epoch[0]:g} to "
            f"{epoch[1]:g} s around them. Check `condition`, or shorten `epoch`."
        )
    warnings = []
    if not usable.all():
        warnings.append(
            f"{np.sum(~usable)} of {len(usable)} pulses were left out: "
            "too near an end of the data or a break in them, or in a span marked bad."
        )
    if np.median(np.diff(original.all_samples)) < (0.3 - max(epoch[0], -0.5)) * sfreq:
        warnings.append(
            "The pulses follow so closely that each baseline holds the response to the one before. "
            "Trend and mains may stay in, as too little is left to fit them on."
        )
    if usable.sum() * len(channels) * np.ptp(epoch) * sfreq * resampling(sfreq) > MOST_VALUES:
        raise InputError(
            f"{usable.sum()} trials of this size pass the limit of {MOST_VALUES:,} values. Shorten `epoch`."
        )
    table = original.table[usable].assign(onset=original.samples[usable] / sfreq)
    return Uncut(original, channels, epoch, np.flatnonzero(usable), table), Remarks(warnings=tuple(warnings))


def surveyed(uncut: Uncut, gap: tuple[float, float], unit: str) -> Survey:
    """Of trials spread evenly over the recording. Other marked pulses are known, and are bridged first."""
    sfreq, rows = uncut.sfreq, uncut.rows[:: -(-len(uncut.rows) // N_SURVEYED)]
    first = next(uncut.stretches(rows, 0))
    volts = UNITS[guess_unit(first.data[None]) if unit == "auto" else unit]

    def trials() -> Iterator[np.ndarray]:
        for data, zero, pulses in uncut.stretches(rows, 0):
            data = volts * data
            for other in pulses[pulses != zero]:
                bridge_spans(data, [Span(*gap, "pulse")], zero=other, sfreq=sfreq, is_cubic=False)
            yield data

    return survey(trials(), (np.arange(first.data.shape[1]) - first.zero) / sfreq, sfreq)


def cut_trials(uncut: Uncut, recipe: Recipe, spans: tuple[Span, ...]) -> tuple[Cut, Remarks]:
    """Trials at no more than 1 kHz. The spans are bridged before anything is filtered or resampled."""
    sfreq, ratio = uncut.sfreq, resampling(uncut.sfreq)
    new_sfreq, margin = float(sfreq * ratio), 2.0 if recipe.band else 0.9
    if isinstance(uncut.original, Pulses):
        first, last = (round(edge * new_sfreq) for edge in uncut.epoch)
    else:
        zero = -round(uncut.epoch[0] * sfreq) // ratio.denominator * ratio.denominator
        first, last = -int(zero * ratio), int(round(uncut.epoch[1] * sfreq) * ratio)
    offsets = np.arange(first, last + 1)

    def cut(stretch: Stretch) -> tuple:
        """The trial as recorded, once bridged and once filtered, and the channels that have a hole in it."""
        data, zero, pulses = stretch
        old, new = zero + np.round(offsets / float(ratio)).astype(int), int(zero * ratio) + offsets
        slower, is_hole = bridged(data, sfreq, pulses, spans, is_cubic=recipe.is_cubic)
        return (
            np.nan_to_num(data[:, old], posinf=0, neginf=0),
            slower[:, new],
            filtered(slower, new_sfreq, pulses / sfreq, recipe)[:, new],
            is_hole[:, old[0] : old[-1] + 1].any(axis=1),
        )

    trials = np.empty((len(uncut.rows), len(uncut.channels), len(offsets)))
    recorded, smooth = np.zeros((2, *trials.shape[1:]))
    has_hole = np.zeros(trials.shape[:2], bool)
    stretches = iter(counted(uncut.stretches(uncut.rows, margin), "Cutting trials", len(trials)))
    for start in range(0, len(trials), _AT_ONCE):
        for row, stages in enumerate(in_threads(cut, islice(stretches, _AT_ONCE)), start):
            as_recorded, once_bridged, trials[row], has_hole[row] = stages
            recorded += as_recorded
            smooth += once_bridged
    is_bad, is_dropped, remarks = _lost_to_holes(has_hole)
    for as_recorded, once_bridged, *_ in map(cut, uncut.stretches(uncut.rows[is_dropped], margin)):
        recorded -= as_recorded
        smooth -= once_bridged
    epochs = _as_epochs(trials, uncut, new_sfreq, first)
    epochs.info["bads"] = np.array(epochs.ch_names)[is_bad].tolist()
    if is_dropped.any():
        epochs.drop(is_dropped, verbose="error")
    dropped = trial_numbers(uncut.table)[is_dropped].tolist()
    return Cut(epochs, recorded / len(epochs), smooth / len(epochs), dropped), remarks


def _lost_to_holes(has_hole: np.ndarray) -> tuple[np.ndarray, np.ndarray, Remarks]:
    """The channels with NaN in many trials, and the trials with any in the other channels."""
    is_bad = has_hole.mean(axis=0) > _MOST_HOLES
    is_dropped = has_hole[:, ~is_bad].max(axis=1, initial=False)
    if is_bad.mean() > 0.5 or np.sum(~is_dropped) < 2:
        raise InputError(
            "Most trials have NaN or infinite values outside the pulse's span. "
            "Interpolate those, or widen `pulse_window`."
        )
    if not has_hole.any():
        return is_bad, is_dropped, Remarks()
    lost = f"{is_bad.sum()} channel(s) and {is_dropped.sum()} trial(s)"
    warning = f"{lost} were left out, as they have NaN or infinite values."
    return is_bad, is_dropped, Remarks(warnings=(warning,))


def _is_usable(pulses: Pulses, epoch: tuple[float, float]) -> np.ndarray:
    sfreq = pulses.info["sfreq"]
    slack = resampling(sfreq).denominator + 1
    first, last = pulses.samples + epoch[0] * sfreq - slack, pulses.samples + epoch[1] * sfreq + slack
    usable = (first >= 0) & (last <= pulses.raw.n_times - 1)
    for start, stop in bad_spans(pulses.raw):
        usable &= (last < start) | (first >= stop)
    return usable


def _as_epochs(trials: np.ndarray, uncut: Uncut, sfreq: float, first: int) -> mne.EpochsArray:
    info = uncut.original.info
    new = mne.create_info(uncut.channels, round(sfreq, 9), "eeg")
    new["description"] = info["description"]
    montage = mne.pick_info(info, mne.pick_channels(info["ch_names"], uncut.channels)).get_montage()
    new.set_montage(montage, on_missing="ignore", verbose="error")
    epochs = mne.EpochsArray(trials, new, tmin=first / sfreq, metadata=uncut.table, verbose="error")
    return epochs.add_proj(info["projs"], verbose="error") if info["projs"] else epochs
