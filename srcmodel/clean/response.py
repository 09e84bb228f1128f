"""The response that is inverted: referenced, baseline-corrected, averaged, less the sham."""

from dataclasses import dataclass, replace
from functools import cached_property

import mne
import numpy as np

from anatomy.errors import InputError
from srcmodel.clean import noise
from srcmodel.clean.averaging import trimmed_pseudo_trials
from srcmodel.clean.checks import check_values, checked_windows
from srcmodel.clean.subspace import complement, projector_vectors, rank_at_gap, silent_directions
from srcmodel.notes import Notes
from srcmodel.read.recording import Recording
from srcmodel.settings.schema import Settings

FEWEST_TRIALS = 10  # fewer have too few patterns of signs for a test
_LOWEST_RANK = 4
_SAMPLES_FOR_RANK = 20_000


@dataclass(frozen=True, eq=False)
class Condition:
    """The active or the sham condition, in the coordinates of the response's basis."""

    trials: np.ndarray  # trials x rank x samples; an average counts as one trial
    nave: int

    @cached_property
    def average(self) -> np.ndarray:
        return self.trials.mean(axis=0)


@dataclass(frozen=True, eq=False)
class Response:
    times: np.ndarray
    sfreq: float
    baseline: slice
    window: slice
    window_edges: tuple[float, float]  # as set, s; the samples lie within
    basis: np.ndarray  # channels x rank, orthonormal
    conditions: tuple[Condition, ...]  # active, then the sham if there is one
    noise_origin: str = "baseline"  # or "trials"
    given_cov: np.ndarray | None = None  # the user's, of single trials; it takes precedence

    @cached_property
    def noise_cov(self) -> np.ndarray:
        """Of `data`, rank x rank."""
        if self.given_cov is not None:
            return self.given_cov * sum(1 / each.nave for each in self.conditions)
        if self.noise_origin == "baseline":
            return noise.from_baseline(self.data[:, self.baseline])
        samples = np.r_[self.baseline, self.window]
        return np.sum([noise.from_trials(each.trials[..., samples]) for each in self.conditions], axis=0)

    def residuals(self, samples: slice) -> np.ndarray:
        """All trials less their averages, scaled so that their outer products sum to the noise of `data`."""
        return np.concatenate(
            [
                (each.trials[..., samples] - each.average[:, samples])
                / np.sqrt(len(each.trials) * (len(each.trials) - 1))
                for each in self.conditions
            ]
        )

    @cached_property
    def data(self) -> np.ndarray:
        """The active average less the sham's, rank x samples."""
        active, *sham = (condition.average for condition in self.conditions)
        return active - sum(sham)

    @property
    def has_trials(self) -> bool:
        return all(len(condition.trials) > 1 for condition in self.conditions)

    @property
    def uses_trials(self) -> bool:
        """Whether the tests know the noise from the trials, or else from the baseline."""
        return (
            self.noise_origin == "trials"
            and min(len(each.trials) for each in self.conditions) >= FEWEST_TRIALS
        )


def prepare(
    recordings: list[Recording], covariance: mne.Covariance | None, settings: Settings, notes: Notes
) -> Response:
    """Check and combine the recordings, whose arrays are used up."""
    first = recordings[0]
    baseline, window = checked_windows(first.times, first.info["sfreq"], settings, notes)
    for recording in recordings:
        check_values(recording, baseline, window, notes)
        np.subtract(
            recording.data, recording.data[..., baseline].mean(axis=2, keepdims=True), out=recording.data
        )

    user_cov = None if covariance is None else noise.from_user(covariance, first.info["ch_names"])
    projections = [p for each in recordings for p in each.info["projs"]] + (
        covariance["projs"] if covariance else []
    )
    basis = _shared_basis(recordings, projections, user_cov, np.r_[baseline, window], settings.rank)
    conditions = tuple(_condition(recording, basis, baseline, settings, notes) for recording in recordings)
    response = Response(
        first.times, first.info["sfreq"], baseline, window, settings.window, basis, conditions
    )
    if settings.noise == "trials" and not response.has_trials:
        raise InputError("`noise` is 'trials', but the data are an average. Give epochs, or use 'baseline'.")
    origin = "trials" if response.has_trials and settings.noise != "baseline" else "baseline"
    notes.infer(
        reference="average",
        rank=basis.shape[1],
        n_trials=[each.nave for each in conditions],
        noise_covariance=origin if user_cov is None else "given",
    )
    return replace(
        response, noise_origin=origin, given_cov=None if user_cov is None else basis.T @ user_cov @ basis
    )


def _shared_basis(
    recordings: list[Recording],
    projections: list,
    user_cov: np.ndarray | None,
    samples: np.ndarray,
    rank: int | None,
) -> np.ndarray:
    channels = recordings[0].info["ch_names"]
    common_mode = np.full((len(channels), 1), len(channels) ** -0.5)
    basis = complement(np.hstack([common_mode, projector_vectors(projections, channels)]))
    if rank is not None and rank > basis.shape[1]:
        raise InputError(f"`rank` is {rank}, but these channels allow at most {basis.shape[1]}. Lower it.")
    silent = []
    for recording in recordings:
        step = 1 + len(recording.data) * len(samples) // _SAMPLES_FOR_RANK
        silent.append(silent_directions(basis.T @ np.hstack([*recording.data[::step][..., samples]]), rank))
    if user_cov is not None:
        variances, axes = np.linalg.eigh(basis.T @ user_cov @ basis)
        silent.append(axes[:, ::-1][:, rank_at_gap(variances[::-1], 1e-6) :])
    if (lost := np.hstack(silent)).size:
        basis = basis @ complement(lost)
    if basis.shape[1] < _LOWEST_RANK and rank is None:
        raise InputError(
            f"The data have rank {basis.shape[1]}, too little to place sources. If cleaning did not "
            "remove that much (simulated data without sensor noise, say), set `rank`."
        )
    return basis


def _condition(
    recording: Recording, basis: np.ndarray, baseline: slice, settings: Settings, notes: Notes
) -> Condition:
    trials = basis.T @ recording.data
    if settings.average == "trimmed" and len(trials) == 1:
        notes.warn(f"The {recording.role} is already an average, so it cannot be trimmed.")
    elif settings.average == "trimmed":
        # Trimming is per channel and not linear: it must follow the reference and leaves the subspace.
        trials = basis.T @ trimmed_pseudo_trials(basis @ trials, settings.trim)
        trials -= trials[..., baseline].mean(axis=2, keepdims=True)
    return Condition(trials, recording.nave)
