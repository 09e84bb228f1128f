"""A simulated conditioning pulse excites the right angular gyrus, and the test pulse left M1."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest

import srcmodel
from srcmodel import Patch
from srcmodel.checks.origin import sensory_response
from srcmodel.read.markers.alignment import on_test_pulses
from srcmodel.read.markers.pulses import Pulses
from srcmodel.report.methods_text import methods_paragraphs
from tests.helpers import LINEAR, M1, RIGHT_AG, distance, peak_mni
from tests.raw_simulation import simulate_raw

TEST = Patch(M1, onset=0.02, frequency=14, moment=200e-9)
CONDITIONING = Patch(RIGHT_AG, onset=0.02, frequency=20, decay=0.2, moment=400e-9)


def earlier(seconds):
    return replace(CONDITIONING, onset=CONDITIONING.onset - seconds)


def average(patches, seed=0, noise=1e-7):
    return srcmodel.simulate(
        patches, n_trials=2, noise=noise, sfreq=250, epoch=(-0.5, 0.45), seed=seed
    ).average()


def error(result):
    """The norm of the difference from the test pulse's true response, relative to that of the response."""
    found = result.evoked.copy().crop(0.02, 0.3)
    truth = srcmodel.simulate([TEST], n_trials=1, noise=0, sfreq=found.info["sfreq"]).average()
    truth = truth.crop(0.02, 0.3).get_data(found.ch_names)
    truth -= truth.mean(axis=0)
    return np.linalg.norm(found.data - truth) / np.linalg.norm(truth)


@pytest.mark.slow
def test_the_response_to_the_test_pulse_is_recovered_only_with_the_shift():
    interval = 0.09  # 22.5 samples
    paired, alone = average([TEST, earlier(interval)]), average([CONDITIONING], seed=1)
    result = srcmodel.analyze(paired, "M1", sham=alone, sham_shift=-interval, **LINEAR)
    assert error(result) < 0.1 and distance(peak_mni(result, 0.02, 0.3), M1) < 20
    assert error(srcmodel.analyze(paired, "M1", sham=alone, **LINEAR)) > 1
    assert result.inferred["baseline"] == pytest.approx([-0.1 - interval, -interval], abs=0.005)
    assert result.evoked.times[-1] == pytest.approx(0.45 - interval, abs=0.005)
    assert result.source_unit == "A m" and result.failed_checks == []
    assert result.checks.loc["not only sensory", "kind"] == "advice"
    assert (
        f"between the paired pulses ({interval * 1e3:g} ms) and subtracted." in methods_paragraphs(result)[0]
    )


def with_pulses(patches, times, seed):
    """Continuous data with a pulse artefact at each of these times from every marker."""
    raw, _, samples = simulate_raw(patches, artefacts=False, n_trials=12, sfreq=1000.0, seed=seed)
    data = raw.get_data()
    for time in times:
        data[:, samples + round(1e3 * time)] += np.random.default_rng(0).normal(0, 3e-3, (len(data), 1))
    return mne.io.RawArray(data, raw.info).set_annotations(raw.annotations)


@pytest.mark.slow
@pytest.mark.parametrize("interval", [0.1, 0.003])
def test_continuous_data_are_shifted_after_cleaning(interval):
    paired = with_pulses([TEST, earlier(interval)], [-interval, 0], seed=0)
    alone = with_pulses([CONDITIONING], [0], seed=1)
    result = srcmodel.analyze(paired, "M1", sham=alone, sham_shift=-interval, **LINEAR)
    assert error(result) < 0.4 and distance(peak_mni(result, 0.02, 0.1), M1) < 20
    assert result.failed_checks == [] and not any("another pulse" in each for each in result.warnings)
    assert result.inferred["baseline"][1] < -interval
    assert np.array_equal(result.cleaning[-1].after.times, result.evoked.times)


def test_time_0_is_put_at_the_test_pulse_and_a_wrong_interval_gets_a_warning():
    raw, markers = with_pulses([], [0, 0.05], seed=0), 1000 + 2000 * np.arange(12)
    pulses = Pulses(raw, markers, markers, pd.DataFrame())
    moved, remarks = on_test_pulses(pulses, -0.05, realign=True)
    assert np.array_equal(moved.samples, markers + 50) and not remarks.warnings
    assert on_test_pulses(moved, -0.05, realign=True)[0] is moved
    for wrong in (-0.1, -0.01):
        assert "no pulse artefact begins there" in on_test_pulses(moved, wrong, realign=True)[1].warnings[0]


def test_a_shifted_sham_does_not_excuse_a_sensory_response(result):
    sensory = result.generators.assign(may_be_sensory=True)
    assert "shifted sham does not remove" in sensory_response(sensory, has_sham=True, is_shifted=True).message
    assert not sensory_response(sensory, has_sham=True, is_shifted=False).message


@pytest.mark.parametrize(
    ("shift", "seed", "message"),
    [
        (0.1, 1, "must be negative and in seconds"),
        (-100, 1, "must be negative and in seconds"),
        (-0.2, 1, "too short for the response window .* must reach 500 ms"),
        (-0.1, 0, "the same data"),
        (-0.1, None, "there is none"),
    ],
)
def test_refusals(shift, seed, message):
    sham = None if seed is None else average([], seed)
    with pytest.raises(srcmodel.InputError, match=message):
        srcmodel.analyze(average([]), "M1", sham=sham, sham_shift=shift, **LINEAR)
