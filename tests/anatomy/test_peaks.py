import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from anatomy.peaks import peaks_and_prominences


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.integers(-3, 3) | st.floats(-5, 5), min_size=1, max_size=40))
def test_peaks_and_prominences_are_scipys(values):
    values = np.array(values, float)
    expected, found = signal.find_peaks(values, prominence=0)
    peaks, prominences = peaks_and_prominences(values)
    np.testing.assert_array_equal(peaks, expected)
    np.testing.assert_array_equal(prominences, found["prominences"])
