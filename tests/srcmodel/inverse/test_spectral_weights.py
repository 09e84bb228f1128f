"""The weighting of the spectrum and the principal components, on simulated noise with a known spectrum."""

import numpy as np
import pytest
from scipy import fft, signal

from srcmodel.inverse.sparse.components import find_components
from srcmodel.inverse.spectral_weights import WeightedSpectrum, prewhitened_spectrum, selected_band
from srcmodel.response.covariance import Modes
from srcmodel.response.noise import noise_model
from tests.stages import response_of

RANK = 12
MODES = Modes(np.eye(RANK), 1 / np.arange(1, RANK + 1))


def red_noise(n_trials):
    """At 250 Hz. Its power at 80 Hz is an eighth of that at 0 Hz."""
    return signal.lfilter([1], [1, -0.65], np.random.default_rng(0).normal(size=(n_trials, RANK, 200)))


def noise_of(trials):
    return noise_model(response_of(trials, sfreq=250, tmin=-0.5), MODES, "auto")


def test_prewhitening_divides_by_the_noise_power_plus_a_tenth_of_its_mean():
    noise = noise_of(red_noise(2000))
    plain, weighted = noise.spectrum(80), prewhitened_spectrum(noise)
    power = 1 / (1 - 2 * 0.65 * np.cos(2 * np.pi * plain.frequencies / 250) + 0.65**2)
    power /= power.mean()
    divisors = (plain.data[0] / weighted.data[0]) ** 2
    # 0 Hz is left out, as the baseline's mean adds noise there.
    np.testing.assert_allclose(divisors[1:], power[1:] + 0.1, rtol=0.1)
    assert weighted.n_effective == pytest.approx(np.sum(power / (power + 0.1)), rel=0.02)
    in_noise = np.sum(weighted.data**2) / weighted.n_effective
    assert np.trace(weighted.noise_cov) == pytest.approx(in_noise, rel=0.15)


def test_a_band_is_selected_around_the_frequency_of_the_response():
    trials = red_noise(100)
    window = noise_of(trials).response.window
    cosine = fft.idct(np.eye(window.stop - window.start)[20], norm="ortho")  # 34 Hz
    trials[:, 0, window] += 5 * cosine
    band = selected_band(noise_of(trials))
    n_kept = band.data.shape[1]
    assert 6 <= n_kept <= 16 and abs(np.abs(band.data[0]).argmax() - (n_kept - 1) / 2) <= 1
    in_noise = np.mean(band.data[1:] ** 2)
    assert np.trace(band.noise_cov) / RANK == pytest.approx(in_noise, rel=0.25)


def test_components_above_the_noise_edge_are_found_with_their_shares_and_time_courses():
    rng = np.random.default_rng(0)
    patterns, courses = (
        np.linalg.qr(rng.normal(size=(RANK, 3)))[0],
        np.linalg.qr(rng.normal(size=(60, 3)))[0].T,
    )
    data = patterns * [300, 100, 1] @ courses + rng.normal(size=(RANK, 60))
    components = find_components(WeightedSpectrum(data, np.eye(RANK), 60), MODES)
    np.testing.assert_allclose(components.shares, [0.9, 0.1], atol=0.005)
    np.testing.assert_allclose(np.abs(components.filters @ data @ courses[:2].T), np.eye(2), atol=0.02)
    on_scalp = components.whitener.inverse @ components.patterns.T
    np.testing.assert_allclose(np.abs(patterns[:, :2].T @ on_scalp), np.hypot(300, 100) * np.eye(2), atol=10)


def test_strong_components_are_limited_by_the_model_error_and_weak_ones_by_the_noise():
    data = np.outer(np.eye(RANK)[0], np.ones(25) / 5)
    weak, strong, stronger = (
        find_components(WeightedSpectrum(size * data, np.eye(RANK), 25), MODES) for size in (1, 1e4, 1e5)
    )
    np.testing.assert_allclose(weak.variances, 1, rtol=1e-5)
    np.testing.assert_allclose(stronger.variances, 100 * strong.variances, rtol=1e-3)
