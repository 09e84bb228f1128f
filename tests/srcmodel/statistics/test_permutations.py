"""Lost channels, time and frequency, follow-ups, unequal variances and t-max."""

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from srcmodel import InputError, statistics
from srcmodel.simulation import CAP
from srcmodel.statistics.inputs import stacked
from tests.srcmodel.statistics.test_statistics import INFO, responses


def test_lost_channels_are_interpolated_and_reported(evoked, caplog):
    rng, whole = (
        np.random.default_rng(0),
        evoked.copy().crop(0.015, 0.03).set_eeg_reference(),
    )
    lacking = {
        f"s{k}": whole.copy().drop_channels(list(rng.choice(CAP, 3, replace=False))) for k in range(20)
    }
    stack = stacked([lacking], None)
    truth = whole.get_data(stack.channels)
    assert (
        len(stack.channels) == 64 and sum(stack.interpolated.values()) == 60 and "interpolated" in caplog.text
    )
    assert np.sqrt(np.mean((stack.data[0] - truth) ** 2)) < 0.08 * truth.std()


def test_without_positions_the_loss_of_channels_is_named(caplog):
    info = mne.create_info(list("abcd"), 100.0, "eeg")
    first = {k: mne.EvokedArray(np.random.default_rng(k).normal(size=(4, 40)), info) for k in range(3)}
    second = first | {0: first[0].copy().drop_channels("d")}
    assert list(statistics.temporal_concordance(first, second)) == list("abc") and "left out" in caplog.text


def powers(rng, effect=0.0):
    """Simulated. The effect lies in channels 8 and 9, at 14 and 16 Hz, from 40 to 70 ms."""
    data = rng.normal(size=(9, 22, 6, 12))
    data[:, 8:10, 2:4, 4:8] += effect
    times, frequencies = np.arange(12) / 100, np.arange(10.0, 22, 2)
    return {
        k: mne.time_frequency.AverageTFRArray(INFO, each, times, frequencies) for k, each in enumerate(data)
    }


def test_clusters_over_channels_frequencies_and_time_with_their_follow_ups():
    rng = np.random.default_rng(0)
    pre, post = (
        {drug: powers(rng) for drug in "abc"},
        {drug: powers(rng, 4 * (drug == "c")) for drug in "abc"},
    )
    test, _ = statistics.interaction_test(pre, post, n_permutations=128, forming_alpha=0.01)
    best, rows = test.clusters.iloc[0], [test.channels.index(name) for name in INFO["ch_names"][8:10]]
    assert (
        test.statistic.shape == (22, 6, 12)
        and best["p"] < 0.05
        and np.any(test.masks[:2], axis=0)[rows, 2:4, 4:8].mean() > 0.9
    )
    assert best["low"] <= 14 < 16 <= best["high"] and best["start"] <= 0.04 < 0.07 <= best["stop"]
    follow_ups = statistics.follow_up_tests(pre, post, test, n_permutations=256)
    assert [each.clusters["p_corrected"].min() < 0.05 for each in follow_ups.values()] == [False, False, True]
    assert not follow_ups["c"].statistic[..., :2].any()
    with pytest.raises(InputError, match="differ in their kind"):
        statistics.cluster_t_test(pre["a"], {k: each.copy().crop(fmin=12) for k, each in post["a"].items()})


@pytest.mark.slow
def test_f_test_holds_its_level_when_one_condition_is_more_variable():
    rng, alarms = np.random.default_rng(5), 0
    for _ in range(80):
        conditions = [responses(rng) for _ in range(3)]
        for each in conditions[2].values():
            each.data *= 5
        alarms += (
            statistics.cluster_f_test(conditions, window=(0, 0.1), n_permutations=40).clusters["p"].min()
            <= 0.05
        )
    assert alarms <= stats.binom.ppf(0.99, 80, 0.05)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_t_max_equals_scipys_exact_test(alternative):
    values = np.random.default_rng(1).normal(size=(8, 4)) + np.array([1.5, 0, -1, 0])
    size = {"two-sided": np.abs, "greater": np.positive, "less": np.negative}[alternative]
    found = statistics.t_max_test(pd.DataFrame(values), alternative=alternative)
    null = stats.permutation_test(
        (np.ones(8),),
        lambda signs: size(stats.ttest_1samp(signs[:, None] * values, 0).statistic).max(),
        permutation_type="samples",
        vectorized=False,
    ).null_distribution
    t = stats.ttest_1samp(values, 0).statistic
    np.testing.assert_allclose(found["t"], t)
    np.testing.assert_allclose(found["p"], np.mean(null[:, None] >= size(t) - 1e-9, axis=0))


@pytest.mark.parametrize("n_subjects", [3, 8, 13])
def test_the_exact_two_sided_t_max_equals_mnes(n_subjects):
    values = np.random.default_rng(n_subjects).normal(size=(n_subjects, 5)) + np.array([2, 0.5, 0, 0, -1])
    t, p, _ = mne.stats.permutation_t_test(values, 2 ** len(values))
    found = statistics.t_max_test(pd.DataFrame(values))
    np.testing.assert_allclose(found["t"], t, rtol=1e-12)
    np.testing.assert_array_equal(found["p"], p)


def test_t_max_with_random_flips_is_near_mnes_exact_test():
    values = np.random.default_rng(0).normal(size=(15, 5)) + np.array([1, 0.5, 0, 0, -0.7])
    _, exact, _ = mne.stats.permutation_t_test(values, 2 ** len(values))
    errors = np.abs(statistics.t_max_test(pd.DataFrame(values))["p"] - exact)
    assert (errors <= 4 * np.sqrt(exact * (1 - exact) / 10_000) + 1 / 10_000).all()


def test_a_column_of_zeros_changes_no_other_p_of_t_max():
    values = pd.DataFrame(np.random.default_rng(0).normal([2, 0], size=(8, 2)))
    assert statistics.t_max_test(values.assign(zero=0.0))["p"].tolist() == [
        *statistics.t_max_test(values)["p"],
        1,
    ]


def test_t_max_counts_flips_that_tie_with_the_data():
    """Whole numbers have exact sums, so they give the right p. Their tenths differ only by rounding."""
    for whole in np.random.default_rng(0).integers(-10, 20, (20, 7, 3)):
        in_units, in_tenths = (statistics.t_max_test(pd.DataFrame(each))["p"] for each in (whole, whole / 10))
        is_nonzero = whole.sum(axis=0) != 0
        assert in_units[is_nonzero].equals(in_tenths[is_nonzero])


def test_concordance_test_is_two_sided():
    values = pd.DataFrame(np.random.default_rng(0).normal([0.5, -0.5], 0.05, (9, 2)))
    assert (statistics.concordance_test(values)["p"] < 0.01).all()
