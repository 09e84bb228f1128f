"""Two simulated conditions of one person, whose true difference is known."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest

import srcmodel
from srcmodel import InputError, Patch
from tests.helpers import LINEAR, M1, MNI, RIGHT_AG, TWO_PATCHES, distance
from tests.raw_simulation import simulate_raw

pytestmark = pytest.mark.slow

QUICK = {"alpha": 0.2, "permutations": 0}
AT_M1, AT_AG = TWO_PATCHES
HALVED = [AT_M1, replace(AT_AG, moment=AT_AG.moment / 2)]


def trials(activity, seed, n_trials=30):
    return srcmodel.simulate(activity, n_trials=n_trials, noise=1.5e-6, sfreq=250, seed=seed)


def nearest(change, position):
    gaps = np.linalg.norm(change.generators[MNI].to_numpy() - position, axis=1)
    assert gaps.min() < 15
    return change.generators.iloc[gaps.argmin()]


@pytest.fixture(scope="module")
def pair():
    return trials(TWO_PATCHES, 0), trials(HALVED, 1)


@pytest.fixture(scope="module")
def change(pair):
    return srcmodel.compare(*pair, "M1", names=("pre", "post"), alpha=0.2, permutations=19)


def test_a_halved_area_is_found_with_its_size_and_the_other_is_not(change):
    halved, unchanged = nearest(change, RIGHT_AG), nearest(change, M1)
    assert change.p_value <= halved["p_value"] < 0.05 < unchanged["p_value"]
    assert (halved["change"], unchanged["change"]) == ("weaker", "")
    assert halved["second"] / halved["first"] == pytest.approx(0.5, abs=0.08)
    assert halved["low"] < halved["difference"] == pytest.approx(halved["second"] - halved["first"])
    assert AT_AG.onset - 0.005 < halved["start"] <= halved["time"] <= halved["stop"]
    peaks = [
        each[halved.name].abs().max() for each in (change.first_time_courses, change.second_time_courses)
    ]
    assert peaks == pytest.approx([halved["first"], halved["second"]], rel=0.25)


def test_the_indices_are_those_of_each_condition_alone(change, pair):
    for name, epochs in zip(("first", "second"), pair, strict=True):
        alone = srcmodel.analyze(epochs, "M1", alpha=0.2)
        assert change.indices[name].tolist() == pytest.approx(
            [alone.scattering, alone.reach, alone.complexity]
        )
        assert getattr(change, name).inputs == alone.inputs
    assert change.indices.loc["reach", "high"] < 0 and change.n_permutations == 19


def test_without_an_exchange_the_kept_thresholds_give_the_reported_difference(pair, monkeypatch):
    monkeypatch.setattr("srcmodel.pipeline.exchanges.exchanged", lambda first, second, rng: (first, second))
    monkeypatch.setattr("srcmodel.pipeline.limits.FEWEST_PERMUTATIONS", 1)
    monkeypatch.setattr("srcmodel.pipeline.differences.index_table", lambda *given: given)
    for options in ({}, {"method": "dspm"}):
        first, second, (unexchanged,) = srcmodel.compare(
            *pair, "M1", alpha=0.2, permutations=1, **options
        ).indices
        np.testing.assert_allclose(unexchanged, second - first, rtol=1e-9)


def test_it_saves_and_loads(change, tmp_path):
    folder = change.save(tmp_path / "out", figures=False)
    assert srcmodel.load_comparison(folder) == change and srcmodel.load_result(folder) == change.pooled
    assert (
        pd.read_csv(folder / "comparison_indices.csv")["p_value"].tolist()
        == change.indices["p_value"].tolist()
    )
    with pytest.raises(InputError, match="no comparison"):
        srcmodel.load_comparison(folder / "state-1")


def test_two_states_are_the_same_comparison_in_the_order_in_which_they_occur(change, pair):
    table = pd.DataFrame({"time": ["pre"] * 30 + ["post"] * 30})
    joined = np.concatenate([each.get_data() for each in pair])
    epochs = mne.EpochsArray(joined, pair[0].info, tmin=pair[0].tmin, metadata=table)
    of_states = srcmodel.analyze(epochs, "M1", split_by="time", **QUICK).comparison
    assert of_states.names == ("pre", "post") and of_states.p_value == change.p_value
    pd.testing.assert_frame_equal(of_states.generators, change.generators)


def test_a_delay_is_a_change_of_the_time_course(pair):
    delayed = trials([AT_M1, replace(AT_AG, onset=AT_AG.onset + 0.012)], 2)
    change = srcmodel.compare(pair[0], delayed, "M1", **QUICK)
    assert nearest(change, RIGHT_AG)["change"] == "time course" and nearest(change, M1)["change"] == ""


def test_trials_electrodes_interpolation_and_rank_are_matched_and_then_make_no_difference(pair):
    other = trials(TWO_PATCHES, 3, n_trials=45).set_eeg_reference(["Cz"]).drop_channels(["P8"])
    other = mne.preprocessing.fix_stim_artifact(other, tmin=-0.004, tmax=0.02)
    removed = np.sin(np.arange(63)) - np.sin(np.arange(63)).mean()
    other.apply_function(
        lambda x: x - np.outer(removed, removed) / (removed @ removed) @ x, channel_wise=False
    )
    change = srcmodel.compare(pair[0], other, "M1", **QUICK)
    for each in (change.first, change.second):
        assert (each.evoked.nave, len(each.evoked.ch_names), each.inferred["rank"]) == (30, 63, 61)
        assert each.times[0] >= 0.02
    assert change.p_value > 0.05


def test_averages_are_tested_by_their_baselines_and_their_indices_are_not(pair):
    change = srcmodel.compare(pair[0].average(), pair[1], "M1", alpha=0.2)
    assert not change.has_trials and change.n_permutations == 0
    assert change.indices["p_value"].isna().all() and change.indices["difference"].notna().all()
    assert nearest(change, RIGHT_AG)["change"] == "weaker" and nearest(change, M1)["change"] == ""
    fewer = srcmodel.compare(pair[0].average(), pair[1][:15].average(), "M1", **LINEAR)
    assert any("30 and 15 trials" in each for each in fewer.pooled.warnings)


def test_a_change_that_the_shams_share_is_no_difference():
    click, louder = (Patch((-55, -25, 10), 0.09, 5, moment=moment) for moment in (100e-9, 250e-9))
    first, second = trials([AT_M1, click], 0), trials([AT_M1, louder], 1)
    shams = {"sham": trials([click], 2, n_trials=20), "second_sham": trials([louder], 3, n_trials=25)}
    assert srcmodel.compare(first, second, "M1", **shams, **QUICK).p_value > 0.05
    one_sham = srcmodel.compare(first, second, "M1", sham=shams["sham"], **QUICK)
    stronger = one_sham.generators.query("change == 'stronger'")
    assert distance(stronger.loc[stronger["difference"].idxmax(), MNI].to_numpy(float), click.centre) < 20


def test_two_markers_of_one_raw_recording_are_cleaned_together():
    raw = simulate_raw(TWO_PATCHES, n_trials=24, sfreq=1000.0)[0]
    raw.set_annotations(mne.Annotations(raw.annotations.onset, 0, ["a", "b"] * 12))
    change = srcmodel.compare(raw, raw, "M1", condition="a", second_condition="b", **LINEAR)
    assert change.pooled.inferred["cleaned_together"] == ["first", "second"] and change.pooled.cleaning
    assert change.first.evoked.nave == change.second.evoked.nave >= 10
    decay = [
        np.abs(each.evoked.get_data("C3", tmin=0.02, tmax=0.05)).max()
        for each in change.pooled.states.values()
    ]
    assert max(decay) < 20e-6  # it was 200 µV
    assert "P6" not in change.second.evoked.ch_names
    assert change.first.inputs["recording"] != change.second.inputs["recording"]


def test_two_recordings_of_noise_have_no_generator_to_compare(tmp_path):
    change = srcmodel.compare(trials([], 0), trials([], 1), "M1", alpha=0.1, permutations=19)
    assert change.generators.empty and change.p_value > 0.05
    assert change.indices.loc["scattering", "p_value"] == 1 and change.indices.loc["reach"].isna().all()
    assert srcmodel.load_comparison(change.save(tmp_path / "out", figures=False)) == change


def test_the_table_of_states_has_their_intervals(pair):
    change = srcmodel.compare(*pair, "M1", resamples=5, complexity_from="method", **LINEAR)
    row = change.pooled.state_table.iloc[1]
    assert [row["reach_low"], row["reach_high"]] == change.second.indices["intervals"]["reach"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda second: {"names": ("a", "a")}, "two different names"),
        (lambda second: {"names": "ab"}, "`names` must be a list"),
        (lambda second: {"split_by": "stage"}, "Give it to `analyze`"),
        (lambda second: {"second_sham": second}, "Only the second condition has a sham"),
        (lambda second: {"permutations": 5}, "at least 19"),
        (lambda second: {"second": second.copy().resample(200)}, "200 Hz"),
        (lambda second: {"second": second.get_data()}, "Expected mne.Epochs"),
        (lambda second: {"first": second}, "the same data"),
    ],
)
def test_bad_input(pair, options, message):
    with pytest.raises(InputError, match=message):
        srcmodel.compare(**{"first": pair[0], "second": pair[1], "target": "M1"} | options(pair[1]))
