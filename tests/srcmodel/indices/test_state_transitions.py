"""PCIst refuses settings that have no meaning."""

import numpy as np
import pytest

from srcmodel import InputError, pcist

TIMES = np.arange(-40, 30) / 100
DATA = np.random.default_rng(0).normal(size=(8, 70)) * np.where(TIMES < 0, 1, 5)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("variance", 99),
        ("variance", -0.1),
        ("variance", np.nan),
        ("min_snr", np.nan),
        ("baseline_weight", -1.2),
        ("n_thresholds", 0),
    ],
)
def test_a_setting_out_of_range_is_refused(name, value):
    with pytest.raises(InputError, match=f"`{name}`"):
        pcist(DATA, TIMES, **{name: value})


def test_all_of_the_variance_may_be_kept():
    assert pcist(DATA, TIMES, variance=1) > pcist(DATA, TIMES, variance=0.5) > 0
