"""Spatial filters against artefacts. Each is a matrix on average-referenced channels, which the lead field gets too."""

import numpy as np
from scipy import signal

from srcmodel.support.algebra import complement

_SOUND_REGULARISATION = 0.03
_SIR_REGULARISATION = 1e-3
_MOST_MUSCLE_COMPONENTS = 5


def sound(covariance: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """SOUND (Mutanen et al. 2018): a channel's noise is what the others and the lead field cannot predict of it.

    Returns the Wiener estimate of all channels given those noise levels.
    """
    size, kernel = len(gain), gain @ gain.T
    common_mode = 1e3 * np.trace(kernel) * np.ones((size, size))  # the reference is unknown
    variances = np.ones(size)
    for _ in range(12):
        strength = _SOUND_REGULARISATION * np.mean(np.diag(kernel) / variances)
        precision = np.linalg.inv(kernel + common_mode + strength * np.diag(variances))
        left_out = np.einsum("ij,jk,ik->i", precision, covariance, precision) / np.diag(precision) ** 2
        variances = np.sqrt(variances * left_out / left_out.mean()).clip(1e-4)
    return kernel @ precision


def muscle_topographies(trials: np.ndarray, sfreq: float, early: slice, quiet: slice) -> np.ndarray:
    """Channels x components: the principal directions above 100 Hz that flare up just after the pulse."""
    if sfreq < 300:
        return np.empty((trials.shape[1], 0))
    sections = signal.butter(2, 100, "highpass", fs=sfreq, output="sos")
    after, before = (
        np.hstack([*signal.sosfiltfilt(sections, trials[..., part], padlen=5)]) for part in (early, quiet)
    )
    powers, axes = np.linalg.eigh(after @ after.T / after.shape[1])
    powers, axes = powers[::-1][:_MOST_MUSCLE_COMPONENTS], axes[:, ::-1][:, :_MOST_MUSCLE_COMPONENTS]
    return axes[:, powers > 3 * np.mean((axes.T @ before) ** 2, axis=1)]


def ssp_sir(topographies: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """SSP-SIR (Mutanen et al. 2016): project the topographies out, then restore what the brain put along them."""
    kept = complement(
        np.column_stack(
            [topographies / np.linalg.norm(topographies, axis=0), np.full(len(gain), len(gain) ** -0.5)]
        )
    )
    kernel = gain @ gain.T
    reduced = kept.T @ kernel @ kept
    restored = (
        kernel
        @ kept
        @ np.linalg.inv(reduced + _SIR_REGULARISATION * np.mean(np.diag(reduced)) * np.eye(len(reduced)))
    )
    return (kept + restored - kept @ (kept.T @ restored)) @ kept.T  # what was kept stays as it was
