import mne
import numpy as np
import pandas as pd
import pytest

import srcmodel
from srcmodel import InputError, readouts
from srcmodel.readouts.by_name import READOUTS
from tests.helpers import LINEAR, TWO_PATCHES
from tests.raw_simulation import simulate_raw

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def two_states():
    parts = [
        srcmodel.simulate(TWO_PATCHES[:k], n_trials=n, noise=1.5e-6, sfreq=250, epoch=(-0.6, 0.5), seed=k)
        for k, n in [(2, 20), (1, 45)]
    ]
    table = pd.DataFrame({"stage": ["=wake"] * 20 + ["N3"] * 44 + [None]})
    return mne.EpochsArray(
        np.concatenate([each.get_data() for each in parts]), parts[0].info, tmin=-0.6, metadata=table
    )


def test_states_are_matched_compared_reported_and_stored(two_states, tmp_path):
    wanted = "power,coherence,peaks,local_field,variability,prepulse"
    result = srcmodel.analyze(
        two_states, "M1", split_by="Stage", readouts=wanted, rois={"hand": "M1"}, alpha=0.2, permutations=0
    )
    table = result.state_table.set_index("state")
    wake, asleep = (
        each.scattering * each.generators.query("confidence >= 0.9")["scattering_share"].sum()
        for each in result.states.values()
    )
    assert table["n_trials"].tolist() == [20, 20] and wake > 5 * asleep > 0
    assert table["scattering"].to_dict() == {name: each.scattering for name, each in result.states.items()}
    locking = result.readouts["coherence"].query("channel == 'hand' and frequency == 20")
    assert locking.loc[locking["value"].idxmax(), "time"] == pytest.approx(0.05, abs=0.06)
    result = result.with_readout("circadian", readouts.circadian_phase([12, 27], 22))
    folder = result.save(tmp_path / "out")
    assert srcmodel.load_result(folder) == result and "'=wake" in (folder / "states.csv").read_text()
    assert (
        len(list(folder.glob("readout_*.png"))) == 7
        and "could not be drawn" not in (folder / "report.html").read_text()
    )


def test_state_errors(two_states):
    for data, split_by, message in [
        (two_states[12:], "stage", "Too few trials in a state"),
        (two_states, "alertness", "Cut longer epochs"),
        (two_states, "stages", "Did you mean 'stage'"),
        (two_states.average(), "stage", "is an average"),
    ]:
        with pytest.raises(InputError, match=message):
            srcmodel.analyze(data, "M1", split_by=split_by, **LINEAR)


def test_raw_data_are_split_by_alertness_with_their_meps():
    raw = simulate_raw(TWO_PATCHES, artefacts=False, n_trials=60, sfreq=1000.0)[0]
    raw.set_annotations(raw.annotations[1::2])
    raw.apply_function(
        lambda data: (
            data + 1e-5 * np.sin(20 * np.pi * raw.times) * (raw.times < 60) * np.arange(64)[:, None] / 64
        ),
        channel_wise=False,
    )
    age = (raw.times + 1) % 4
    emg = mne.io.RawArray(
        2e-4 * (np.sin(200 * np.pi * age) * (age > 0.024) * (age < 0.035))[None],
        mne.create_info(["FDI"], 1000.0, "emg"),
    )
    options = {
        "epoch": (-2.1, 0.4),
        "cleaning": "minimal",
        "readouts": "mep,slow_oscillation",
        "emg_channel": "FDI",
    }
    result = srcmodel.analyze(
        raw.add_channels([emg], force_update_info=True), "M1", split_by="alertness", **options, **LINEAR
    )
    trials = result.readouts["alertness"].merge(result.readouts["mep"], on="trial")
    assert list(result.states) == ["awake", "drowsy"] and trials["present"].all() and len(trials) >= 28
    assert (trials.query("state == 'awake'")["trial"] < 15).all()
    assert result.readouts["slow_oscillation"]["state"].isna().all()


def test_the_rule_that_splits_is_run_once(two_states, monkeypatch):
    calls, rule = [], READOUTS["prepulse"]
    monkeypatch.setitem(READOUTS, "prepulse", lambda material: calls.append(1) or rule(material))
    result = srcmodel.analyze(two_states, "M1", split_by="prepulse", readouts="prepulse", **LINEAR)
    assert len(calls) == 1 and set(result.states) == set(result.readouts["prepulse"]["state"].dropna())


@pytest.mark.parametrize(
    ("own", "numbers"), [(["a", "b"] * 20, range(40)), ([*range(20)] * 2, range(40)), (range(101, 141),) * 2]
)
def test_a_column_trial_numbers_the_trials_only_if_it_tells_them_apart(epochs, own, numbers):
    trials = epochs.copy().decimate(4)
    trials.metadata = pd.DataFrame({"trial": own, "block": np.repeat([1, 2], 20)})
    result = srcmodel.analyze(trials, "M1", split_by="block", readouts="prepulse", **LINEAR)
    found = [each.readouts["prepulse"]["trial"].tolist() for each in result.states.values()]
    assert found == [list(numbers[:20]), list(numbers[20:])]


def test_the_warning_of_one_state_is_a_warning_of_the_whole_result(caplog):
    parts = [
        srcmodel.simulate(patches, n_trials=20, noise=1.5e-6, sfreq=250, seed=1)
        for patches in (TWO_PATCHES, [])
    ]
    table = pd.DataFrame({"stage": ["awake"] * 20 + ["sedated"] * 20})
    trials = np.concatenate([each.get_data() for each in parts])
    epochs = mne.EpochsArray(trials, parts[0].info, tmin=parts[0].tmin, metadata=table)
    result = srcmodel.analyze(epochs, "M1", split_by="stage", permutations=0)
    (warning,) = (each for each in result.warnings if "No source is significant" in each)
    assert warning.startswith("In the state sedated: ") and warning in caplog.messages
