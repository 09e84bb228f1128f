import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import trim_mean

import srcmodel
from srcmodel.response.averaging import trimmed_pseudo_trials
from srcmodel.response.covariance import from_trials
from tests.helpers import LINEAR


@given(st.integers(3, 40), st.floats(0.01, 0.4))
def test_pseudo_trials_average_to_the_trimmed_mean(n_trials, trim):
    trials = np.random.default_rng(n_trials).standard_t(2, (n_trials, 3, 4))
    np.testing.assert_allclose(
        trimmed_pseudo_trials(trials, trim).mean(axis=0), trim_mean(trials, trim), atol=1e-12
    )


@pytest.mark.slow
def test_trimming_ignores_a_wild_trial(epochs):
    wild = epochs.copy()
    wild.get_data(copy=False)[3, 20, 450:500] += 2e-3
    mean, trimmed, clean = (
        srcmodel.analyze(data, "M1", average=average, **LINEAR).evoked.data
        for data, average in [(wild, "mean"), (wild, "trimmed"), (epochs, "mean")]
    )
    assert np.abs(trimmed - clean).max() < 0.03 * np.abs(mean - clean).max()


def test_trial_covariance_is_that_of_the_average():
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(6, 6))
    trials = mixing @ rng.normal(size=(50, 6, 400)) + 100 * rng.normal(size=(6, 400))
    np.testing.assert_allclose(from_trials(trials) * 50, mixing @ mixing.T, atol=0.3)
