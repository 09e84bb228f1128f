import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import srcmodel
from srcmodel import InputError
from srcmodel.clean.cutting.spans import interpolate_samples
from srcmodel.simulation import CAP
from tests.helpers import M1, RIGHT_AG, distance, peaks
from tests.raw_simulation import BAD_CHANNEL, PATCHES, simulate_raw


def agreement(evoked, truth):
    found = evoked.copy().crop(0.02, 0.3)
    expected = truth[[CAP.index(name) for name in found.ch_names], 1020:1301]
    return np.corrcoef(found.data.ravel(), (expected - expected.mean(axis=0)).ravel())[0, 1]


@pytest.mark.slow
def test_default_chain_recovers_the_response_and_its_location(dirty):
    raw, truth, _ = dirty
    before = raw.get_data(stop=3000)
    result, clean = (
        srcmodel.analyze(each, "M1") for each in (raw, simulate_raw(PATCHES, artefacts=False)[0])
    )
    assert agreement(result.evoked, truth) >= 0.95
    for found in peaks(result, 2):
        assert min(distance(found, other) for other in peaks(clean, 2)) <= 5
    assert (
        result.inferred["bad_channels_found"] == [BAD_CHANNEL] and result.inferred["ocular_components"] >= 1
    )
    assert (
        result.inferred["rank"] < 62
        and clean.inferred["rank"] == 63
        and result.times[0] == pytest.approx(0.017)
    )
    np.testing.assert_array_equal(raw.get_data(stop=3000), before)
    assert raw.info["bads"] == []


@pytest.mark.slow
def test_two_rounds_of_ica(dirty):
    raw = dirty[0]
    result = srcmodel.analyze(raw, "M1", cleaning="noreika", alpha=0.2)
    assert min(result.inferred["components_removed"]) >= 1 and np.abs(result.evoked.data).max() < 20e-6
    for centre in (M1, RIGHT_AG):
        assert min(distance(centre, found) for found in peaks(result, 2)) < 15


@pytest.mark.slow
def test_cleaning_makes_no_response_out_of_artefacts():
    assert not srcmodel.analyze(simulate_raw([], seed=1)[0], "M1").significant.any()


@pytest.mark.slow
def test_gaggioni_chain_equals_filtering_the_whole_recording():
    raw = simulate_raw(PATCHES, artefacts=False, n_trials=12, sfreq=1450.0)[0]
    found = srcmodel.clean_recording(raw, preset="gaggioni2018").average().crop(0.03, 0.3)
    whole = raw.copy().filter(1, 80, method="iir", iir_params={"order": 3, "ftype": "butter"}).resample(1000)
    expected = (
        mne.Epochs(whole, tmin=-0.5, tmax=0.3, baseline=(None, -0.003))
        .average()
        .crop(0.03)
        .reorder_channels(found.ch_names)
    )
    assert (
        found.info["sfreq"] == 1000
        and np.abs(found.data - expected.data).max() < 0.06 * np.abs(expected.data).max()
    )


@pytest.mark.slow
def test_sham_in_the_same_recording_is_cleaned_with_it(dirty):
    raw = dirty[0].copy()
    raw.set_annotations(mne.Annotations(raw.annotations.onset, 0, ["Stimulus/S  1", "Stimulus/S  2"] * 20))
    with pytest.raises(InputError, match=r"several conditions: 'Stimulus/S  1', 'Stimulus/S  2'"):
        srcmodel.analyze(raw, "M1")
    result = srcmodel.analyze(raw, "M1", condition="S1", sham_condition="S 2", method="dspm")
    assert not result.significant.any() and min(result.inferred["n_trials"]) >= 17


@given(st.integers(0, 60), st.integers(0, 30), st.integers(0, 5))
def test_interpolation_ignores_the_gap_and_keeps_the_rest(start, length, flank):
    line = np.arange(100.0)[None]
    spoiled = line.copy()
    spoiled[:, start : start + length + 1] = 1e9
    interpolate_samples(spoiled, start, start + length, flank)
    assert spoiled.max() < 100
    if start > flank:
        np.testing.assert_allclose(spoiled, line, atol=1e-9)
