"""What was cut out around the pulse, or left in."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import srcmodel
from srcmodel import InputError
from srcmodel.clean.artefacts.decay_shapes import decay_shapes
from srcmodel.clean.cutting.spans import Span, merged
from srcmodel.clean.cutting.transients import find_transients
from srcmodel.support.windows import closed
from tests.helpers import LINEAR, TWO_PATCHES
from tests.raw_simulation import simulate_raw
from tests.srcmodel.read.steps import prepared


def with_gap(epochs, value, start=-0.002, stop=0.01):
    data = epochs.get_data() + np.arange(64)[:, None] * 1e-4  # an amplifier's offsets
    data[..., closed(epochs.times, start, stop)] = value
    return mne.EpochsArray(data, epochs.info, tmin=epochs.tmin)


def assert_same_outside(result, expected, start, stop):
    """Within the span there is only the line, so nothing there is larger than the response."""
    errors = result.evoked.data - expected.evoked.data
    assert np.abs(errors).max() < np.abs(expected.evoked.data).max() / 2
    errors[:, closed(result.evoked.times, start, stop)] = 0
    assert np.abs(errors).max() < 0.05e-6 and result.indices["pcist"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["trials", "average", "cleaned"])
def test_a_cut_out_pulse_changes_nothing_outside_it(epochs, kind):
    settings = LINEAR | ({"cleaning": "song"} if kind == "cleaned" else {})
    cut, whole = (
        each.average() if kind == "average" else each for each in (with_gap(epochs, np.nan), epochs)
    )
    result = srcmodel.analyze(cut, "M1", **settings)
    expected = srcmodel.analyze(
        whole, "M1", window=result.settings["window"], baseline=result.settings["baseline"], **settings
    )
    assert result.times[0] >= 0.01 and result.inferred["baseline"][1] < -0.002 and result.failed_checks == []
    assert result.scattering == pytest.approx(expected.scattering, rel=0.01)
    assert_same_outside(result, expected, -0.005, 0.02)


@pytest.mark.parametrize("kind", ["trials", "average", "cleaned"])
def test_a_gap_of_zeros_is_treated_as_one_of_nan(epochs, kind):
    cut = [with_gap(epochs[:10], value) for value in (0.0, np.nan)]
    cut = [each.average() for each in cut] if kind == "average" else cut
    zeros, nan = (prepared(each, cleaning="song" if kind == "cleaned" else None) for each in cut)
    assert zeros.history.spans == nan.history.spans != ()
    np.testing.assert_array_equal(zeros.recording.data, nan.recording.data)
    for one, other in zip(zeros.history.averages, nan.history.averages, strict=True):
        np.testing.assert_array_equal(one.recorded, other.recorded)


@pytest.mark.slow
def test_continuous_data_may_lack_their_pulses():
    raw, _, pulses = simulate_raw(TWO_PATCHES, artefacts=False, n_trials=12, sfreq=1000.0)
    expected = srcmodel.clean_recording(raw).get_data()
    for value in (np.nan, 0.0):
        data = raw.get_data() + np.arange(64)[:, None] * 1e-4
        data[:, pulses[:, None] + np.arange(-3, 12)] = value
        cut = mne.io.RawArray(data, raw.info).set_annotations(raw.annotations)
        np.testing.assert_allclose(srcmodel.clean_recording(cut).get_data(), expected, atol=1e-8)


def test_a_long_hole_is_still_refused(epochs):
    with pytest.raises(InputError, match="NaN"):
        srcmodel.analyze(with_gap(epochs, np.nan, 0, 0.2), "M1")


@pytest.mark.slow
def test_a_pulse_left_in_clean_data_is_interpolated_with_a_warning(evoked, linear_result):
    with_artefacts = evoked.copy()
    with_artefacts.data[:, closed(evoked.times, -0.002, 0.001)] += np.random.default_rng(0).normal(
        0, 3e-3, (64, 4)
    )
    result = srcmodel.analyze(with_artefacts, "M1", **LINEAR)
    assert_same_outside(result, linear_result, -0.002, 0.001)
    assert "-2 to 1 ms was interpolated" in result.warnings[0] and result.failed_checks == []


@given(
    st.sampled_from([250, 500, 1000, 2048, 5000]),
    st.floats(-0.2, 0.25),
    st.floats(4, 40),
    st.floats(1e-6, 1e-4),
)
def test_a_spike_is_found_and_a_response_is_not(sfreq, at, hertz, size):
    rng, times = np.random.default_rng(0), np.arange(-0.3, 0.35, 1 / sfreq)
    ages, field = (times - 0.01).clip(0), np.cos(np.arange(20))[:, None]
    average = size * field * np.sin(2 * np.pi * hertz * ages) * np.exp(-ages / 0.06) + rng.normal(
        0, 1e-7, (20, len(times))
    )
    assert find_transients(average, sfreq) == []
    sample = np.abs(times - at).argmin()
    average[3, sample : sample + max(sfreq // 1000, 1)] += 3e-4
    assert [
        each.channel
        for each in find_transients(average, sfreq)
        if each.samples.start <= sample < each.samples.stop
    ] == [3]


@given(st.floats(0.002, 0.05), st.floats(0.3, 3), st.floats(0.004, 2))
def test_the_shapes_fit_any_decay(scale, power, constant):
    times = np.arange(-500, 601) / 1000
    is_after = times > 0.018
    time_courses = decay_shapes(times, [0.017], (times > -0.005) & ~is_after).time_courses
    for decay in ((1 + times.clip(0) / scale) ** -power, np.exp(-times.clip(0) / constant)):
        decay = 5e-3 * decay * is_after
        assert (
            np.abs(decay - time_courses.T @ (time_courses @ decay)).max() < 0.2e-6 and len(time_courses) < 25
        )


@given(st.lists(st.tuples(st.floats(-1, 1), st.floats(0, 0.2)), max_size=8))
def test_merged_spans_cover_the_same_times_and_keep_the_pulse(pairs):
    spans = [Span(-0.004, 0.017, "pulse"), *(Span(start, start + length, "spike") for start, length in pairs)]
    joined = merged(spans)
    for time in np.linspace(-1, 1.2, 200):
        assert sum(each.start <= time <= each.stop for each in joined) == any(
            each.start <= time <= each.stop for each in spans
        )
    assert [each.start < 0 < each.stop for each in joined if each.cause == "pulse"] == [True]


def test_nan_elsewhere_costs_its_trial_or_its_channel(epochs):
    epochs = epochs[:12]
    data = epochs.get_data()
    data[3], data[8, 5, 500:520], data[:, 9, 100] = np.nan, np.inf, np.nan
    with_artefacts = mne.EpochsArray(data, epochs.info, tmin=epochs.tmin)
    whole = epochs.copy().drop([3, 8]).drop_channels(epochs.ch_names[9])
    found, expected = (prepared(each, cleaning="minimal") for each in (with_artefacts, whole))
    np.testing.assert_allclose(found.recording.data, expected.recording.data, atol=1e-12)
    assert "1 channel(s) and 2 trial(s) were left out" in found.remarks.warnings[0]
    with pytest.raises(InputError, match="NaN"):
        srcmodel.clean_recording(with_gap(epochs, np.nan, 0, 0.2))


@pytest.mark.slow
def test_trials_lost_to_nan_are_named_and_in_no_average(epochs):
    epochs = epochs[:12]
    data = epochs.get_data()
    data[3, 5, 100:120] = data[8] = np.nan
    with_artefacts, whole = mne.EpochsArray(data, epochs.info, tmin=epochs.tmin), epochs.copy().drop([3, 8])
    found, expected = (
        srcmodel.analyze(each, "M1", cleaning="minimal", **LINEAR).cleaning[0]
        for each in (with_artefacts, whole)
    )
    assert (found.trials, expected.trials) == ([3, 8], [])
    np.testing.assert_allclose(
        [found.before.data, found.after.data], [expected.before.data, expected.after.data], atol=1e-11
    )


@pytest.mark.slow
def test_late_clipping_and_excluded_channels_do_not_widen_the_gap(epochs):
    data = epochs.get_data()
    data[:, :20, closed(epochs.times, 0.2, 0.204)] = 3e-3
    data[:, 40, closed(epochs.times, 0, 0.021)] = 3e-3
    with_artefacts = mne.EpochsArray(data, epochs.info, tmin=epochs.tmin)
    result = srcmodel.analyze(with_artefacts, "M1", cleaning="song", exclude=epochs.ch_names[40], **LINEAR)
    assert result.inferred["interpolated"] == [-0.004, 0.017] and result.inferred["rank"] == 62
    assert result.inferred["also_bridged"] == ["spike from 198 to 206 ms"]
