"""Each step from a filter to a significance matrix, against a known answer."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from srcmodel.inverse.generators import Generators
from srcmodel.inverse.problem import Solution
from srcmodel.response.noise import SignFlip
from srcmodel.significance.calibrated import above_threshold
from srcmodel.significance.covered import activity_probabilities, expected_matrix
from srcmodel.significance.detection import best_match
from srcmodel.significance.marked import NO_GENERATOR, Attribution
from srcmodel.significance.maxima import critical_value, surrogate_count, unit_rows


@pytest.mark.parametrize("alpha", [0.2, 0.1, 0.05, 0.03, 0.01])
def test_exactly_ten_ranks_of_the_data_among_the_surrogates_are_significant(alpha):
    """If there is no response, all ranks are equally likely, so the level is 10 / (n + 1)."""
    values = np.arange(surrogate_count(alpha) + 1.0)
    n_significant = sum(each > critical_value(values[values != each], alpha) for each in values)
    assert n_significant == 10 and 0.99 * alpha < n_significant / len(values) <= alpha


@given(st.integers(0, 999), st.floats(-15, 3))
def test_the_best_match_is_the_largest_z_of_the_matched_filters_in_any_unit(seed, exponent):
    rng = np.random.default_rng(seed)
    fields, window, covariance = (
        rng.normal(size=(7, 5)),
        rng.normal(size=(5, 20)),
        np.cov(rng.normal(size=(5, 30))),
    )
    window[:, [0, 2, -3, -1]] *= 100  # the three samples at each end are left out
    filters = fields @ np.linalg.inv(covariance)
    expected = np.abs(filters @ window[:, 3:-3] / np.sqrt(np.sum(filters * fields, axis=1))[:, None]).max()
    flip = SignFlip(window * 10**exponent, covariance * 100**exponent)
    assert best_match(unit_rows(fields), flip) == pytest.approx(expected, rel=1e-4)


def test_a_current_must_exceed_the_noise_a_fifth_of_its_own_peak_and_a_twentieth_of_the_largest():
    currents = np.array([[100, -21, 19], [9, -7, 0], [4.9, 5.1, 0], [100, 100, 100]])
    problem = SimpleNamespace(
        response=SimpleNamespace(data=currents, window=slice(None)),
        noise=SimpleNamespace(covariance=np.diag([1, 2, 1, 1]) ** 2),
        model=SimpleNamespace(grid=SimpleNamespace(is_wall=np.array([False, False, False, True]))),
    )
    found = above_threshold(problem, Solution(np.eye(4)), threshold=4)
    np.testing.assert_array_equal(found, [[1, 1, 0], [1, 0, 0], [0, 1, 0], [0, 0, 0]])


def test_a_generator_is_active_with_the_probability_of_exceeding_its_level_from_its_onset_on():
    magnitudes = np.array([[90.0, 100, 25, 0], [0, 10, 6, 4]])
    found = activity_probabilities(
        magnitudes, noise=np.array([5.0, 2]), inclusion=np.array([1.7, 0.5]), first_samples=np.array([1, 0])
    )
    levels = np.sqrt([[20**2 + 10**2], [2**2 + 5**2]])
    expected = stats.norm.sf(levels, magnitudes, [[5], [2]])
    expected[0, 0] = 0
    np.testing.assert_allclose(found, expected)


def test_a_generator_of_uncertain_position_is_marked_where_it_is_most_probable():
    """No entry has a probability of one half, and their sum is 2."""
    significant, owners = expected_matrix(np.array([[0.3, 0.4, 0.3, 0]]), np.array([[0, 1, 1.0]]))
    np.testing.assert_array_equal(significant, [[0, 0, 0], [0, 1, 1], [0, 0, 0], [0, 0, 0]])
    assert owners.tolist() == [NO_GENERATOR, 0, NO_GENERATOR, NO_GENERATOR]


def test_a_source_that_two_generators_mark_has_the_times_of_the_more_probable_one():
    cover, activity = np.array([[1, 0.9, 0.8], [0, 0.8, 0.9]]), np.array([[1.0, 0], [0, 1]])
    significant, owners = expected_matrix(cover, activity)
    np.testing.assert_array_equal(significant, [[1, 0], [1, 0], [0, 1]])
    assert owners.tolist() == [0, 0, 1]


@given(st.integers(0, 999))
def test_as_many_entries_are_marked_as_are_expected_to_be_active(seed):
    rng = np.random.default_rng(seed)
    cover, activity = rng.random((1, 30)) ** 3, rng.random((1, 20)) ** 3
    significant, _ = expected_matrix(cover, activity)
    probabilities = cover.T @ activity
    assert significant.sum() == round(probabilities.sum())
    assert probabilities[significant].min() > probabilities[~significant].max()


def test_a_mask_drops_the_generators_outside_it_and_the_rest_are_ordered_by_onset():
    rows, onsets = np.zeros((3, 2)), np.repeat([[0.05], [0.01], [0.02]], 3, axis=1)
    generators = Generators(sources=np.arange(3), sides=np.zeros(3), fields=rows, filters=rows, onsets=onsets)
    whole = Attribution(generators, np.array([0, 1, 2, 2, NO_GENERATOR]))
    within = whole.within(np.array([True, False, True, False, True]))
    assert within.generators.sources.tolist() == [2, 0]
    assert within.of_sources(np.array([20, 50]), otherwise=0).tolist() == [50, 0, 20, 0, 0]
