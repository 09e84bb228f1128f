"""Missing samples, short epochs, small units, clock times, and percentages given for shares."""

import mne
import numpy as np
import pandas as pd
import pytest

from srcmodel import InputError, readouts
from tests.srcmodel.readouts.test_readouts import trials, wave

EMG_TIMES = np.arange(-120, 70) / 1e3


def drowsier(n):
    return 1e-5 * (np.linspace(0.5, 2, n)[:, None] * wave(6) + wave(10))


def muscle(n):
    """Simulated: an MEP of 500 µV from 24 ms on."""
    signal = np.zeros((n, len(EMG_TIMES)))
    signal[:, 144:148] = [1e-4, 3e-4, -2e-4, -1e-4]
    return signal


@pytest.mark.parametrize("sfreq", [100, 250, 725, 1000])
def test_a_tfr_has_the_rate_of_its_own_times(sfreq):
    epochs = trials(n=3, times=np.arange(-sfreq, sfreq) / sfreq).set_montage("fsaverage_1005")
    power = readouts.oscillatory_power(epochs, frequencies=[20])
    for tfr in (*power.values(), readouts.inter_trial_coherence(epochs, frequencies=[20])):
        np.testing.assert_allclose(np.diff(tfr.times), 1 / tfr.sfreq)
        assert tfr.time_as_index(0.0, use_rounding=True)[0] == np.abs(tfr.times).argmin()
        assert tfr.info.get_montage().ch_names == ["C3"]
    assert epochs.info["sfreq"] == sfreq


def test_a_table_keeps_small_values_and_rounds_z_scores():
    def through(data):
        info = mne.create_info(["C3"], 100, "eeg")
        tfr = mne.time_frequency.AverageTFRArray(info, data[None], np.arange(9) / 100, np.array([4.0, 40.0]))
        return readouts.tfr_table({"total": tfr})["value"].to_numpy().reshape(data.shape)

    z = np.random.default_rng(0).normal(size=(2, 9))
    power = 1e-12 * z**2
    power[:, 4] = 0.01  # the pulse's artefact
    np.testing.assert_array_equal(through(power), power)
    np.testing.assert_array_equal(through(z), z.round(5))


def test_a_clock_time_that_could_be_the_next_mornings_is_marked(caplog):
    table = readouts.circadian_phase([10, 18, 23, 27, 34, np.nan], 22)
    np.testing.assert_array_equal(table["bin"], [-150, -60, 0, 75, 165, np.nan])
    assert table["ambiguous"].tolist() == [True] + [False] * 5
    assert readouts.circadian_phase(10, 22)["ambiguous"].all()
    assert not readouts.circadian_phase([18, 23], 22)["ambiguous"].any() and not caplog.text
    assert readouts.circadian_phase([18, 23, 3, 10], 22)["ambiguous"].tolist() == [False, False, True, True]
    assert "2 of 4 times" in caplog.text and "past midnight" in caplog.text


def test_an_onset_that_could_be_after_midnight_is_marked(caplog):
    assert readouts.circadian_phase([12, 26], 0.5)["ambiguous"][0] and "past midnight" in caplog.text


def test_percentages_and_overlapping_shares_are_refused():
    for share in (0.8, 45, -0.1, np.nan):
        with pytest.raises(InputError, match="`share`"):
            readouts.alertness(trials(n=10), share=share)
    hours = np.arange(9.0, 32)
    with pytest.raises(InputError, match="`share`"):
        readouts.melatonin_onset(hours, 2 + 10 * (hours - 21).clip(0, 5), share=20)


def test_halves_of_an_odd_number_of_trials_are_equal():
    states = readouts.alertness(trials(drowsier(7), 7), share=0.5)["state"]
    assert states.fillna("").tolist() == ["awake"] * 3 + [""] + ["drowsy"] * 3


def test_alertness_needs_no_sample_beyond_its_window():
    whole = trials(drowsier(10), 10)
    pd.testing.assert_frame_equal(
        readouts.alertness(whole.copy().crop(None, -0.016)), readouts.alertness(whole)
    )
    with pytest.raises(InputError, match="Cut longer epochs"):
        readouts.alertness(whole.crop(None, -0.02))


@pytest.mark.filterwarnings("error")
def test_a_trial_without_a_value_gets_no_state():
    signal = drowsier(5)
    signal[1, 100] = np.nan
    states = readouts.alertness(trials(signal, 5), share=0.5)["state"]
    assert states.fillna("").tolist() == ["awake", "", "awake", "drowsy", "drowsy"]
    states = readouts.prepulse_tertiles(trials(np.array([[1.0], [np.nan], [3], [2]]), 4))["state"]
    assert states.fillna("").tolist() == ["low", "", "high", "middle"]


def test_a_trial_without_an_intensity_is_left_out_of_the_curve():
    intensities = np.repeat([40.0, 50, 60], 10)
    amplitudes = 2e-4 * np.concatenate([np.arange(10) < count for count in (1, 5, 9)])
    found = readouts.recruitment_curve([*intensities, np.nan, 50], [*amplitudes, 2e-4, np.nan])
    pd.testing.assert_frame_equal(found, readouts.recruitment_curve(intensities, amplitudes))
    assert found["threshold"][0] == pytest.approx(50, abs=0.01) and found.attrs["n_dropped"] == 2
    with pytest.raises(InputError, match="three or more"):
        readouts.recruitment_curve([40, 50, np.nan], [0, 2e-4, 2e-4])
    with pytest.raises(InputError, match="one intensity for each"):
        readouts.recruitment_curve(intensities, amplitudes[1:])


def test_a_trial_with_missing_emg_is_rejected():
    signal = muscle(4)
    signal[1, 150], signal[2, 50], signal[3, 150] = np.nan, np.nan, np.inf
    found = readouts.motor_potentials(trials(signal, 4, times=EMG_TIMES), "C3")
    assert found["rejected"].tolist() == [False, True, True, True] == (~found["present"]).tolist()
    assert found.loc[1:, ["amplitude", "latency"]].isna().all(axis=None)


def test_an_onset_hidden_by_a_blanked_pulse_has_no_latency():
    signal = muscle(2)
    signal[:, 118:140] = np.nan  # from -2 to 20 ms
    signal[1, 140:144] = 6e-5  # already under way when the data return
    found = readouts.motor_potentials(trials(signal, 2, times=EMG_TIMES), "C3")
    assert found["present"].all()
    np.testing.assert_allclose(found["latency"], [0.024, np.nan])
