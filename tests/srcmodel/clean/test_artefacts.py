"""Artefacts whose form the cleaning does not assume, in simulated continuous EEG."""

from functools import partial

import mne
import numpy as np
import pytest

import srcmodel
from benchmarks import artefact_kinds as kinds
from srcmodel import Patch, SlowWave
from srcmodel.simulation import CAP
from tests.helpers import M1, RIGHT_AG, distance, peak_mni

pytestmark = pytest.mark.slow

RESPONSE = [Patch(M1, 0.02, 14, 0.1, 150e-9, 14), Patch(RIGHT_AG, 0.06, 9, 0.1, 120e-9, 14)]
ARTEFACTS = {
    "small decay": partial(kinds.exponential_decay, size=10e-6),
    "power law": partial(kinds.power_law_decay, size=5e-3),
    "mixed decay": partial(kinds.mixed_decay, size=1e-3),
    "muscle": partial(kinds.muscle, size=3e-3),
    "ringing": partial(kinds.ringing, size=1e-3),
    "recharge": partial(kinds.recharge, size=500e-6, at=0.23),
    "saturation": kinds.saturation,
    "blinks": partial(kinds.blinks, size=150e-6),
}


@pytest.fixture(scope="module")
def eeg():
    rest = srcmodel.simulate([], n_trials=1, noise=4e-6, epoch=(0, 100), seed=3)
    return mne.io.RawArray(rest.get_data()[0], rest.info)


def scalp(activity):
    return srcmodel.simulate(activity, n_trials=1, noise=0, epoch=(0, 1)).get_data()[0]


@pytest.fixture(scope="module")
def response():
    return scalp(RESPONSE)


def analysed(eeg, response, kind=None, **settings):
    return srcmodel.analyze(kinds.stimulated(eeg, response, M1, kind, seed=5), "M1", **settings)


def share_kept(evoked, response, times):
    """The share of the true topography that the average has at each time."""
    truth = response[[CAP.index(name) for name in evoked.ch_names]]
    truth = truth[:, np.round(1e3 * np.array(times)).astype(int)]
    truth -= truth.mean(axis=0)
    found = evoked.data[:, evoked.time_as_index(times, use_rounding=True)]
    return np.sum(found * truth, axis=0) / np.sum(truth**2, axis=0)


@pytest.fixture(scope="module")
def artefact_free(eeg, response):
    return analysed(eeg, response)


@pytest.mark.parametrize("name", ARTEFACTS)
def test_an_artefact_alone_is_no_response(eeg, response, name):
    assert not analysed(eeg, 0 * response, ARTEFACTS[name]).significant.any()


@pytest.mark.parametrize("name", ARTEFACTS)
def test_a_response_survives_under_an_artefact(eeg, response, artefact_free, name):
    result = analysed(eeg, response, ARTEFACTS[name])
    assert share_kept(result.evoked, response, [0.037, 0.08, 0.14]).min() >= 0.8
    assert distance(peak_mni(result, 0.025, 0.055), peak_mni(artefact_free, 0.025, 0.055)) <= 10
    assert result.failed_checks == []
    assert any("spike" in each for each in result.warnings) == (name == "recharge")
    assert result.scattering == pytest.approx(artefact_free.scattering, rel=0.25)


def test_a_clean_recording_passes_without_a_warning(response, artefact_free):
    assert artefact_free.warnings == [] and artefact_free.inferred["rank"] == 63
    assert share_kept(artefact_free.evoked, response, [0.037, 0.08, 0.14]) == pytest.approx(1, abs=0.07)


@pytest.mark.parametrize("at", [-0.1, -0.015, 0.2])
def test_a_second_pulse_is_interpolated_and_named_and_moves_no_marker(eeg, response, at):
    result = analysed(eeg, response, partial(kinds.pulse, at=at), alpha=0.2)
    assert any("another pulse" in each for each in result.warnings)
    failed = list(result.checks.index[~result.checks["passed"]])
    assert failed == (["one pulse in the window"] if at > 0 else [])
    assert result.inferred["baseline"][1] < min(at, 0) and np.abs(result.evoked.data).max() < 30e-6
    assert share_kept(result.evoked, response, [0.037, 0.08]) == pytest.approx(1, abs=0.1)


def test_an_amplifier_that_is_blocked_makes_the_window_start_later(eeg, response):
    raw = kinds.stimulated(eeg, response, M1, None, seed=5)
    data = raw.get_data()
    for sample in np.round(1e3 * raw.annotations.onset).astype(int):
        data[:, sample + 1 : sample + 31] = 3e-3 * np.sign(data[:, [sample]])
    result = srcmodel.analyze(
        mne.io.RawArray(data, raw.info).set_annotations(raw.annotations), "M1", alpha=0.2
    )
    assert (
        result.times[0] == pytest.approx(0.03, abs=0.002)
        and "so the window starts there" in result.warnings[0]
    )
    assert result.failed_checks == [] and distance(peak_mni(result, 0.03, 0.055), M1) < 15


@pytest.mark.parametrize("chain", ["song", "noreika"])
def test_a_response_is_not_removed_for_being_early_and_large(eeg, chain):
    field = scalp([Patch(M1, radius=8)])[:, 20]
    p30 = 20e-6 * np.outer(field / np.abs(field).max(), np.exp(-0.5 * ((np.arange(1001) - 30) / 5) ** 2))
    cleaned = srcmodel.clean_recording(kinds.stimulated(eeg, p30, M1, None, seed=5), cleaning=chain)
    assert share_kept(cleaned.average(), p30, [0.03])[0] > 0.85


def test_a_slow_wave_is_kept_or_its_loss_is_reported(eeg):
    slow = scalp([SlowWave(M1, frequency=1.5, decay=0.25)])
    peak = slow.std(axis=0).argmax() / 1e3
    kept = analysed(eeg, slow, alpha=0.2)
    assert share_kept(kept.evoked, slow, [peak])[0] > 0.95 and kept.warnings == []

    filtered = analysed(eeg, slow, cleaning="gaggioni", alpha=0.2)
    reported = float(filtered.checks["found"]["response kept"].split("'band-pass' took ")[1].split("%")[0])
    assert reported > 20 and reported == pytest.approx(
        100 * (1 - share_kept(filtered.evoked, slow, [peak])[0]), abs=5
    )
    assert filtered.checks["message"]["response kept"] in filtered.warnings


def test_what_each_step_removed_is_kept_stored_and_drawn(dirty, tmp_path):
    raw = dirty[0].copy()
    raw[:, dirty[2][7] - 900 : dirty[2][7] - 300] = np.random.default_rng(0).normal(0, 3e-4, (64, 600))
    result = srcmodel.analyze(raw, "M1", alpha=0.2)
    steps = {each.name: each for each in result.cleaning}
    assert steps["bad channels"].channels == ["P6"] and steps["wild trials"].trials == [7]
    assert {"C3", "FC3", "C1"} <= set(steps["decay"].channels) and steps["eyes"].topographies.shape == (63, 1)
    removed = (
        steps["decay"].before.get_data("C3", tmin=0.03)[0, 0]
        - steps["decay"].after.get_data("C3", tmin=0.03)[0, 0]
    )
    assert removed == pytest.approx(400e-6 / np.e, rel=0.1)
    for earlier, later in zip(result.cleaning, result.cleaning[1:], strict=False):
        np.testing.assert_allclose(earlier.after.data, later.before.data, atol=1e-9)
    np.testing.assert_allclose(result.cleaning[-1].after.data, result.evoked.data, atol=1e-7)
    assert srcmodel.load_result(result.save(tmp_path / "out", figures=False)) == result
    assert len(result.plot_cleaning().subfigs) >= 4
