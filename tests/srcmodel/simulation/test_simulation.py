import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import srcmodel
from anatomy.sources.grid import grid_of_forward
from srcmodel import InputError, SlowWave, Wave
from srcmodel.simulation import CAP
from srcmodel.simulation.background import _random_starts

TIMES = np.arange(400) / 1000


@pytest.fixture(scope="module")
def grid(forward, head):
    return grid_of_forward(forward, head)


def recording(signal, sfreq=160.0, channels=CAP[:20]):
    info = mne.create_info([*channels, "EOG"], sfreq, ["eeg"] * len(channels) + ["eog"])
    return mne.io.RawArray(np.outer(np.arange(len(channels) + 1) + 1, signal), info)


def test_a_wave_travels_at_its_speed_and_fades(head, grid, result):
    wave = Wave("M1", onset=0.02, radius=60, speed=0.8, fade=0.4)
    rows, currents = wave.currents(head, grid, TIMES)
    distances = result.source_table["distance"].to_numpy()
    assert rows.tolist() == np.flatnonzero((distances <= 60) & (grid.side == 0) & ~grid.is_wall).tolist()
    arrivals = TIMES[(currents != 0).argmax(axis=1)]
    np.testing.assert_allclose(arrivals, 0.02 + distances[rows] / 800, atol=1.01e-3)
    densities = currents.max(axis=1) / grid.areas[rows]
    np.testing.assert_allclose(densities, wave.density * (1 - 0.4 * distances[rows] / 60), rtol=0.01)


def test_a_slow_wave_is_synchronous_everywhere(head, grid):
    _, currents = SlowWave("SMA", radius=40).currents(head, grid, TIMES)
    assert np.linalg.matrix_rank(currents) == 1 and len(currents) > 50
    assert TIMES[np.argmax(currents[0] < 0)] == pytest.approx(0.008 + 0.2, abs=0.0011)


@pytest.mark.parametrize("sfreq", [100.0, 1000.0])
def test_a_background_keeps_its_amplitude_and_rhythm(sfreq):
    raw = recording(1e-6 * np.sin(2 * np.pi * 11 * np.arange(16000) / 160) + 1e-3)
    before = raw.get_data()
    epochs = srcmodel.simulate([], n_trials=60, sfreq=sfreq, background=raw)
    assert epochs.ch_names == list(CAP[:20]) and "simulated" in epochs.info["description"]
    waves = np.column_stack([f(2 * np.pi * 11 * epochs.times) for f in (np.sin, np.cos, np.ones_like)])
    (sines, cosines, _), *_ = np.linalg.lstsq(waves, epochs.get_data()[:, 2].T)
    np.testing.assert_allclose(np.hypot(sines, cosines), 3e-6, rtol=0.01)
    assert np.hypot(sines.mean(), cosines.mean()) < 1e-6  # the rhythm is not locked to the pulse
    np.testing.assert_array_equal(raw.get_data(), before)


@pytest.mark.slow
def test_a_response_adds_to_the_background_and_bad_spans_are_left_out(tmp_path):
    signal = np.random.default_rng(0).normal(0, 1e-6, 8000)
    signal[3000:4000] *= 1000
    raw = recording(signal).set_annotations(mne.Annotations(3000 / 160, 1000 / 160, "BAD_movement"))
    raw.save(tmp_path / "rest-raw.fif")
    both, alone = (
        srcmodel.simulate(activity, n_trials=40, background=tmp_path / "rest-raw.fif").get_data()
        for activity in ([Wave("M1")], [])
    )
    response = srcmodel.simulate([Wave("M1")], n_trials=40, noise=0, channels=CAP[:20]).get_data()
    np.testing.assert_allclose(both - alone, response, atol=1e-12)
    assert np.abs(alone[:, 0]).max() < 1e-5 and np.abs(response).max() > 1e-6


@given(st.lists(st.booleans(), min_size=1, max_size=12), st.integers(1, 9), st.integers(0, 99))
def test_segments_are_usable_and_disjoint_up_to_the_last_that_fits(blocks, length, seed):
    is_usable = np.repeat([*blocks, True], 10)
    room = sum(len(run) // length for run in "".join(".x"[int(each)] for each in is_usable).split("."))
    used = np.add.outer(_random_starts(is_usable, length, room, np.random.default_rng(seed)), range(length))
    assert is_usable[used].all() and len(np.unique(used)) == room * length
    with pytest.raises(InputError, match=f"room for {room} trials"):
        _random_starts(is_usable, length, room + 1, np.random.default_rng(seed))


def test_bad_simulations_say_how_to_fix_them(epochs):
    raw = recording(np.random.default_rng(0).normal(0, 1e-6, 3000))
    laplacian = mne.io.RawArray(raw.get_data("eeg"), mne.create_info(list(CAP[:20]), 160.0, "csd"))
    for options, message in [
        ({"background": epochs}, "continuous recording"),
        ({"background": raw, "noise": 1e-6}, "Leave those out"),
        ({"background": raw, "channels": CAP[:21]}, f"no good EEG channel {CAP[20]}"),
        ({"background": recording(np.arange(3000) % 7.0)}, "not in volts"),
        ({"background": laplacian}, "surface Laplacian"),
    ]:
        with pytest.raises(InputError, match=message):
            srcmodel.simulate([], n_trials=5, **options)
    with pytest.raises(InputError, match="`speed` must be positive"):
        Wave("M1", speed=0)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ({"frequency": 0}, {}, "`frequency`"),
        ({"decay": -0.1}, {}, "`decay`"),
        ({"radius": -5}, {}, "`radius`"),
        ({}, {"noise_memory": -1}, "`noise_memory`"),
    ],
)
def test_what_would_give_nan_is_refused(shape, options, message):
    with pytest.raises(srcmodel.InputError, match=message):
        srcmodel.simulate(srcmodel.Patch("M1", **shape), **options)


def test_an_alias_is_warned_of(caplog):
    srcmodel.simulate([srcmodel.Patch("M1", frequency=130)], n_trials=1, sfreq=250)
    assert "Raise `sfreq`" in caplog.text
