"""Input that the reference empties, missing or constant concordances, and percentages given for shares."""

import mne
import numpy as np
import pandas as pd
import pytest

from srcmodel import InputError, statistics
from tests.srcmodel.statistics.test_statistics import INFO, responses

REFERENCING = {
    "t": statistics.cluster_t_test,
    "f": lambda a, b: statistics.cluster_f_test([a, b]),
    "interaction": lambda a, b: statistics.interaction_test({"x": a, "y": b}, {"x": b, "y": a}),
    "spatial": statistics.spatial_concordance,
    "temporal": statistics.temporal_concordance,
    "matrix": lambda a, b: statistics.concordance_matrix([a, b]),
}


def concordances():
    return pd.DataFrame(np.random.default_rng(0).normal([0.6, 0.0, 0.3], 0.1, (8, 3)), columns=list("abc"))


@pytest.mark.parametrize("name", REFERENCING)
def test_what_the_average_reference_empties_is_refused(name):
    rng = np.random.default_rng(0)
    a, b = responses(rng), responses(rng)
    with pytest.raises(InputError, match=r"only the channel .* average reference"):
        REFERENCING[name](*({key: each.copy().pick([8]) for key, each in own.items()} for own in (a, b)))
    b["s4"].data[:] = b["s4"].data[0]
    with pytest.raises(InputError, match=r"s4.* the same at every channel"):
        REFERENCING[name](a, b)


def test_a_response_of_zeros_is_a_test_against_zero():
    a = responses(np.random.default_rng(0))
    zeros = dict.fromkeys(a, mne.EvokedArray(np.zeros((22, 30)), INFO))
    np.testing.assert_array_equal(*(statistics.cluster_t_test(a, b).statistic for b in (zeros, None)))


def test_one_channel_has_no_field_amplitude():
    with pytest.raises(InputError, match="two or more good EEG channels"):
        statistics.field_windows(responses(np.random.default_rng(0))["s0"].pick([0]))


@pytest.mark.parametrize("columns", [["b"], ["a", "b", "c"]])
@pytest.mark.parametrize("missing", [np.nan, np.inf])
def test_a_subject_with_a_missing_concordance_is_left_out_and_counted(columns, missing, caplog):
    values = concordances()
    values.loc[2, columns] = missing
    found, expected = (statistics.concordance_test(each) for each in (values, values.drop(index=2)))
    pd.testing.assert_frame_equal(found, expected)
    assert list(found.index) == list("abc") and "1 of 8 subjects" in caplog.text
    assert (found.attrs["n_dropped"], expected.attrs["n_dropped"]) == (1, 0)


def test_an_empty_column_costs_no_subject(caplog):
    found = statistics.concordance_test(concordances().assign(d=np.nan))
    pd.testing.assert_frame_equal(found, statistics.concordance_test(concordances()))
    assert found.attrs["n_dropped"] == 0 and "1 of 4 columns" in caplog.text


@pytest.mark.parametrize("constant", [0.0, 0.8, 1.0])
def test_a_constant_column_has_no_p_and_leaves_the_others_alone(constant):
    found = statistics.concordance_test(concordances().assign(d=constant))
    pd.testing.assert_frame_equal(found[:3], statistics.concordance_test(concordances()))
    assert (
        found.loc["d", "concordance"] == pytest.approx(constant) and found.loc["d", ["t", "p"]].isna().all()
    )
    assert statistics.concordance_test(concordances() * 0 + constant)["p"].isna().all()


def test_too_few_complete_subjects_are_refused():
    values = concordances()
    values.loc[2:, "b"] = np.nan
    for each in (values, values * np.nan):
        with pytest.raises(InputError, match="at least 3 subjects with every column"):
            statistics.concordance_test(each)


def test_percentages_are_refused():
    a = responses(np.random.default_rng(0))
    with pytest.raises(InputError, match="from -1 to 1"):
        statistics.concordance_test(100 * concordances())
    with pytest.raises(InputError, match="`forming_alpha`"):
        statistics.cluster_t_test(a, forming_alpha=5)
    with pytest.raises(InputError, match="`prominence`"):
        statistics.field_windows(a["s0"], prominence=5)
