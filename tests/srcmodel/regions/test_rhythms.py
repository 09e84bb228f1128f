import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import srcmodel
from srcmodel.regions.rhythms import chance_locking, natural_frequency, phase_locking
from srcmodel.support.windows import Windows, half_open


def frequency_of(course, times, sfreq, window=(0.005, 0.3)):
    return natural_frequency(
        course, times, sfreq, Windows(half_open(times, -0.4, 0), half_open(times, *window))
    )


@given(st.floats(10, 45), st.sampled_from([250.0, 725.0, 1450.0]), st.floats(0.06, 0.2))
def test_natural_frequency_of_a_ringing_patch(frequency, sfreq, decay):
    times = np.arange(-0.4, 0.4, 1 / sfreq)
    course = srcmodel.Patch("M1", 0.01, frequency, decay).course(times)
    assert frequency_of(course, times, sfreq) == pytest.approx(frequency, rel=0.06)


def test_a_slow_wave_in_noise_has_no_natural_frequency():
    times, rng = np.arange(-100, 150) / 250, np.random.default_rng(0)
    wave = srcmodel.Patch("M1", frequency=3, decay=0.15, moment=1).course(times)
    found = [frequency_of(wave + rng.normal(0, 0.15, len(times)), times, 250) for _ in range(60)]
    assert np.isfinite(found).mean() <= 0.05


def test_a_ripple_on_a_slow_wave_is_no_natural_frequency():
    times = np.arange(-400, 400) / 1000
    wave = srcmodel.Patch("M1", frequency=4, decay=0.15, moment=1).course(times)
    ripple = srcmodel.Patch("M1", frequency=38, decay=0.15, moment=0.04).course(times)
    assert np.isnan(frequency_of(wave + ripple, times, 1000))


def test_no_natural_frequency_from_outside_the_window():
    times = np.arange(-100, 150) / 250
    assert np.isnan(frequency_of(srcmodel.Patch("M1").course(times), times, 250, window=(0.2, 0.45)))


@pytest.mark.parametrize("concentration", [0.5, 2, 20])
def test_phase_locking_of_von_mises_phases(concentration):
    rng, times = np.random.default_rng(0), np.arange(400) / 500
    trials = rng.uniform(0.1, 9, (3000, 1)) * np.cos(
        2 * np.pi * 20 * times + rng.vonmises(1, concentration, (3000, 1))
    )
    expected = special.i1(concentration) / special.i0(concentration)
    np.testing.assert_allclose(phase_locking(trials, 500)[100:300], expected, atol=0.03)


def test_noise_passes_the_line_of_chance_as_often_as_it_says():
    locking = phase_locking(np.random.default_rng(0).normal(size=(60, 60_000)), 250)
    assert np.mean(locking > chance_locking(60)) == pytest.approx(0.01, abs=0.004)


def test_the_target_rings_and_locks_and_a_quiet_roi_does_not(result, evoked):
    assert result.natural_frequencies["(target)"] == pytest.approx(20, abs=1.5)
    assert np.isnan(result.natural_frequencies["mPFC"])
    locking = result.phase_locking["(target)"]
    assert locking.loc[0.02:0.07].min() > 0.8 and locking.loc[:-0.1].mean() < 0.25
    assert srcmodel.analyze(evoked, "M1").phase_locking is None
