"""The level of the test for any response, in noise that is neither Gaussian nor alike in all trials."""

import mne
import numpy as np
import pytest
from scipy import signal, stats

import srcmodel
from srcmodel.significance.detection import detect
from srcmodel.simulation import CAP
from tests.stages import problem_of

ALPHA, RUNS, SFREQ = 0.2, 60, 125.0
MIXING = np.random.default_rng(0).normal(size=(3, len(CAP), len(CAP))) / np.arange(1, len(CAP) + 1) ** 1.5


def unruly_noise(n_trials, rng, shared=0):
    """Drift, alpha and fast noise, each with patterns and a size of its own in every trial."""
    turn = 2 * np.pi * 10 / SFREQ
    colours = [[1, -0.98], [1, -2 * 0.96 * np.cos(turn), 0.96**2], [0.3]]
    trials = 0
    for mixing, colour in zip(MIXING, colours, strict=True):
        sources = signal.lfilter([1], colour, rng.standard_t(5, (n_trials, len(CAP), 200)))[..., 100:]
        trials = trials + mixing @ sources * rng.lognormal(0, 0.5, (n_trials, 1, 1))
    info = mne.create_info(list(CAP), SFREQ, "eeg")
    return mne.EpochsArray(1e-6 * (trials + shared), info, tmin=-60 / SFREQ)


@pytest.mark.slow
def test_a_brief_response_is_found_in_an_average_that_a_slow_drift_dominates(head):
    evoked = srcmodel.simulate([srcmodel.Patch("M1", moment=40e-9)], noise=3e-6, sfreq=250).average()
    patterns = srcmodel.simulate([], n_trials=1, seed=1).get_data()[0, :, ::100]
    evoked.data += 3 * patterns @ np.cos(np.outer(np.arange(patterns.shape[1]) + 1, 3 * evoked.times + 2))
    detection = detect(problem_of({"recording": evoked}, srcmodel.Settings(), head), 0.05, seed=0)
    assert detection.is_found


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["trials", "average", "sham"])
def test_the_level_holds_with_twenty_trials(head, kind):
    rng, alarms, model = np.random.default_rng(1), 0, None
    shared = 30 * np.outer(rng.normal(size=len(CAP)), np.arange(100) > 70) * (kind == "sham")
    for run in range(RUNS):
        epochs = unruly_noise(20, rng, shared)
        given = {"recording": epochs.average() if kind == "average" else epochs}
        given |= {"sham": unruly_noise(35, rng, shared)} if kind == "sham" else {}
        problem = problem_of(given, srcmodel.Settings(), model or head)
        model = problem.model
        alarms += detect(problem, ALPHA, run).is_found
    assert stats.binom.ppf(0.005, RUNS, ALPHA) <= alarms <= stats.binom.ppf(0.995, RUNS, ALPHA)
