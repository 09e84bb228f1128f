"""Clean the segment of data around one pulse, along time. Arrays are channels x samples."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy  # its slow modules load on first use
from scipy import ndimage

from srcmodel.clean.cutting.spans import Span, interpolate_spans, merged

TARGET_SFREQ = 1000
_RESPONSE = (-0.02, 0.6)  # left out of the fits of trend and mains
_MAINS_HZ = (50, 60, 100, 120)
_TAPER_SECONDS = 0.1  # five cycles; at an abrupt edge a large decay would leak into the fit of the mains


@dataclass(frozen=True)
class Recipe:
    """A chain's steps along time."""

    gap: tuple[float, float]  # interpolated around each pulse, s
    is_cubic: bool
    trend_order: int
    band: tuple[float, float] | None = None


def resampling(sfreq: float) -> Fraction:
    """Return the ratio of the new sampling rate to the old one. Data are never upsampled."""
    return min(Fraction(TARGET_SFREQ / sfreq).limit_denominator(256), Fraction(1))


def interpolated_and_resampled(
    data: np.ndarray, sfreq: float, pulses: np.ndarray, spans: tuple[Span, ...], *, is_cubic: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Interpolate the spans around each pulse, then resample to at most 1 kHz. `pulses` are sample numbers.

    Also returns a mask, at the old rate, of the values that were still missing after the interpolation. They are
    replaced by their channel's median, so that filters can run.
    """
    data = data.copy()
    for pulse in pulses:
        interpolate_spans(data, merged(spans, sfreq), zero=pulse, sfreq=sfreq, is_cubic=is_cubic)
    is_missing = ~np.isfinite(data)
    if is_missing.any():
        data = np.where(
            is_missing, np.ma.median(np.ma.array(data, mask=is_missing), axis=1).filled(0)[:, None], data
        )
    data -= data[:, :1].copy()
    up, down = resampling(sfreq).as_integer_ratio()
    return scipy.signal.resample_poly(data, up, down, axis=1, padtype="line"), is_missing


def filtered(data: np.ndarray, sfreq: float, pulse_times: np.ndarray, recipe: Recipe) -> np.ndarray:
    """Remove the trend and the mains, and apply the recipe's band-pass. `pulse_times` count from the first sample."""
    times = np.arange(data.shape[1]) / sfreq
    elapsed = times[:, None] - pulse_times
    is_quiet = ~((elapsed >= _RESPONSE[0]) & (elapsed < _RESPONSE[1])).any(axis=1)
    if is_quiet.mean() >= 0.2:
        data = data - _trend(data, is_quiet, recipe.trend_order)
        data -= _mains(data, sfreq, is_quiet)
    return band_pass(data, sfreq, recipe.band) if recipe.band else data


def band_pass(data: np.ndarray, sfreq: float, band: tuple[float, float]) -> np.ndarray:
    """Apply a third-order Butterworth filter forwards and backwards, which gives zero phase."""
    sections = scipy.signal.butter(
        3, (band[0], min(band[1], 0.45 * sfreq)), "bandpass", fs=float(sfreq), output="sos"
    )
    return scipy.signal.sosfiltfilt(
        sections, data, padtype="even", padlen=min(round(sfreq), data.shape[-1] - 1)
    )


def _trend(data: np.ndarray, is_quiet: np.ndarray, order: int) -> np.ndarray:
    """Fit a polynomial to the quiet samples for robust detrending, and return it at all samples.

    Outliers are excluded iteratively, after de Cheveigné and Arzounian 2018, NeuroImage 172, 903.
    """
    n = len(is_quiet)
    has_quiet_end = is_quiet[-n // 20 :].any() or is_quiet[n * 2 // 3 :].mean() > 0.2
    # Without quiet samples near the end, a polynomial would be extrapolated, so only a constant is fitted.
    design = np.polynomial.legendre.legvander(np.linspace(-1, 1, n), order if has_quiet_end else 0)
    known = design[is_quiet]
    values = np.compress(is_quiet, data, axis=1)  # a mask would transpose them in memory
    to_fit = np.linalg.pinv(known).T
    fit = values @ to_fit
    for _ in range(2):  # outliers are replaced by the fit, which gives them no weight
        fitted = fit @ known.T
        misfit = np.abs(values - fitted)
        is_outlier = misfit > 4.5 * np.median(misfit[:, ::7], axis=1, keepdims=True)
        fit = np.where(is_outlier, fitted, values) @ to_fit
    return fit @ design.T


def _mains(data: np.ndarray, sfreq: float, is_quiet: np.ndarray) -> np.ndarray:
    """Fit sinusoids at the mains frequencies to the quiet samples, and return them at all samples.

    The fit is by weighted least squares. The weights taper to zero at both ends of each run of quiet samples.
    """
    depths = ndimage.distance_transform_edt(np.r_[False, is_quiet, False])[1:-1] / sfreq
    roots = np.sin(np.pi / 2 * (depths / _TAPER_SECONDS).clip(0, 1))  # square roots of the weights
    phases = (
        2 * np.pi * np.outer(np.arange(len(is_quiet)) / sfreq, [hz for hz in _MAINS_HZ if hz < 0.45 * sfreq])
    )
    design = np.hstack([np.sin(phases), np.cos(phases)])
    to_fit = np.linalg.pinv(design * roots[:, None]) * roots
    return data @ to_fit.T @ design.T
