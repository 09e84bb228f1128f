"""Differences and exchanges of two conditions, on simulated white noise."""

import numpy as np
import pytest

from srcmodel.response.contrast import can_exchange, difference_of, exchanged
from tests.stages import response_of


def response(*counts, seed, size=0):
    rng = np.random.default_rng(seed)
    wave = size * (np.arange(200) > 100)
    return response_of(*(rng.normal(size=(count, 4, 200)) + wave for count in counts), sfreq=250, tmin=-0.4)


def trials_of(*conditions):
    return sorted(trial.tobytes() for each in conditions for trial in each.trials)


@pytest.mark.parametrize("counts", [(40,), (40, 40), (40, 15), (15, 40)])
def test_the_difference_has_the_data_and_the_noise_of_all_its_conditions(counts):
    first, second = response(*counts, seed=0, size=50), response(*counts, seed=1, size=20)
    difference = difference_of(first, second)
    np.testing.assert_allclose(difference.data, second.data - first.data, atol=1e-12)
    variance = np.square(difference.residuals(difference.window)).sum(axis=0).mean()
    assert variance == pytest.approx(2 * sum(1 / each for each in counts), rel=0.05)


def test_one_sham_for_both_conditions_cancels_and_is_not_exchanged():
    active, other, sham = (
        response(count, seed=seed).conditions[0].trials for seed, count in enumerate((12, 12, 1))
    )
    first, second = (response_of(each, sham, sfreq=250, tmin=-0.4) for each in (active, other))
    np.testing.assert_allclose(difference_of(first, second).data, second.data - first.data, atol=1e-12)
    assert can_exchange(first, second)
    assert all(
        len(each.conditions[1].trials) == 1 for each in exchanged(first, second, np.random.default_rng(0))
    )


def test_an_exchange_deals_out_the_same_trials_and_keeps_active_and_sham_apart():
    pair = response(12, 15, seed=0), response(12, 15, seed=1)
    dealt = exchanged(*pair, np.random.default_rng(0))
    for kind in (0, 1):
        before, after = ([each.conditions[kind] for each in both] for both in (pair, dealt))
        assert trials_of(*before) == trials_of(*after) and trials_of(before[0]) != trials_of(after[0])
        assert len(after[0].trials) == len(before[0].trials)


@pytest.mark.parametrize(("counts", "expected"), [((10,), True), ((9,), False), ((30, 1), False)])
def test_an_exchange_needs_ten_trials_of_each_kind(counts, expected):
    assert can_exchange(response(*counts, seed=0), response(*counts, seed=1)) == expected
