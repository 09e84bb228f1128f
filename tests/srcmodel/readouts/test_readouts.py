"""Each readout recovers a planted value and finds nothing where nothing was planted."""

import mne
import numpy as np
import pytest
from scipy.special import expit

from srcmodel import InputError, readouts

TIMES = np.arange(-2.1, 1, 1 / 250)


def trials(signal=0.0, n=40, seed=0, times=TIMES, noise=1e-6):
    data = signal + np.random.default_rng(seed).normal(0, noise, (n, len(times)))
    return mne.EpochsArray(
        data[:, None], mne.create_info(["C3"], round(1 / (times[1] - times[0])), "eeg"), tmin=times[0]
    )


def continuous(signal, sfreq=250):
    return mne.io.RawArray(signal[None], mne.create_info(["C3"], sfreq, "eeg"))


def wave(hz, times=TIMES, phase=0.0):
    return np.sin(2 * np.pi * hz * times + phase)


def test_alertness():
    theta = np.linspace(0.5, 2, 40)[:, None]
    found = readouts.alertness(trials(1e-5 * (theta * wave(6) + wave(10)) + 1.0 * (TIMES > -0.005)))
    np.testing.assert_allclose(found["theta_alpha"], theta[:, 0] ** 2, rtol=0.15)
    assert found["state"].fillna("").tolist() == ["awake"] * 18 + [""] * 4 + ["drowsy"] * 18
    assert readouts.alertness(trials(1e-5 * (wave(6) + wave(10))))["theta_alpha"].std() < 0.05
    with pytest.raises(InputError, match="Alertness needs data from -2000"):
        readouts.alertness(trials().crop(-0.5))


def test_slow_oscillation_detector_is_causal_and_keeps_its_rules():
    times = np.arange(0, 240, 1 / 250)
    signal = (100e-6 + 40e-6 * wave(0.11, times)) * wave(0.6, times)
    found = readouts.detect_slow_oscillations(continuous(signal))
    assert len(found) > 10 and found["state"][:4].tolist() == ["up", "down"] * 2
    assert (
        np.sign(np.interp(found["onset"], times, signal)) == np.where(found["state"] == "up", 1, -1)
    ).all()
    assert (np.diff(found["onset"]) >= np.where(found["stimulated"], 3.1, 1.5)[:-1]).all()
    assert readouts.detect_slow_oscillations(continuous(signal[:30_000])).equals(found[found["onset"] < 120])
    assert readouts.detect_slow_oscillations(continuous(signal / 10)).empty


def test_unstimulated_events_and_tertiles():
    background, response = 50e-6 * wave(0.8), 10e-6 * np.exp(-(((TIMES - 0.1) / 0.02) ** 2))
    found = readouts.subtract_unstimulated(trials(background + response), trials(background, 55, 1))
    np.testing.assert_allclose(found.data[0], response, atol=1e-6)
    levels = np.tile([-2e-5, 0, 2e-5], 10)[:, None]
    assert readouts.prepulse_tertiles(trials(levels, 30))["state"].tolist() == ["low", "middle", "high"] * 10


def test_circadian():
    hours = np.arange(9.0, 32)
    assert readouts.melatonin_onset(
        hours, 2 + 10 * (hours - 21).clip(0, 5) + 30 * (hours < 11)
    ) == pytest.approx(22)
    with pytest.raises(InputError, match="never rises"):
        readouts.melatonin_onset(hours, np.random.default_rng(0).uniform(2, 3, 23))
    np.testing.assert_array_equal(
        readouts.circadian_phase([12, 22.5, 27, 45], 22)["bin"], [-150, 0, 75, np.nan]
    )
    assert readouts.near_lapse([1, 4.5, 6, 7.9, 8.1], [(5, 7)]).tolist() == [False, True, True, True, False]
    assert not readouts.near_lapse([1, 2], []).any()
    times = np.arange(0, 60, 1 / 250)
    shares = readouts.relative_band_power(continuous(1e-6 * (2 * wave(6, times) + wave(10, times))))["share"]
    np.testing.assert_allclose(shares, [0, 0.8, 0.2, 0, 0], atol=0.01)


def test_power_tells_evoked_from_induced_and_drops_the_sham():
    envelope, phases = (
        2e-6 * np.exp(-(((TIMES - 0.3) / 0.1) ** 2)),
        np.random.default_rng(0).uniform(0, 7, (40, 1)),
    )
    signal = envelope * (wave(10) + 2 * wave(30, phase=phases))

    def at(tfr):
        return tfr.data[0, :, np.abs(tfr.times - 0.3).argmin()]

    options = {"frequencies": [10, 30]}
    power = readouts.oscillatory_power(trials(signal), **options)
    assert (
        at(power["evoked"])[0] > 3 > 0.5 > at(power["evoked"])[1]
        and at(power["induced"])[1] > 3 > 0.5 > at(power["induced"])[0]
    )
    assert (
        np.abs(
            readouts.oscillatory_power(trials(signal), trials(signal, seed=1), **options)["total"].data
        ).max()
        < 1
    )
    assert np.abs(readouts.oscillatory_power(trials(), **options)["total"].data).max() < 1
    locked, loose = at(readouts.inter_trial_coherence(trials(signal), **options))
    assert locked > 0.9 and loose < 0.35


def test_power_against_rest():
    times = np.arange(0, 200, 1 / 250)
    rest = continuous(1e-5 * wave(10, times) + np.random.default_rng(1).normal(0, 1e-6, len(times)))
    found = readouts.power_against_rest(trials(2e-5 * wave(10), 60), rest).groupby("band")["percent"].median()
    assert found["alpha"] == pytest.approx(400, rel=0.1) and found["beta"] == pytest.approx(100, rel=0.25)


def test_peaks_field_and_variability():
    times = np.arange(-0.3, 0.4, 1e-3)
    signal = 1e-6 * sum(
        size * np.exp(-(((times - when) / 0.006) ** 2)) for size, when in [(4, 0.03), (-6, 0.11)]
    )
    evoked = trials(signal, times=times).average()
    found = readouts.response_peaks(evoked).set_index("component")
    np.testing.assert_allclose(found.loc[["P30", "N100"]] * [1e3, 1e6], [[30, 4], [110, -6]], atol=1.1)
    assert (
        readouts.response_peaks(trials(times=times, n=200).filter(None, 45).average())["latency"].isna().all()
    )
    assert readouts.local_field_amplitude(evoked, "c3")["amplitude"].max() == pytest.approx(6e-6, rel=0.1)
    jittered = trials(signal * np.random.default_rng(5).normal(1, 0.5, (200, 1)), 200, times=times)
    assert readouts.trial_variability(jittered)["relative"].max() == pytest.approx(np.sqrt(10), rel=0.15)
    assert readouts.trial_variability(trials(signal, 200, times=times))["relative"].max() < 1.25


def test_motor_potentials_and_their_sigmoid():
    rng, times = np.random.default_rng(0), np.arange(-0.12, 0.07, 2e-4)
    intensities = np.repeat(np.arange(-20, 21, 5), 60)
    has_mep = rng.random(540) < expit((intensities - 3) / 4)
    signal = np.outer(has_mep, 2e-4 * wave(100, times - 0.023) * ((times > 0.023) & (times < 0.033)))
    signal[-1] += 1e-4 * wave(80, times) * (times < -0.05)
    found = readouts.motor_potentials(trials(signal, 540, times=times), "C3")
    assert (
        found["rejected"].tolist() == [False] * 539 + [True]
        and found["present"][:-1].tolist() == has_mep[:-1].tolist()
    )
    assert found["amplitude"].max() == pytest.approx(4e-4, rel=0.03) and found[
        "latency"
    ].median() == pytest.approx(0.023, abs=5e-4)
    curve = readouts.recruitment_curve(intensities, found["amplitude"])
    assert curve.loc[0, ["threshold", "slope"]].tolist() == pytest.approx([3, 4], abs=1.2)
    assert (
        readouts.recruitment_curve(rng.permutation(intensities), found["amplitude"])["threshold"].isna().all()
    )
    assert readouts.plot("recruitment", curve).axes[0].lines
