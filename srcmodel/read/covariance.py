"""The user's own noise covariance."""

from pathlib import Path

import mne
import numpy as np

from anatomy.electrodes import name_key
from srcmodel.support.errors import InputError, reading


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
    """Channels x channels, of single trials."""
    rows = {name_key(name): row for row, name in enumerate(covariance.ch_names)}
    if missing := [name for name in channels if name_key(name) not in rows]:
        raise InputError(f"`noise_cov` lacks {', '.join(missing)}. Compute it on them too, or use `exclude`.")
    picks = [rows[name_key(name)] for name in channels]
    matrix = (np.diag(covariance.data) if covariance["diag"] else covariance.data)[np.ix_(picks, picks)]
    if not np.isfinite(matrix).all() or np.trace(matrix) <= 0:
        raise InputError("`noise_cov` is zero or has NaN values. Compute it again, or leave it out.")
    return matrix.astype(float)
