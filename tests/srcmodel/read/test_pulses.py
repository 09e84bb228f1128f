import mne
import numpy as np
import pytest

import srcmodel
from srcmodel import InputError, Patch
from srcmodel.read.conditions import choose_condition
from srcmodel.read.markers.pulses import artefact_samples
from srcmodel.read.markers.table import marker_table, pulse_onsets
from srcmodel.read.opening import open_conditions
from srcmodel.support.notes import Notes
from tests.helpers import M1
from tests.raw_simulation import simulate_raw


def test_pulses_of_other_conditions_are_known(dirty):
    raw = (
        dirty[0]
        .copy()
        .set_annotations(mne.Annotations([*dirty[0].annotations.onset, 2.0], 0, ["a", "b"] * 20 + ["key"]))
    )
    pulses, _ = choose_condition(raw, ("a",), role="recording", realign=True)
    assert (
        pulses.samples.tolist() == dirty[2][::2].tolist() and pulses.all_samples.tolist() == dirty[2].tolist()
    )


def test_pulses_are_found_and_markers_realigned(dirty):
    raw, _, pulses = dirty
    markers = marker_table(raw)["sample"].to_numpy()
    assert (markers < pulses - 10).all()
    np.testing.assert_array_equal(pulse_onsets(marker_table(raw)), pulses)
    np.testing.assert_array_equal(artefact_samples(raw), pulses)


def test_markers_stay_where_there_is_no_artefact():
    raw, _, pulses = simulate_raw([Patch(M1, onset=0.02, moment=2e-6)], artefacts=False, n_trials=5)
    found, _ = choose_condition(raw, (), role="recording", realign=True)
    assert found.could_not_align and found.samples.tolist() == pulses.tolist()
    with pytest.raises(InputError, match="no pulse was found"):
        srcmodel.analyze(raw.set_annotations(None), "M1")


@pytest.mark.parametrize("realign", [True, False])
def test_a_third_condition_is_interpolated_when_active_and_sham_share_a_file(dirty, realign):
    raw, _, pulses = dirty
    names = np.resize(["active", "sham", "third"], len(pulses))
    raw = raw.copy().set_annotations(mne.Annotations(raw.annotations.onset, 0, names))
    settings = srcmodel.Settings(condition="active", sham_condition="sham", realign=realign)
    expected = np.where(realign | (names == "third"), pulses, marker_table(raw)["sample"])
    for each in open_conditions(raw, None, settings, Notes()).values():
        assert each.all_samples.tolist() == expected.tolist()


def test_pulses_are_found_in_coarse_steps_and_beside_a_dropout():
    raw, _, pulses = simulate_raw([], artefacts=False, n_trials=6, sfreq=1000.0)
    data = np.round(raw.filter(None, 8).get_data() / 0.5e-6) * 0.5e-6
    data[:, pulses] += 1e-3
    data[:, 2000:2020] = np.nan
    np.testing.assert_array_equal(artefact_samples(mne.io.RawArray(data, raw.info)), pulses)
