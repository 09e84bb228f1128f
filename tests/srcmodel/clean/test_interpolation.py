"""A pulse that was interpolated elsewhere is found, and recorded EEG is never taken for one."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import interpolate, signal

import srcmodel
from srcmodel.clean.cutting.interpolation import find_interpolated_spans
from srcmodel.clean.cutting.spans import gap_end
from srcmodel.support.windows import closed
from tests.helpers import LINEAR
from tests.srcmodel.read.steps import prepared


def background(sfreq, highest_hz, seed, rank=20):
    rng, times = np.random.default_rng(seed), np.arange(-sfreq // 2, sfreq // 2) / sfreq
    low_pass = signal.butter(4, min(highest_hz, 0.4 * sfreq), fs=sfreq, output="sos")
    time_courses = signal.sosfiltfilt(low_pass, rng.normal(size=(rank, 2 * len(times))).cumsum(axis=1))
    return 1e-6 * rng.normal(size=(32, rank)) @ time_courses[:, len(times) // 2 :][:, : len(times)], times


def filled(data, times, start, stop, kind="pchip"):
    known = np.delete(np.arange(len(times)), closed(times, start, stop))
    if kind == "linear":
        return interpolate.make_interp_spline(times[known], data[..., known], 1, axis=-1)(times)
    return interpolate.PchipInterpolator(times[known], data[..., known], axis=-1)(times)


RATES, BANDS, SEEDS = (
    st.sampled_from([500, 725, 1000, 5000]),
    st.sampled_from([45, 100, 400]),
    st.integers(0, 999),
)


@given(RATES, BANDS, SEEDS, st.integers(-10, -1), st.integers(10, 35), st.sampled_from(["linear", "pchip"]))
def test_the_span_is_found_to_a_sample_or_two(sfreq, highest_hz, seed, start, stop, kind):
    data, times = background(sfreq, highest_hz, seed)
    stored = filled(data, times, start / 1e3, stop / 1e3, kind).astype("f4").astype(float)
    (span,) = find_interpolated_spans(stored, times, sfreq)
    slack = max(2 / sfreq, 0.002) + 1e-6
    assert -1e-6 <= span.stop - stop / 1e3 <= slack and -1e-6 <= start / 1e3 - span.start <= slack


@given(st.sampled_from([128, 250, 1000, 5000]), BANDS, SEEDS, st.sampled_from([4, 20]))
def test_smooth_eeg_is_no_interpolation(sfreq, highest_hz, seed, rank):
    assert find_interpolated_spans(*background(sfreq, highest_hz, seed, rank), sfreq) == []


def test_real_responses_have_none(shared):
    for name in ("known_generators/eeglab_visual-epo.fif", "known_generators/sep_median_nerve-ave.fif"):
        data = srcmodel.read_recording(shared / name)
        average = (data[0] if isinstance(data, list) else data.average()).pick("eeg")
        assert find_interpolated_spans(average.data, average.times, average.info["sfreq"]) == []


@pytest.mark.slow
@pytest.mark.parametrize("cleaning", [None, "minimal"])
def test_the_window_starts_after_it_even_under_a_high_pass(epochs, cleaning):
    interpolated = mne.EpochsArray(
        filled(epochs.get_data(), epochs.times, -0.002, 0.025), epochs.info, tmin=epochs.tmin
    )
    result = srcmodel.analyze(interpolated.filter(1, None, method="iir"), "M1", cleaning=cleaning, **LINEAR)
    assert 0.025 <= result.times[0] <= 0.028 and result.failed_checks == []
    assert any("came interpolated" in each for each in result.warnings)


@pytest.mark.slow
def test_a_hidden_span_can_be_stated_and_an_interpolated_train_is_named(evoked):
    stated = srcmodel.analyze(evoked, "M1", pulse_window=(-0.004, 0.02), **LINEAR)
    assert stated.times[0] == pytest.approx(0.02) and stated.inferred["interpolated"] == [-0.004, 0.02]
    train = evoked.copy()
    for at in (0, 0.1, 0.2):
        train.data = filled(train.data, train.times, at - 0.002, at + 0.015)
    assert not srcmodel.analyze(train, "M1", **LINEAR).checks.loc["one pulse in the window", "passed"]


@pytest.mark.parametrize("stops", [(0.01, 0.025), (0.025, 0.01), (0.01, 0.025, 0.018, 0.01)])
def test_blocks_that_were_cut_differently_take_the_longest_span(epochs, stops):
    parts = np.array_split(epochs.get_data(), len(stops))
    blocks = [
        mne.EpochsArray(filled(part, epochs.times, -0.002, stop), epochs.info, tmin=epochs.tmin)
        for part, stop in zip(parts, stops, strict=True)
    ]
    assert 0.025 <= gap_end(prepared(blocks).history.spans) <= 0.027
