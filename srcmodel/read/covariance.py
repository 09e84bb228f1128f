"""Read the noise covariance that the user gives."""

from pathlib import Path

import mne
import numpy as np

from anatomy.electrodes.positions import name_key
from srcmodel.read.recording import Recording
from srcmodel.support.errors import InputError, reading
from srcmodel.support.notes import Notes


def read_covariance(noise_cov: mne.Covariance | str | Path | None) -> mne.Covariance | None:
    if isinstance(noise_cov, str | Path):
        with reading(Path(noise_cov), "a noise covariance (-cov.fif)"):
            return mne.read_cov(noise_cov, verbose="error")
    if noise_cov is not None and not isinstance(noise_cov, mne.Covariance):
        raise InputError(
            f"`noise_cov` must be an mne.Covariance or its file, not {type(noise_cov).__name__}."
        )
    return noise_cov


def covariance_matrix(covariance: mne.Covariance, channels: list[str]) -> np.ndarray:
    """Return the covariance of single trials as a matrix, channels x channels, in the order of `channels`."""
    rows = {name_key(name): row for row, name in enumerate(covariance.ch_names)}
    if missing := [name for name in channels if name_key(name) not in rows]:
        raise InputError(f"`noise_cov` lacks {', '.join(missing)}. Compute it on them too, or use `exclude`.")
    picks = [rows[name_key(name)] for name in channels]
    matrix = (np.diag(covariance.data) if covariance["diag"] else covariance.data)[np.ix_(picks, picks)]
    if not np.isfinite(matrix).all() or np.trace(matrix) <= 0:
        raise InputError("`noise_cov` is zero or has NaN values. Compute it again, or leave it out.")
    return matrix.astype(float)


def in_volts(
    covariance: mne.Covariance | None, recording: Recording, baseline: slice, notes: Notes
) -> mne.Covariance | None:
    """Convert the covariance to volts squared.

    If the data came in another unit, the covariance may be in that unit or in volts. The baseline's variance shows
    which.
    """
    if covariance is None or recording.volts == 1:
        return covariance
    given = np.trace(covariance_matrix(covariance, recording.info["ch_names"]))
    found = recording.data[:, :, baseline].mean(axis=0).var(axis=1).sum() * recording.nave
    is_in_data_unit = given * recording.volts > found  # halfway between the two, on a logarithmic scale
    notes.infer(noise_cov_unit=recording.unit if is_in_data_unit else "V")
    scaled = covariance.copy()
    scaled["data"] = covariance.data * (recording.volts**2 if is_in_data_unit else 1.0)
    return scaled
