import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from srcmodel.response.evoked import Condition, Response
from srcmodel.response.time_grid import SMOOTHING_SECONDS, on_time_grid
from srcmodel.support.windows import closed, half_open


@given(st.floats(250, 5000), st.floats(1, 45))
def test_the_time_grid_is_a_gaussian_low_pass_at_any_rate(sfreq, hertz):
    times = np.arange(round(-0.2 * sfreq), round(0.31 * sfreq)) / sfreq
    windows = closed(times, -0.2, -0.001), half_open(times, 0.005, 0.3), (0.005, 0.3)
    sine = Condition(np.sin(2 * np.pi * hertz * times)[None, None], 1)
    smoothed = on_time_grid(Response(times, sfreq, *windows, np.ones((1, 1)), (sine,)))
    grid = smoothed.times[smoothed.window]
    np.testing.assert_allclose(grid, np.arange(5, 300, 2) / 1000)
    expected = np.exp(-0.5 * (2 * np.pi * hertz * SMOOTHING_SECONDS) ** 2) * np.sin(2 * np.pi * hertz * grid)
    np.testing.assert_allclose(smoothed.data[0, smoothed.window][6:-6], expected[6:-6], atol=0.01)
