"""Cut and clean trials one segment at a time, so that a long recording never has to fit in memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

from anatomy.electrodes.positions import check_names, good_eeg_names
from srcmodel.clean.cutting.filtering import Recipe, filtered, interpolated_and_resampled, resampling
from srcmodel.clean.cutting.spans import Span, interpolate_spans
from srcmodel.clean.cutting.survey import N_SURVEYED, Survey, survey
from srcmodel.read.conditions import Original
from srcmodel.read.markers.breaks import bad_spans, breaks
from srcmodel.read.markers.pulses import Pulses
from srcmodel.read.recording import UNITS, guess_unit, trial_numbers, trial_table
from srcmodel.support.errors import InputError
from srcmodel.support.progress import counted
from srcmodel.support.remarks import Remarks
from srcmodel.support.threads import in_threads

_MOST_WITH_MISSING = 0.25  # share of the trials; beyond it, dropping the channel loses less data
_AT_ONCE = 16  # trials; three versions of each stay in memory until they are summed
MOST_VALUES = 500_000_000  # 4 GB of trials


class Segment(NamedTuple):
    data: np.ndarray  # channels x samples
    zero: int  # the sample of this trial's pulse
    pulses: np.ndarray  # the samples of all nearby pulses, which may lie outside the segment


@dataclass(frozen=True, eq=False)
class Uncut:
    """One condition's trials before they are cut, still in the continuous data or in the user's epochs."""

    original: Pulses | mne.BaseEpochs
    channels: list[str]
    epoch: tuple[float, float]
    rows: np.ndarray  # of the pulses or trials that can be used
    table: pd.DataFrame  # a row for each of those

    @property
    def sfreq(self) -> float:
        return self.original.info["sfreq"]

    def segments(self, rows: np.ndarray, margin: float) -> Iterator[Segment]:
        """Yield the data around each of these pulses, with `margin` seconds on either side. Epochs have no margin.

        Each segment starts a whole number of resampled samples before its pulse.
        """
        sfreq, down = self.sfreq, resampling(self.sfreq).denominator
        if isinstance(self.original, Pulses):
            raw, every = self.original.raw, self.original.all_samples
            stops, starts = breaks(raw).T  # filtering a step at a break would distort the trial
            for sample in self.original.samples[rows]:
                room = sample - starts[starts <= sample].max(initial=0)
                before = min(-(-round((margin - self.epoch[0]) * sfreq) // down), room // down) * down
                stop = min(
                    sample + round((self.epoch[1] + margin) * sfreq) + 1,
                    stops[stops > sample].min(initial=raw.n_times),
                )
                near = every[(every > sample - before - sfreq) & (every < stop + sfreq)]
                yield Segment(
                    raw.get_data(self.channels, sample - before, stop), before, near - sample + before
                )
            return
        picks = [self.original.ch_names.index(name) for name in self.channels]
        skipped, trials = int(np.abs(self.original.times).argmin()) % down, self.original.get_data(copy=False)
        zero = int(np.abs(self.original.times).argmin()) - skipped
        for row in rows:
            yield Segment(trials[row][picks, skipped:], zero, np.array([zero]))


@dataclass(frozen=True, eq=False)
class Cut:
    epochs: mne.EpochsArray
    recorded: np.ndarray  # the average before anything was done, channels x samples of `epochs`
    interpolated: np.ndarray  # the same after interpolation and resampling
    dropped: list[int]  # the numbers of the trials with missing values, which the fields above leave out


def uncut_trials(original: Original, epoch: tuple[float, float]) -> tuple[Uncut, Remarks]:
    """Choose the trials that can be cut, and refuse data that cannot be cleaned."""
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
            "they are too near an end of the data or a break in the recording, or in a span marked bad."
        )
    if np.median(np.diff(original.all_samples)) < (0.3 - max(epoch[0], -0.5)) * sfreq:
        warnings.append(
            "The pulses follow so closely that each baseline holds the response to the one before. "
            "The trend and the mains noise may remain, as too few samples are left to fit them to."
        )
    if usable.sum() * len(channels) * np.ptp(epoch) * sfreq * resampling(sfreq) > MOST_VALUES:
        raise InputError(
            f"{usable.sum()} trials of this size exceed the limit of {MOST_VALUES:,} values. Shorten `epoch`."
        )
    table = original.table[usable].assign(onset=original.samples[usable] / sfreq)
    return Uncut(original, channels, epoch, np.flatnonzero(usable), table), Remarks(warnings=tuple(warnings))


def surveyed(uncut: Uncut, gap: tuple[float, float], unit: str) -> Survey:
    """Survey trials spread evenly over the recording. Other marked pulses are interpolated first."""
    sfreq, rows = uncut.sfreq, uncut.rows[:: -(-len(uncut.rows) // N_SURVEYED)]
    first = next(uncut.segments(rows, 0))
    volts = UNITS[guess_unit(first.data[None]) if unit == "auto" else unit]

    def trials() -> Iterator[np.ndarray]:
        for data, zero, pulses in uncut.segments(rows, 0):
            data = volts * data
            for other in pulses[pulses != zero]:
                interpolate_spans(data, [Span(*gap, "pulse")], zero=other, sfreq=sfreq, is_cubic=False)
            yield data

    return survey(trials(), (np.arange(first.data.shape[1]) - first.zero) / sfreq, sfreq)


def cut_trials(uncut: Uncut, recipe: Recipe, spans: tuple[Span, ...]) -> tuple[Cut, Remarks]:
    """Cut the trials, at no more than 1 kHz. The spans are interpolated before anything is filtered or resampled."""
    sfreq, ratio = uncut.sfreq, resampling(uncut.sfreq)
    new_sfreq, margin = float(sfreq * ratio), 2.0 if recipe.band else 0.9
    if isinstance(uncut.original, Pulses):
        first, last = (round(edge * new_sfreq) for edge in uncut.epoch)
    else:
        zero = -round(uncut.epoch[0] * sfreq) // ratio.denominator * ratio.denominator
        first, last = -int(zero * ratio), int(round(uncut.epoch[1] * sfreq) * ratio)
    offsets = np.arange(first, last + 1)

    def cut(segment: Segment) -> tuple:
        """Return the trial as recorded, interpolated and filtered, and a mask of its channels with missing values."""
        data, zero, pulses = segment
        old, new = zero + np.round(offsets / float(ratio)).astype(int), int(zero * ratio) + offsets
        resampled, is_missing = interpolated_and_resampled(
            data, sfreq, pulses, spans, is_cubic=recipe.is_cubic
        )
        return (
            np.nan_to_num(data[:, old], posinf=0, neginf=0),
            resampled[:, new],
            filtered(resampled, new_sfreq, pulses / sfreq, recipe)[:, new],
            is_missing[:, old[0] : old[-1] + 1].any(axis=1),
        )

    trials = np.empty((len(uncut.rows), len(uncut.channels), len(offsets)))
    recorded, interpolated_sum = np.zeros((2, *trials.shape[1:]))
    has_missing = np.zeros(trials.shape[:2], bool)
    segments = iter(counted(uncut.segments(uncut.rows, margin), "Cutting trials", len(trials)))
    for start in range(0, len(trials), _AT_ONCE):
        for row, stages in enumerate(in_threads(cut, islice(segments, _AT_ONCE)), start):
            as_recorded, once_interpolated, trials[row], has_missing[row] = stages
            recorded += as_recorded
            interpolated_sum += once_interpolated
    is_bad, is_dropped, remarks = _lost_to_missing_values(has_missing)
    for as_recorded, once_interpolated, *_ in map(cut, uncut.segments(uncut.rows[is_dropped], margin)):
        recorded -= as_recorded
        interpolated_sum -= once_interpolated
    epochs = _as_epochs(trials, uncut, new_sfreq, first)
    epochs.info["bads"] = np.array(epochs.ch_names)[is_bad].tolist()
    if is_dropped.any():
        epochs.drop(is_dropped, verbose="error")
    dropped = trial_numbers(uncut.table)[is_dropped].tolist()
    return Cut(epochs, recorded / len(epochs), interpolated_sum / len(epochs), dropped), remarks


def _lost_to_missing_values(has_missing: np.ndarray) -> tuple[np.ndarray, np.ndarray, Remarks]:
    """Mark the channels that have missing values in many trials, and the trials that have any in other channels."""
    is_bad = has_missing.mean(axis=0) > _MOST_WITH_MISSING
    is_dropped = has_missing[:, ~is_bad].max(axis=1, initial=False)
    if is_bad.mean() > 0.5 or np.sum(~is_dropped) < 2:
        raise InputError(
            "Most trials have NaN or infinite values outside the pulse's span. "
            "Interpolate those, or widen `pulse_window`."
        )
    if not has_missing.any():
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
