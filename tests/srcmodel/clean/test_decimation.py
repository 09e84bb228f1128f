from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from srcmodel.clean.decimation import resampled


@given(st.integers(2, 25), st.integers(2, 1500))
def test_decimation_is_scipys(factor, n_samples):
    data = np.random.default_rng(n_samples).normal(size=(3, n_samples)).cumsum(axis=1)
    expected = signal.resample_poly(data, 1, factor, axis=1, padtype="line")
    np.testing.assert_allclose(resampled(data, Fraction(1, factor)), expected, atol=1e-9)
