"""A table of a few decimals fills the directions that cleaning had emptied, but not with EEG."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srcmodel.response.rank import null_directions, rounding_error


def microvolts(seed, rank):
    """30 channels, whose weakest direction has a hundredth of the strongest's size."""
    rng = np.random.default_rng(seed)
    patterns = np.linalg.qr(rng.normal(size=(30, rank)))[0]
    return patterns * np.geomspace(3, 0.03, rank) @ rng.normal(size=(rank, 800))


@given(st.integers(0, 999), st.integers(20, 30), st.sampled_from([2, 3, 4, 8]))
def test_the_rank_survives_rounding(seed, rank, decimals):
    stored = (1e-6 * microvolts(seed, rank).round(decimals)).astype("f4").astype(float)
    assert null_directions(stored, None, rounding_error(stored)).shape[1] == 30 - rank


def test_a_spectrum_that_fades_into_the_rounding_loses_nothing():
    stored = microvolts(0, 30).round(0)
    assert null_directions(stored, None, rounding_error(stored)).size == 0


def test_the_error_is_that_of_rounding():
    exact = microvolts(0, 30)
    assert rounding_error(exact.round(2)) == pytest.approx(np.std(exact.round(2) - exact), rel=0.02)
    assert rounding_error(exact) == 0
