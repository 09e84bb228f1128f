"""The noise model, on simulated autoregressive noise whose covariance and spectrum are known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from sklearn.covariance import oas

from srcmodel.response.covariance import Modes, independent_samples, shrunk, shrunk_to_given
from srcmodel.response.noise import BaselineNoise, FewTrialsNoise, TrialNoise, noise_model
from tests.stages import response_of

SFREQ, MEMORY, RANK = 500.0, 0.6, 5
MIXING = np.eye(RANK) + 0.4 * np.random.default_rng(0).normal(size=(RANK, RANK))
MODES = Modes(np.eye(RANK), 1 / np.arange(1, RANK + 1))


def noise_trials(n_trials, seconds_before, seed=0):
    """Each trial has the covariance MIXING MIXINGᵀ and the autocorrelation MEMORY^lag."""
    shape = n_trials, RANK, round((seconds_before + 0.3) * SFREQ) + 50
    white = np.sqrt(1 - MEMORY**2) * np.random.default_rng(seed).normal(size=shape)
    return MIXING @ signal.lfilter([1], [1, -MEMORY], white)[..., 50:]


def model_of(*conditions, seconds_before=1, setting="auto"):
    return noise_model(response_of(*conditions, sfreq=SFREQ, tmin=-seconds_before), MODES, setting)


@pytest.fixture(scope="module", params=["trials", "sham", "baseline"])
def known(request):
    """A noise model whose data hold a large response, and the true covariance of the average's noise."""
    seconds = 30 if request.param == "baseline" else 1
    trials = noise_trials(40 if request.param == "baseline" else 160, seconds)
    trials[..., -100:] += 50 * np.sin(np.arange(100) / 7)
    conditions = [trials, noise_trials(80, seconds, seed=1)] if request.param == "sham" else [trials]
    setting = "baseline" if request.param == "baseline" else "auto"
    truth = MIXING @ MIXING.T * sum(1 / len(each) for each in conditions)
    return model_of(*conditions, seconds_before=seconds, setting=setting), truth


def assert_near(found, truth, within):
    assert np.linalg.norm(found - truth) < within * np.linalg.norm(truth)


@pytest.mark.parametrize(
    ("counts", "setting", "kind", "origin"),
    [
        ([1], "auto", BaselineNoise, "baseline"),
        ([2], "auto", FewTrialsNoise, "trials"),
        ([9], "trials", FewTrialsNoise, "trials"),
        ([10], "auto", TrialNoise, "trials"),
        ([10], "baseline", BaselineNoise, "baseline"),
        ([30, 9], "auto", FewTrialsNoise, "trials"),
        ([30, 1], "auto", BaselineNoise, "baseline"),
    ],
)
def test_the_model_is_chosen_by_the_smaller_condition_and_the_setting(counts, setting, kind, origin):
    noise = model_of(*(noise_trials(count, 1) for count in counts), setting=setting)
    assert type(noise) is kind and noise.origin == origin


def test_both_covariances_are_those_of_the_average(known):
    noise, truth = known
    assert_near(noise.covariance, truth, 0.05)
    assert_near(noise.whitening_covariance, truth, 0.05)


def test_the_spectrum_is_that_of_the_autoregressive_process(known):
    noise, truth = known
    spectrum = noise.spectrum(highest_hz=250)
    cosines = np.cos(2 * np.pi * spectrum.noise_frequencies / SFREQ)
    expected = np.trace(truth) * (1 - MEMORY**2) / (1 - 2 * MEMORY * cosines + MEMORY**2)
    ratios = np.square(spectrum.noise).sum(axis=(0, 1)) / expected
    np.testing.assert_allclose([each.mean() for each in np.array_split(ratios, 5)], 1, atol=0.06)


def test_the_autocovariance_behind_a_filter(known):
    noise, truth = known
    weights = np.arange(RANK) - 1.5
    expected = weights @ truth @ weights * MEMORY ** np.arange(6)
    np.testing.assert_allclose(noise.autocovariances(weights[None], 6)[0], expected, atol=0.06 * expected[0])


def test_surrogates_have_the_noise_and_not_the_response(known):
    noise, truth = known
    windows = np.array([each.window for each in noise.surrogates(60, np.random.default_rng(0))])
    assert_near(np.mean(windows @ windows.swapaxes(1, 2), axis=0) / windows.shape[2], truth, 0.1)


def test_the_first_sign_flip_is_the_data_and_the_others_lose_the_response(known):
    noise, _ = known
    first, *others = noise.sign_flips(5, np.random.default_rng(0))
    np.testing.assert_allclose(first.window, noise.response.data[:, noise.response.window], atol=1e-9)
    assert len(others) == 5 and max(each.window.std() for each in others) < 0.3 * first.window.std()


def test_few_trials_are_tested_as_their_average_is():
    trials = noise_trials(6, 1)
    few, average = model_of(trials), model_of(trials.mean(axis=0, keepdims=True))
    np.testing.assert_allclose(few.covariance, average.covariance)
    assert len(few.spectrum(80).noise) == 6 and len(average.spectrum(80).noise) == 1


def test_a_users_covariance_is_divided_by_the_numbers_of_trials():
    response = response_of(noise_trials(20, 1), noise_trials(30, 1), sfreq=SFREQ, tmin=-1)
    noise = noise_model(replace(response, given_cov=3 * np.eye(RANK)), MODES, "auto")
    np.testing.assert_allclose(noise.whitening_covariance, 3 * np.eye(RANK) * (1 / 20 + 1 / 30))
    assert noise.origin == "given"


@given(st.integers(0, 999), st.integers(3, 40))
def test_shrinkage_equals_scikit_learns(seed, n_samples):
    samples = MIXING @ np.random.default_rng(seed).normal(size=(RANK, n_samples))
    scatter = samples @ samples.T / n_samples
    np.testing.assert_allclose(shrunk(scatter, n_samples), oas(samples.T, assume_centered=True)[0])


def test_a_multiple_of_the_target_is_not_changed_by_shrinkage():
    target = MIXING @ MIXING.T
    np.testing.assert_allclose(shrunk_to_given(7 * target, 3, target), 7 * target)


def test_the_effective_number_of_samples_has_bartletts_closed_form():
    trials = noise_trials(100, 1)
    expected = trials.shape[2] * (1 - MEMORY**2) / (1 + MEMORY**2)
    assert independent_samples(trials) == pytest.approx(expected, rel=0.03)
