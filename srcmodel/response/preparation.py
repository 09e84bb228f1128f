"""Make the response from the clean recordings."""

import mne
import numpy as np

from srcmodel.read.covariance import covariance_matrix
from srcmodel.read.recording import Recording
from srcmodel.response.averaging import trimmed_pseudo_trials
from srcmodel.response.evoked import Condition, Response
from srcmodel.response.rank import null_directions, projector_vectors, rank_at_gap, rounding_error
from srcmodel.settings.settings import Settings
from srcmodel.support.algebra import complement
from srcmodel.support.errors import InputError
from srcmodel.support.remarks import Remarks
from srcmodel.support.windows import Windows

_LOWEST_RANK = 4
_SAMPLES_FOR_RANK = 20_000


def prepare(
    recordings: list[Recording],
    windows: Windows,
    settings: Settings,
    covariance: mne.Covariance | None = None,
    basis: np.ndarray | None = None,
) -> Response:
    """Correct the baseline, and project the recordings onto a basis, which by default is their `shared_basis`."""
    first = recordings[0]
    if settings.noise == "trials" and any(len(each.data) == 1 for each in recordings):
        raise InputError("`noise` is 'trials', but the data are an average. Give epochs, or use 'baseline'.")
    user_cov = None if covariance is None else covariance_matrix(covariance, first.info["ch_names"])
    if basis is None:
        basis = shared_basis(recordings, windows, settings.rank, covariance)
    return Response(
        times=first.times,
        sfreq=first.info["sfreq"],
        baseline=windows.baseline,
        window=windows.response,
        window_edges=settings.window,
        basis=basis,
        conditions=tuple(_condition(each, basis, windows.baseline, settings) for each in recordings),
        given_cov=None if user_cov is None else basis.T @ user_cov @ basis,
    )


def remarks_on(response: Response, average: str) -> Remarks:
    facts = {
        "reference": "average",
        "rank": response.basis.shape[1],
        "n_trials": [each.nave for each in response.conditions],
    }
    warnings = tuple(
        f"The {role} is already an average, so it cannot be trimmed."
        for role, each in zip(("recording", "sham"), response.conditions, strict=False)
        if average == "trimmed" and len(each.trials) == 1
    )
    return Remarks(facts, warnings)


def shared_basis(
    recordings: list[Recording], windows: Windows, rank: int | None, covariance: mne.Covariance | None
) -> np.ndarray:
    """Return the subspace that the recordings and the user's covariance all have, as channels x rank.

    It has the average reference, and lacks the directions that were projected out or that hold no data.
    """
    channels, samples = recordings[0].info["ch_names"], np.r_[windows.baseline, windows.response]
    projections = [each for recording in recordings for each in recording.info["projs"]]
    projections += covariance["projs"] if covariance else []
    common_mode = np.full((len(channels), 1), len(channels) ** -0.5)
    basis = complement(np.hstack([common_mode, projector_vectors(projections, channels)]))
    if rank is not None and rank > basis.shape[1]:
        raise InputError(f"`rank` is {rank}, but these channels allow at most {basis.shape[1]}. Lower it.")
    empty = []
    for recording in recordings:
        step = 1 + len(recording.data) * len(samples) // _SAMPLES_FOR_RANK
        some = [_corrected(trial, windows.baseline)[:, samples] for trial in recording.data[::step]]
        rounding = rounding_error(recording.data[0][:, samples])
        empty.append(null_directions(basis.T @ np.hstack(some), rank, rounding))
    if covariance is not None:
        variances, axes = np.linalg.eigh(basis.T @ covariance_matrix(covariance, channels) @ basis)
        empty.append(axes[:, ::-1][:, rank_at_gap(variances[::-1], 1e-6) :])
    if (lost := np.hstack(empty)).size:
        basis = basis @ complement(lost)
    if basis.shape[1] < _LOWEST_RANK and rank is None:
        raise InputError(
            f"The data have rank {basis.shape[1]}, which is too low to localise sources. If the rank is low "
            "for another reason than cleaning, as in simulated data without sensor noise, set `rank`."
        )
    if rank is not None and basis.shape[1] < min(rank, _LOWEST_RANK):
        raise InputError(
            f"The {rank} largest components of the recording and those of the sham have too little in common. "
            "Raise `rank`, or leave it out."
        )
    return basis


def _condition(recording: Recording, basis: np.ndarray, baseline: slice, settings: Settings) -> Condition:
    trials = np.empty((len(recording.data), basis.shape[1], len(recording.times)))
    for number, trial in enumerate(recording.data):  # one at a time, to spare a copy of them all
        trials[number] = basis.T @ _corrected(trial, baseline)
    if settings.average == "mean" or len(trials) == 1:
        return Condition(trials, recording.nave)
    untrimmed = trials
    # Trimming is not linear. It is done on the referenced channels, and its result is projected again.
    trials = basis.T @ trimmed_pseudo_trials(basis @ trials, settings.trim)
    trials -= trials[..., baseline].mean(axis=2, keepdims=True)
    return Condition(trials, recording.nave, untrimmed)


def _corrected(trial: np.ndarray, baseline: slice) -> np.ndarray:
    return trial - trial[:, baseline].mean(axis=1, keepdims=True)
