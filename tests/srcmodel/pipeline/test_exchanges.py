import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import srcmodel
from srcmodel.pipeline.exchanges import exchanged_differences, index_table
from srcmodel.response.time_grid import on_time_grid
from tests.stages import problem_of


@given(st.integers(0, 999), st.integers(19, 99))
def test_the_interval_excludes_zero_exactly_when_p_is_at_most_a_twentieth(seed, count):
    rng = np.random.default_rng(seed)
    table = index_table(rng.normal(size=3), 2 * rng.normal(size=3), rng.normal(size=(count, 3)))
    assert ((table["low"] > 0) | (table["high"] < 0)).tolist() == (table["p_value"] <= 0.05).tolist()


def test_the_p_counts_the_real_data_and_an_undefined_reach_has_none():
    exchanges = np.tile(np.arange(-9.0, 10)[:, None], 3)
    table = index_table(np.array([5, 40, 0.0]), np.array([-3, np.nan, 0.0]), exchanges)
    assert table.loc["scattering"].tolist() == [5, -3, -8, -17, 1, 5 / 20]
    assert table.loc["reach", "difference":].isna().all() and table.loc["complexity", "p_value"] == 1


@pytest.mark.parametrize(("observed", "count"), [(0, 39), (1, 99)])
def test_the_exchanges_stop_early_only_if_nothing_is_significant(epochs, head, observed, count):
    trials = epochs.copy().decimate(8)
    problems = [
        problem_of({"recording": each}, srcmodel.Settings(), head) for each in (trials[:10], trials[10:20])
    ]

    def indices_of(problem, _):
        np.testing.assert_allclose(
            problem.smoothed.response.data, on_time_grid(problem.response).data, atol=1e-15
        )
        return np.full(3, problem.response.data.std())

    differences = exchanged_differences(
        problems, (None, None), np.array([0, 0, observed]), indices_of=indices_of, count=99, seed=0
    )
    assert len(np.unique(differences[:, 0])) == count
