"""Weight the response's cosine coefficients so that each has about the same noise (temporal prewhitening).

The sparse solver keeps all coefficients, so that its result changes smoothly with the data. MSP and the
LORETA-like model keep only those that stand out from the noise. Both weightings are our own.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.response.noise import Noise
from srcmodel.response.spectrum import FEWEST_COEFFICIENTS, Spectrum
from srcmodel.support.algebra import matrix_power

# The constants of `selected_band`. It also shares `mode_groups` and `pooled_coefficients` of `PARAMETERS` with the
# sparse solver, so a change to those changes MSP and the LORETA-like model too.
_HIGHEST_HZ = 250.0  # above any evoked potential of the cortex
_FALLBACK_HZ = 45.0  # the band's upper edge if nothing stands out
_ENOUGH_SEGMENTS = 8  # fewer give too rough a noise spectrum, which is then smoothed
_POOLED_RATIO = 2.5  # SD, in coefficients; the response has only one value at each frequency
_NOISE_FLOOR = 1e-3  # of the largest noise power; beyond a low-pass filter there is only rounding error
_LEAST_EXCESS = 0.5  # of the noise power; smoothed noise alone seldom exceeds its mean by this much
_OF_LARGEST_EXCESS = 0.01  # so that a strong response does not bring in the faint tails of its spectrum


@dataclass(frozen=True, eq=False)
class WeightedSpectrum:
    data: np.ndarray  # rank x coefficients
    noise_cov: np.ndarray  # of one coefficient, rank x rank
    n_effective: float  # the number of coefficients, each counted by the fraction of that noise which it has


def prewhitened_spectrum(noise: Noise) -> WeightedSpectrum:
    """Divide each coefficient yₖ by √(pₖ + floor), where pₖ is the noise power at its frequency.

    The effective number of coefficients is n = Σₖ pₖ / (pₖ + floor).

    Fresh noise looks larger than the noise to which a covariance was fitted. The covariance is therefore raised by
    its relative error, rank / (segments x n), but is at most doubled. That matters for a baseline, which has fewer
    independent samples than there are channels, and hardly at all for trials.
    """
    spectrum = noise.spectrum(PARAMETERS.highest_hz)
    n_segments, rank, _ = spectrum.noise.shape
    by_mode = np.square(noise.modes.patterns.T @ spectrum.noise).sum(axis=0)  # modes x coefficients
    relative = by_mode / by_mode.mean(axis=1, keepdims=True).clip(1e-12 * by_mode.mean())
    smoothing = PARAMETERS.pooled_coefficients / np.sqrt(n_segments)
    noise_power = _noisiest_group(relative, PARAMETERS.mode_groups, smoothing)
    floor = PARAMETERS.noise_floor * noise_power.mean()

    n_in_noise = np.sum(noise_power / (noise_power + floor))
    noise_cov = noise.spectral_covariance(spectrum.noise / np.sqrt(noise_power + floor), n_in_noise)
    relative_error = min(rank / (n_segments * n_in_noise), 1)

    power = spectrum.at_data_frequencies(noise_power) * _drift_allowance(spectrum)
    return WeightedSpectrum(
        data=spectrum.data / np.sqrt(power + floor),
        noise_cov=noise_cov * (1 + relative_error),
        n_effective=float(np.sum(power / (power + floor))),
    )


def selected_band(noise: Noise) -> WeightedSpectrum:
    """Keep the coefficients yₖ that stand out from the noise, and divide each by √pₖ, with pₖ its noise power."""
    spectrum = noise.spectrum(_HIGHEST_HZ)
    ones = np.ones(len(spectrum.frequencies))

    whitener = matrix_power(_band_covariance(noise, spectrum, in_band=ones, scales=ones), -0.5)
    power = np.square(whitener @ spectrum.data).mean(axis=0)
    mean_noise = _whitened_power(noise, spectrum, whitener, n_groups=1)
    is_kept = _stands_out(power, mean_noise, spectrum.frequencies)

    in_band = is_kept.astype(float)
    whitener = matrix_power(_band_covariance(noise, spectrum, in_band=in_band, scales=ones), -0.5)
    scales = 1 / _whitened_power(noise, spectrum, whitener, n_groups=PARAMETERS.mode_groups)
    return WeightedSpectrum(
        data=(spectrum.data * np.sqrt(scales))[:, is_kept],
        noise_cov=_band_covariance(noise, spectrum, in_band=in_band, scales=scales),
        n_effective=in_band.sum(),
    )


def _noisiest_group(by_mode: np.ndarray, n_groups: int, smoothing: float) -> np.ndarray:
    """Average the noise power (modes x coefficients) in groups of neighbouring modes.

    At each frequency, the power of the noisiest group is returned. Slow noise is also smooth on the scalp. If it
    were scaled by the mean over all modes, it would be mistaken for a deep source.
    smoothing: the SD of a Gaussian kernel over the coefficients, or 0 for none.
    """
    groups = np.array_split(by_mode, min(n_groups, len(by_mode)))
    by_group = np.array([group.mean(axis=0) for group in groups])
    if smoothing:
        by_group = gaussian_filter1d(by_group, smoothing)
    return by_group.max(axis=0)


def _drift_allowance(spectrum: Spectrum) -> np.ndarray:
    """Return max(1, f₁ / f)² at each frequency f of the data, where f₁ is the lowest frequency of the noise.

    A drift that is slower than the baseline is lost with the baseline's mean, so it is taken to grow like a random
    walk. Trials show their noise down to 0 Hz, so for them the factor is 1.
    """
    frequencies = spectrum.frequencies.clip(spectrum.frequencies[1] / 2)  # the mean counts as half a step
    return (spectrum.noise_frequencies[0] / frequencies).clip(1) ** 2


def _band_covariance(
    noise: Noise, spectrum: Spectrum, *, in_band: np.ndarray, scales: np.ndarray
) -> np.ndarray:
    """Estimate the noise covariance of one scaled coefficient within the band.

    in_band (1 or 0) and scales (of the power) have a value for each frequency of the data.
    """
    weights, scales = spectrum.at_noise_frequencies(in_band), spectrum.at_noise_frequencies(scales)
    if not weights.any():  # a short baseline may have no frequency in the band
        weights = np.ones_like(weights)
    is_used = weights > 0
    weighted = spectrum.noise[..., is_used] * np.sqrt(weights * scales)[is_used]
    return noise.spectral_covariance(weighted, weights.sum())


def _whitened_power(noise: Noise, spectrum: Spectrum, whitener: np.ndarray, *, n_groups: int) -> np.ndarray:
    """Return the power of the spatially whitened noise at each frequency of the data."""
    in_modes = noise.modes.patterns.T @ whitener @ spectrum.noise  # segments x modes x coefficients
    smoothing = PARAMETERS.pooled_coefficients if len(in_modes) < _ENOUGH_SEGMENTS else 0
    power = _noisiest_group(np.square(in_modes).sum(axis=0), n_groups, smoothing)
    return spectrum.at_data_frequencies(power.clip(1e-12 * power.max()))  # it will be divided by


def _stands_out(power: np.ndarray, noise_power: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """For each coefficient, test whether its excess over the noise passes 0.5 + 0.01 max(excess).

        excess = smoothed(power / (noise power + floor)) - 1

    If fewer than six coefficients pass, all below 45 Hz are kept as well.
    """
    ratio = power / (noise_power + _NOISE_FLOOR * noise_power.max())
    excess = gaussian_filter1d(ratio, _POOLED_RATIO) - 1
    is_kept = excess > _LEAST_EXCESS + _OF_LARGEST_EXCESS * excess.max()
    if is_kept.sum() < FEWEST_COEFFICIENTS:
        is_kept |= frequencies < _FALLBACK_HZ
        is_kept[:FEWEST_COEFFICIENTS] = True
    return is_kept
