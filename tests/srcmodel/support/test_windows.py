from hypothesis import given
from hypothesis import strategies as st

from srcmodel.support.windows import time_bins


def test_an_odd_last_bin_is_kept():
    assert time_bins(0.005, 0.25, joined=2) == [(0.005, 0.1), (0.1, 0.2), (0.2, 0.25)]


@given(st.floats(0, 0.5), st.floats(0.001, 1), st.integers(1, 4))
def test_bins_cover_the_window_without_gaps(start, length, joined):
    starts, stops = zip(*time_bins(start, start + length, joined), strict=True)
    assert (*starts, start + length) == (start, *stops) and sorted(set(starts)) == list(starts)
