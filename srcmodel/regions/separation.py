"""Spatial filters that separate the single-trial time courses of a few regions.

They are a linearly constrained minimum variance (LCMV) beamformer (Van Veen et al. 1997, IEEE Transactions on
Biomedical Engineering 44, 867), with soft nulls on the other regions.
"""

import numpy as np
from scipy.linalg import eigh

# A small region has the field of a dipole in any direction. With more patterns, it could mimic its neighbours.
_MOST_PATTERNS = 3
_FAINT = 0.05  # patterns weaker than this fraction of a region's first are left out
# Diagonal loading, as a fraction of the mean variance. Ten times as much gives more leakage.
_LOADING = 0.003
_SOFTNESS = 0.02  # with hard nulls, two regions with nearly the same field would both be lost in noise


def separating_filters(gain: np.ndarray, members: list[np.ndarray], spectra: np.ndarray) -> np.ndarray:
    """Return W = (FᵀC⁻¹F + ε diag)⁻¹ FᵀC⁻¹ as regions x rank, with each row scaled to unit gain for its region.

    F has a field f of unit norm for each region. Of the fields that the region's sources can give, it is the one with
    the greatest neural activity index, fᵀC⁻¹f / fᵀC⁻²f. It can therefore adapt to folds that differ from the model's.
    C is the covariance of both periods together, with equal weight for each frequency. The filters then do not depend
    on which period is which, so a test that swaps the periods stays valid.

    gain: rank x sources. members: for each region, a boolean for each source.
    spectra: of the trials minus their average, in both periods; trials x rank x tapers x frequencies.
    """
    whitened = spectra / np.sqrt(np.mean(np.abs(spectra) ** 2, axis=(0, 1, 2)))
    covariance = np.tensordot(whitened, whitened.conj(), ([0, 2, 3], [0, 2, 3])).real
    covariance /= np.trace(covariance) / len(covariance)
    precision = np.linalg.inv(covariance + _LOADING * np.eye(len(covariance)))

    fields = np.array([_strongest_field(gain[:, own], precision) for own in members])  # Fᵀ
    overlap = fields @ precision @ fields.T
    filters = np.linalg.solve(overlap + _SOFTNESS * np.diag(np.diag(overlap)), fields @ precision)
    return filters / np.sum(filters * fields, axis=1, keepdims=True)


def _strongest_field(gain: np.ndarray, precision: np.ndarray) -> np.ndarray:
    patterns, sizes, _ = np.linalg.svd(gain, full_matrices=False)
    patterns = patterns[:, sizes >= _FAINT * sizes[0]][:, :_MOST_PATTERNS]
    weighted = precision @ patterns
    field = patterns @ eigh(patterns.T @ weighted, weighted.T @ weighted)[1][:, -1]
    return field / np.linalg.norm(field)
