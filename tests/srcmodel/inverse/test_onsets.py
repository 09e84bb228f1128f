"""Onsets of made-up time courses, read through filters that leak."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, special, stats

from srcmodel import Patch
from srcmodel.inverse.onsets import change_point, find_onsets
from srcmodel.response.evoked import Condition, Response
from srcmodel.response.noise import BaselineNoise

TIMES = np.arange(-501, 500) / 500 + 0.001
BASELINE, WINDOW = slice(300, 500), slice(503, 651)
NOISE = 0.02


class KnownNoise(BaselineNoise):
    @property
    def covariance(self):
        return NOISE**2 * self.response.basis


def onsets_of(courses, filters=None, seed=0):
    """Each course is the data of one channel. Also returns the filtered courses, over the window."""
    identity = np.eye(len(courses))
    data = courses + np.random.default_rng(seed).normal(0, NOISE, np.shape(courses))
    data -= data[:, BASELINE].mean(axis=1, keepdims=True)
    response = Response(TIMES, 500, BASELINE, WINDOW, (0.005, 0.3), identity, (Condition(data[None], 1),))
    noise = KnownNoise(response, modes=None)
    cleaned, onsets = find_onsets(identity if filters is None else filters, identity, noise)
    return onsets, cleaned @ data[:, WINDOW]


def ringing(onset, frequency, decay=0.08):
    course = Patch("M1", onset, frequency, decay).course(TIMES)
    return course / np.abs(course).max()


def first_fifth(course):
    return TIMES[np.argmax(np.abs(course) >= 0.2)]


@given(st.integers(0, 999))
def test_the_change_point_is_that_of_the_exact_posterior_for_independent_samples(seed):
    rng = np.random.default_rng(seed)
    course = np.r_[rng.normal(size=15), 3 * rng.normal(size=14), 30]
    log_posterior = [
        stats.norm.logpdf(course, 0, np.where(np.arange(30) < at, 1, 3)).sum() for at in range(30)
    ]
    expected = np.searchsorted(np.cumsum(special.softmax(log_posterior)), [0.05, 0.5, 0.95])
    np.testing.assert_array_equal(change_point(course, np.eye(30), 9 * np.eye(30), first=0), expected)


@given(st.integers(40, 150), st.floats(6, 30), st.floats(-0.25, 0.25))
def test_leakage_from_an_earlier_generator_is_no_onset_and_is_taken_out(onset_ms, frequency, leak):
    courses = np.array([ringing(0.008, 22), ringing(onset_ms / 1e3, frequency)])
    (_, (onset, earliest, latest)), (_, found) = onsets_of(courses, np.array([[1, 0], [leak, 1]]))
    assert onset == pytest.approx(first_fifth(courses[1]), abs=0.005)
    assert earliest <= first_fifth(courses[1]) <= latest and latest - earliest < 0.03
    assert np.abs(found[TIMES[WINDOW] < onset_ms / 1e3]).max() < 0.15


@pytest.mark.parametrize("hertz", [0.5, 1, 2])
def test_the_swing_that_a_high_pass_puts_before_a_slow_response_is_no_onset(hertz):
    course = ringing(0.09, 3, decay=0.1)
    filtered = signal.sosfiltfilt(signal.butter(2, hertz, "highpass", fs=500, output="sos"), course)
    ((onset, earliest, latest),), _ = onsets_of(filtered[None])
    assert onset == pytest.approx(first_fifth(course), abs=0.012)
    assert earliest <= first_fifth(course) <= latest + 0.0021  # the filter shifts the rise by up to a sample


def test_a_course_that_is_already_active_has_an_interval_from_the_start_of_the_window():
    ((onset, earliest, _),), _ = onsets_of(ringing(-0.002, 15)[None])
    assert onset == earliest == TIMES[WINDOW][0]
