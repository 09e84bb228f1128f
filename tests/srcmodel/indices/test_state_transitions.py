import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from srcmodel.indices.state_transitions import _median_distance, _transitions

SIGNALS = st.lists(st.integers(-9, 9).map(lambda k: k / 10) | st.floats(-1, 1), min_size=3, max_size=30)


@given(SIGNALS)
def test_transitions_are_those_of_the_whole_matrix_even_at_ties(values):
    signal = np.array(values)
    distances = np.abs(signal - signal[:, None])
    thresholds = np.unique(distances)
    expected = np.diff(distances <= thresholds[:, None, None], axis=2).sum(axis=(1, 2)) / signal.size**2
    np.testing.assert_array_equal(_transitions(signal, thresholds), expected)
    assert _median_distance(signal) == np.median(distances)
