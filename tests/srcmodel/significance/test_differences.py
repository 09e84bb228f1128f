"""The tests of a difference between two conditions, against known answers."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from srcmodel.inverse.generators import Generators
from srcmodel.response.covariance import Modes
from srcmodel.response.noise import noise_model
from srcmodel.significance.differences import amplitude_weights, corrected_p_values
from tests.stages import response_of


def test_one_family_gets_the_p_of_its_maximum():
    family = np.array([[5.0, 2.5, 0], [1, 4, 0], [3, 0, 0], [0, 0, 2]])
    (found,) = corrected_p_values([family])
    assert found.tolist() == [0.25, 0.75, 1]


@given(st.integers(0, 999))
def test_at_most_a_twentieth_of_the_flips_would_be_significant_in_any_family(seed):
    """If there is no difference, any flip is as likely to be the real data."""
    rng = np.random.default_rng(seed)
    families = [rng.random((100, 3)), 50 * rng.random((100, 2, 4)), rng.random(100)]
    smallest = [
        min(each.min() for each in corrected_p_values([np.roll(family, -row, axis=0) for family in families]))
        for row in range(100)
    ]
    assert 3 <= np.sum(np.array(smallest) <= 0.05) <= 5  # the families tie in threes


def test_a_change_of_one_generator_does_not_leak_into_another_with_a_similar_field_and_time_course():
    rng, times = np.random.default_rng(0), -0.4 + np.arange(200) / 250
    fields = rng.normal(size=6) + 0.5 * rng.normal(size=(2, 6))
    courses = np.sin(2 * np.pi * np.outer([10, 11], times)) * (times > 0)
    response = response_of(100 * fields.T @ courses + rng.normal(size=(40, 6, 200)), sfreq=250, tmin=-0.4)
    noise = noise_model(response, Modes(np.eye(6), 1 / np.arange(1, 7)), "auto")
    generators = Generators(
        sources=np.arange(2),
        sides=np.zeros(2),
        fields=fields,
        filters=np.linalg.pinv(fields.T),
        onsets=np.zeros((2, 3)),
    )
    weights = amplitude_weights(generators, noise)
    changed = 100 * fields.T * [0.5, 1] @ courses[:, response.window]
    np.testing.assert_allclose(np.tensordot(weights, changed), [0.5, 1], atol=0.01)
