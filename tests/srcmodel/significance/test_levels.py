"""The false-alarm rates of the tests, in noise that is neither Gaussian nor alike in all trials."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal, stats

import srcmodel
from srcmodel.inverse.problem import Problem, Solution
from srcmodel.inverse.solvers import solve
from srcmodel.response.contrast import difference_of
from srcmodel.response.covariance import from_baseline
from srcmodel.significance import calibrated
from srcmodel.significance.detection import detect
from srcmodel.significance.differences import amplitude_weights, difference_test
from srcmodel.significance.matrices import Thresholds, significance_matrices
from srcmodel.simulation import CAP
from tests.stages import average_reference, problem_of, response_of, thinned

pytestmark = pytest.mark.slow

ALPHA, RUNS, SFREQ = 0.2, 200, 125.0
FEWEST, MOST = stats.binom.ppf([0.005, 0.995], RUNS, ALPHA)  # rates of 0.13 and 0.275
CHANNELS = CAP[::2]
SIZE = len(CHANNELS)
MIXING = np.random.default_rng(0).normal(size=(3, SIZE, SIZE)) / np.arange(1, SIZE + 1) ** 1.5
HEAVY_TAILED = np.random.default_rng(0).standard_t(5, 20_000)  # drawing from these is much quicker


def unruly_noise(n_trials, rng):
    """Drift, alpha and fast noise, each with patterns and a size of its own in every trial."""
    turn = 2 * np.pi * 10 / SFREQ
    colours = [[1, -0.98], [1, -2 * 0.96 * np.cos(turn), 0.96**2], [0.3]]
    trials = 0
    for mixing, colour in zip(MIXING, colours, strict=True):
        sources = signal.lfilter([1], colour, rng.choice(HEAVY_TAILED, (n_trials, SIZE, 160)))[..., 60:]
        trials = trials + mixing @ sources * rng.lognormal(0, 0.5, (n_trials, 1, 1))
    return 1e-6 * trials


@pytest.fixture(scope="module")
def quiet(head):
    """The problem of a simulated recording without a response."""
    epochs = srcmodel.simulate([], n_trials=20, channels=CHANNELS, sfreq=250)
    return problem_of({"recording": epochs}, srcmodel.Settings(), head)


@pytest.fixture(scope="module")
def noise_problems(quiet):
    """By kind. In those with a sham, both conditions have the same large response."""
    rng, model, basis = np.random.default_rng(1), thinned(quiet.model, 25), average_reference(SIZE)
    shared = 30e-6 * np.outer(rng.normal(size=SIZE), np.arange(100) > 70)
    problems = {"trials": [], "average": [], "sham": []}
    for _ in range(RUNS):
        trials = unruly_noise(20, rng)
        for kind, conditions in [
            ("trials", [trials]),
            ("average", [trials.mean(axis=0, keepdims=True)]),
            ("sham", [trials + shared, unruly_noise(12, rng) + shared]),
        ]:
            response = response_of(*conditions, sfreq=SFREQ, tmin=-60 / SFREQ, basis=basis)
            problems[kind].append((response, model))
    return lambda kind: (Problem.of(response, model, 0, "auto") for response, model in problems[kind])


@pytest.mark.parametrize("kind", ["trials", "average", "sham"])
def test_the_global_test_holds_its_level(noise_problems, kind):
    alarms = sum(detect(problem, ALPHA, run).is_found for run, problem in enumerate(noise_problems(kind)))
    assert FEWEST <= alarms <= MOST


def minimum_norm(gain, noise_cov, prior):
    return prior * gain.T @ np.linalg.inv(prior * gain @ gain.T + noise_cov)


def test_the_threshold_of_a_fixed_filter_holds_its_level_by_itself(noise_problems):
    alarms = 0
    for run, problem in enumerate(noise_problems("trials")):
        kernel = minimum_norm(problem.gain, np.eye(SIZE - 1), 9 * SIZE / np.sum(problem.gain**2))
        settings = srcmodel.Settings(alpha=ALPHA, seed=run)
        alarms += calibrated.mark(problem, Solution(kernel), settings).significant.any()
    assert FEWEST <= alarms <= MOST


def test_a_filter_that_the_baseline_whitened_is_in_effect_fitted_again_to_each_surrogate(noise_problems):
    problem = next(noise_problems("average"))
    noise, gain = problem.noise, problem.gain
    prior = 9 * np.trace(noise.whitening_covariance) / np.sum(gain**2)
    solution = Solution(minimum_norm(gain, noise.whitening_covariance, prior), uses_noise_cov=True)
    expected = []
    for baseline, window in noise.surrogates(5, np.random.default_rng(0)):
        kernel = minimum_norm(gain, from_baseline(baseline), prior)[~problem.model.grid.is_wall]
        spreads = np.sqrt(np.diag(kernel @ noise.covariance_from(baseline) @ kernel.T))
        expected.append(np.abs(kernel @ window / spreads[:, None]).max(axis=0))
    found = calibrated.surrogate_maxima(problem, solution, count=5, seed=0)
    np.testing.assert_allclose(found, expected, rtol=1e-3)


def test_no_source_is_significant_unless_the_global_test_finds_a_response(quiet):
    """A filter that is fitted to the noise passes its own threshold too often, so only that test holds the level."""
    settings = srcmodel.Settings(alpha=ALPHA)
    solution, in_mask = solve(quiet, settings), ~quiet.model.grid.is_wall
    closed, opened = (
        significance_matrices(quiet, solution, in_mask, settings, Thresholds(margin=margin))
        for margin in (1, 0)
    )
    assert not closed.detection.is_found and not closed.significant.any() and not closed.for_complexity.any()
    assert opened.significant.any() and opened.for_complexity.any()


def test_a_brief_response_is_found_in_an_average_that_a_slow_drift_dominates(head):
    evoked = srcmodel.simulate([srcmodel.Patch("M1", moment=40e-9)], noise=3e-6, sfreq=250).average()
    patterns = srcmodel.simulate([], n_trials=1, seed=1).get_data()[0, :, ::100]
    evoked.data += 3 * patterns @ np.cos(np.outer(np.arange(patterns.shape[1]) + 1, 3 * evoked.times + 2))
    detection = detect(problem_of({"recording": evoked}, srcmodel.Settings(), head), 0.05, seed=0)
    assert detection.is_found


@pytest.mark.parametrize("kind", ["trials", "average"])
def test_the_comparison_of_two_conditions_holds_its_level(quiet, kind, monkeypatch):
    """Both have the same large response, and the generators' filters are fitted to both together."""
    monkeypatch.setattr("srcmodel.significance.differences.N_SIGN_FLIPS", 24)
    rng, model, basis = np.random.default_rng(2), thinned(quiet.model, 25), average_reference(SIZE)
    shared = (
        3e-6
        * rng.normal(size=(SIZE, 2))
        @ (np.sin(np.outer([0.4, 0.9], np.arange(100))) * (np.arange(100) > 62))
    )
    alarms = 0
    for run in range(RUNS):
        trials = unruly_noise(40, rng) + shared
        parts = [trials[:20], trials[20:], trials]
        parts = [each.mean(axis=0, keepdims=True) for each in parts] if kind == "average" else parts
        first, second, both = (
            response_of(each, sfreq=SFREQ, tmin=-60 / SFREQ, basis=basis) for each in parts
        )
        pooled, difference = (
            Problem.of(each, model, 0, "auto") for each in (both, difference_of(first, second))
        )
        fields = np.linalg.svd(both.data[:, both.window])[0][:, :2].T
        generators = SimpleNamespace(fields=fields, filters=fields)
        weights = amplitude_weights(generators, pooled.smoothed.noise)
        alarms += difference_test(difference, fields, weights, run).p_value <= ALPHA
    fewest = FEWEST if kind == "trials" else FEWEST / 2  # a baseline gives a conservative test
    assert fewest <= alarms <= MOST
