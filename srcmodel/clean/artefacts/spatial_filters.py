"""Spatial filters against artefacts.

Each is a matrix on average-referenced channels. It is applied to the lead field as well as to the data.
"""

import numpy as np

from srcmodel.support.algebra import complement, filtered_variances

_SOUND_REGULARISATION = 0.03
_UNFOCUSED = 0.3
_FOCUSING_ROUNDS = 3
_USUAL_NOISE = 4.0  # times the median variance; electrodes at a cap's edge are predicted that much worse


def sound(covariance: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """Return a spatial filter that suppresses noisy channels, by SOUND (Mutanen et al. 2018, NeuroImage 166, 135).

    A channel's noise is the part of it that cannot be predicted from the other channels through the lead field L
    (`gain`, channels x sources). With the noise variances in the diagonal matrix Σ, the filter is

        I - λ E (L Lᵀ + λ Σ)⁻¹,

    followed by the average reference. In the published method E = Σ. Here E holds only each channel's excess over
    the usual noise. Removing the usual noise too would smooth every topography, and so blur the sources that the
    sparse solver finds.

    covariance: of the data, channels x channels.
    """
    size, kernel = len(gain), gain @ gain.T
    common_mode = 1e3 * np.trace(kernel) * np.ones((size, size))  # the reference is unknown
    variances = np.ones(size)
    for _ in range(12):
        strength = _SOUND_REGULARISATION * np.mean(np.diag(kernel) / variances)
        precision = np.linalg.inv(kernel + common_mode + strength * np.diag(variances))
        left_out = np.einsum("ij,jk,ik->i", precision, covariance, precision) / np.diag(precision) ** 2
        variances = np.sqrt(variances * left_out / left_out.mean()).clip(1e-4)
    excess = (variances - _USUAL_NOISE * np.median(variances)).clip(0)
    precision = np.linalg.inv(kernel + common_mode + strength * np.diag(variances))
    return (np.eye(size) - 1 / size) @ (np.eye(size) - strength * excess[:, None] * precision)


def ssp_sir(topographies: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Return the filter of signal-space projection with source-informed reconstruction, channels x channels.

    SSP-SIR (Mutanen et al. 2016, NeuroImage 139, 157) projects the topographies out, and then restores the brain's
    activity along them from what is left:

        C Q (Qᵀ C Q)⁻¹ Qᵀ

    C is the covariance of brain activity on the scalp. Q is an orthonormal basis of the subspace that is kept, and
    the data's projection on Q does not change.
    """
    kept = referenced_complement(topographies)
    restored = covariance @ kept @ np.linalg.solve(kept.T @ covariance @ kept, kept.T)
    return restored - restored.mean(axis=0)


def focused_kernel(
    topographies: np.ndarray, average: np.ndarray, gain: np.ndarray, kernel: np.ndarray
) -> np.ndarray:
    """Return a covariance of brain activity for `ssp_sir` that favours the sources of this average.

    If all sources were equally likely, SSP-SIR would shrink a focal response that resembles the topographies. So
    the result is L diag(w) Lᵀ plus a share of `kernel`. The weights w come from the part of the average (channels x
    samples) outside the topographies, by a reweighted minimum-norm estimate like FOCUSS (Gorodnitsky et al. 1995,
    Electroencephalography and Clinical Neurophysiology 95, 231). Each round multiplies a source's weight by the
    power of its standardised estimate.
    """
    kept = referenced_complement(topographies)
    kept_gain, data, floor = kept.T @ gain, kept.T @ average, _UNFOCUSED * kept.T @ kernel @ kept
    scatter, norms = data @ data.T, np.sum(kept_gain**2, axis=0)
    weights = np.ones(len(norms))
    for _ in range(_FOCUSING_ROUNDS):
        weights *= np.trace(kernel) / (weights @ norms)
        filters = np.linalg.solve(kept_gain * weights @ kept_gain.T + floor, kept_gain)
        weights *= filtered_variances(filters.T, scatter) / np.sum(filters * kept_gain, axis=0).clip(1e-300)
    weights *= np.trace(kernel) / (weights @ norms)
    return gain * weights @ gain.T + _UNFOCUSED * kernel


def referenced_complement(topographies: np.ndarray) -> np.ndarray:
    """Return an orthonormal basis, channels x rank, of all average-referenced maps orthogonal to the topographies."""
    vectors = np.column_stack([topographies - topographies.mean(axis=0), np.ones(len(topographies))])
    return complement(vectors / np.linalg.norm(vectors, axis=0))
