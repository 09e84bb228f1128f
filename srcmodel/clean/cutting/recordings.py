"""Turn the opened conditions into arrays that have no missing values and no pulse artefact."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import mne
import numpy as np

from anatomy.electrodes.positions import name_key
from srcmodel.clean.cutting.filtering import Recipe
from srcmodel.clean.cutting.interpolation import is_interpolated_beyond
from srcmodel.clean.cutting.segments import cut_trials, surveyed, uncut_trials
from srcmodel.clean.cutting.spans import Span, gap_end, interpolate_spans, merged
from srcmodel.clean.cutting.survey import N_SURVEYED, spans_of_clean_data, spans_to_interpolate, survey
from srcmodel.read.conditions import Loaded, Original
from srcmodel.read.recording import Recording, extract
from srcmodel.settings.settings import Settings
from srcmodel.support.notes import Notes
from srcmodel.support.windows import closed


@dataclass(frozen=True, eq=False)
class Averages:
    """One condition's average as recorded and after the interpolation, in the file's unit and channels."""

    channels: list[str]
    times: np.ndarray
    recorded: np.ndarray
    interpolated: np.ndarray

    def like(self, recording: Recording) -> np.ndarray:
        """Return both averages in volts, on the recording's channels and times: 2 x channels x samples.

        A reference channel that was added to the recording is zero.
        """
        rows = {name_key(name): row for row, name in enumerate(self.channels)}
        padded = np.pad([self.recorded, self.interpolated], ((0, 0), (0, 1), (0, 0)))
        picks = [rows.get(name_key(name), -1) for name in recording.info["ch_names"]]
        return recording.volts * padded[:, picks, closed(self.times, *recording.times[[0, -1]])]


@dataclass(frozen=True, eq=False)
class History:
    """What was done along time. The spatial steps and the record of the cleaning need it."""

    spans: tuple[Span, ...]
    saturated: list[str] = field(default_factory=list)  # channels at the amplifier's limit after the gap
    averages: list[Averages] = field(default_factory=list)  # for each condition, if a chain cut them
    bad_channels: list[str] = field(default_factory=list)
    with_holes: list[int] = field(default_factory=list)  # active trials that were dropped for NaN


def cut_by_recipe(
    originals: Mapping[str, Original], recipe: Recipe, settings: Settings, notes: Notes
) -> tuple[list[Recording], History]:
    """Cut the trials of each condition, and clean them along time.

    A span that must be interpolated in one condition is interpolated in all, or it would show in their difference.
    """
    uncut, cuts = {}, {}
    for role, original in originals.items():
        uncut[role], remarks = uncut_trials(original, settings.epoch)
        notes.add(remarks)
    excluded = set(map(name_key, settings.exclude))
    used = [
        replace(each, channels=[n for n in each.channels if name_key(n) not in excluded])
        for each in uncut.values()
    ]
    surveys = [surveyed(each, recipe.gap, settings.unit) for each in used]
    spans = merged(span for each in surveys for span in spans_to_interpolate(each, recipe.gap))
    saturated = {
        name
        for each, found in zip(used, surveys, strict=True)
        for name in np.array(each.channels)[found.saturated_until > gap_end(spans)].tolist()
    }
    for role, trials in uncut.items():
        cuts[role], remarks = cut_trials(trials, recipe, spans)
        notes.add(remarks)
    averages = [
        Averages(each.epochs.ch_names, each.epochs.times, each.recorded, each.interpolated)
        for each in cuts.values()
    ]
    history = History(
        spans, saturated=sorted(saturated), averages=averages, with_holes=cuts["recording"].dropped
    )
    epochs = {role: each.epochs for role, each in cuts.items()}
    return extract(epochs, unit=settings.unit, exclude=settings.exclude), history


def taken_as_clean(
    originals: Mapping[str, Loaded], settings: Settings, covariance: mne.Covariance | None
) -> tuple[list[Recording], History]:
    """Take data that need no cleaning. Only a pulse that was cut out, interpolated or left in is replaced by a line."""
    recordings = extract(originals, unit=settings.unit, exclude=settings.exclude, noise_cov=covariance)
    times, sfreq = recordings[0].times, recordings[0].info["sfreq"]
    if len(times) < 2:  # refused later, with the reason
        return recordings, History(())
    spans = merged((span for each in recordings for span in _spans_of(each, settings.pulse_window)), sfreq)
    for each in recordings:  # `extract` made copies, so they can be changed in place
        interpolate_spans(each.data, spans, zero=-times[0] * sfreq, sfreq=sfreq, is_cubic=False)
    return recordings, History(spans)


def _spans_of(recording: Recording, stated: tuple[float, float] | None) -> list[Span]:
    """Find the spans to interpolate in clean data, including those that only some trials came interpolated over."""
    times, sfreq = recording.times, recording.info["sfreq"]
    trials = recording.data[:: -(-len(recording.data) // N_SURVEYED)]
    found = survey(trials, times, sfreq)
    spans = list(spans_of_clean_data(found, stated))
    while (
        found.interpolated and (goes_on := is_interpolated_beyond(trials, times, found.interpolated[0])).any()
    ):
        trials = trials[goes_on]
        found = survey(trials, times, sfreq)
        spans += found.interpolated
    return spans
