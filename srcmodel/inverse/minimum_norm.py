"""The minimum-norm estimate, dSPM, sLORETA and eLORETA of MNE-Python.

The documentation of `mne.minimum_norm.apply_inverse` gives the paper of each method.
"""

import mne
import numpy as np
from mne.minimum_norm import apply_inverse, make_inverse_operator

from srcmodel.inverse.problem import Problem, Solution
from srcmodel.settings.settings import Settings
from srcmodel.support.algebra import complement

_MNE_NAMES = {"mne": "MNE", "dspm": "dSPM", "sloreta": "sLORETA", "eloreta": "eLORETA"}


def solve(problem: Problem, settings: Settings) -> Solution:
    """Make MNE's inverse operator for fixed orientations, and get its kernel by applying it to the basis vectors."""
    basis, channels, method = problem.response.basis, problem.model.channels, _MNE_NAMES[settings.method]
    with mne.use_log_level("error"):
        probe = _basis_as_evoked(basis, channels)
        cov = mne.Covariance(basis @ problem.noise.whitening_covariance @ basis.T, channels, [], [], nfree=1)
        depth = {
            "exp": settings.depth,
            "allow_fixed_depth": mne.forward.is_fixed_orient(problem.model.forward),
        }
        operator = make_inverse_operator(
            probe.info, problem.model.forward, cov, fixed=True, depth=depth, rank={"eeg": basis.shape[1]}
        )
        kernel = apply_inverse(probe, operator, settings.snr**-2, method).data
        if method in ("MNE", "eLORETA"):
            return Solution(kernel, uses_noise_cov=True)
        current = apply_inverse(probe, operator, settings.snr**-2, "MNE").data
    return Solution(
        current,
        normalisation=np.linalg.norm(kernel, axis=1) / np.linalg.norm(current, axis=1),
        unit=method,
        uses_noise_cov=True,
    )


def _basis_as_evoked(basis: np.ndarray, channels: list[str]) -> mne.Evoked:
    """Return the basis as an Evoked, with projections that remove every direction outside it."""
    probe = mne.EvokedArray(basis, mne.create_info(channels, 1000.0, "eeg")).set_eeg_reference(
        projection=True
    )
    removed = complement(np.column_stack([basis, np.full(len(basis), len(basis) ** -0.5)]))
    for number, vector in enumerate(removed.T):
        data = {
            "nrow": 1,
            "ncol": len(channels),
            "row_names": None,
            "col_names": channels,
            "data": vector[None],
        }
        probe.add_proj(mne.Projection(data=data, desc=f"removed {number}"))
    return probe
