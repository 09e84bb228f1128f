"""What an EEGLAB set says about its data counts."""

import mne
import numpy as np
import pytest

import srcmodel
from anatomy.electrodes.positions import good_eeg_names
from srcmodel import InputError
from srcmodel.read.conditions import choose_condition
from srcmodel.read.markers.breaks import bad_spans
from srcmodel.read.opening import open_conditions
from srcmodel.support.notes import Notes
from tests.srcmodel.read import writers
from tests.srcmodel.read.test_amplifier_formats import DATA, assert_samples, markers
from tests.srcmodel.read.test_toolbox_formats import TRIALS, assert_placed
from tests.srcmodel.read.writers import (
    FIDUCIALS,
    NAMES,
    POSITIONS,
    nose_along_x,
    structs,
)


@pytest.mark.parametrize("fdt", [None, "other.fdt"])
def test_eeglab_boundary_has_no_length(tmp_path, fdt):
    events = [
        ("TMS", 301, np.empty(0)),
        ("boundary", 900.5, 50_000),
        ("boundary", 1200.5, np.nan),
        ("TMS", 1701, 0),
    ]
    rows = [dict(zip(("type", "latency", "duration"), each, strict=True)) for each in events]
    raw = srcmodel.read_recording(writers.write_set(tmp_path / "a.set", DATA, events=rows, fdt=fdt))
    assert_samples(raw, DATA)
    assert markers(raw) == [(300, "TMS"), (1700, "TMS")] and bad_spans(raw).tolist() == [
        [900, 900],
        [1200, 1200],
    ]


def test_eeglab_trials_are_named_by_the_event_at_zero_and_marks_count(tmp_path):
    own = [
        [("TMS", 51)],
        [("cue", 20), ("TMS", 51)],
        [("sham", 51), ("TMS", 150)],
        [("TMS", 51)],
        [("TMS", 51), ("boundary", 99.5)],
    ]
    rows = [
        {"type": name, "latency": 200 * trial + at} for trial, events in enumerate(own) for name, at in events
    ]
    options = {
        "tmin": -0.1,
        "events": rows,
        "reject": {"rejmanual": np.array([0, 0, 0, 1, 0]), "rejjp": np.empty(0)},
    }
    epochs = srcmodel.read_recording(
        writers.write_set(tmp_path / "a.set", TRIALS.transpose(1, 2, 0), fdt="a.fdt", **options)
    )
    for condition, expected in {"TMS": [0, 1], "sham": [2], "cue/TMS": [1]}.items():
        assert_samples(
            choose_condition(epochs, (condition,), role="recording", realign=True)[0],
            TRIALS[expected],
        )


def test_eeglab_sham_that_only_another_event_marks(tmp_path):
    rows = [{"type": "TMS", "latency": 200 * trial + 51} for trial in range(5)]
    rows += [{"type": "sham", "latency": 200 * trial + 10} for trial in (1, 4)]
    flat = TRIALS.transpose(1, 0, 2).reshape(len(NAMES), -1)  # trials end to end, as EEGLAB also has them
    path = writers.write_set(tmp_path / "a.set", flat, tmin=-0.1, events=rows, trials=5, pnts=200)
    found = open_conditions(path, None, srcmodel.Settings(condition="TMS", sham_condition="sham"), Notes())
    assert_samples(found["recording"], TRIALS[[0, 2, 3]])
    assert_samples(found["sham"], TRIALS[[1, 4]])


def test_eeglab_data_file_is_the_sets_own_and_of_its_size(tmp_path):
    writers.write_set(tmp_path / "a.set", DATA, fdt="a.fdt")
    for suffix in (".set", ".fdt"):
        (tmp_path / f"a{suffix}").rename(tmp_path / f"b{suffix}")
    writers.write_set(tmp_path / "a.set", DATA[::-1], fdt="a.fdt")
    assert_samples(srcmodel.read_recording(tmp_path / "b.set"), DATA)
    np.vstack([DATA, DATA[:2]]).astype("<f4").T.tofile(tmp_path / "b.fdt")
    with pytest.raises(InputError, match="do not belong together"):
        srcmodel.read_recording(tmp_path / "b.set")
    writers.write_set(tmp_path / "c.set", DATA, fdt="c.dat")
    DATA.astype("<f4").tofile(tmp_path / "c.dat")  # the old layout: channel after channel
    assert_samples(srcmodel.read_recording(tmp_path / "c.set"), DATA)


@pytest.mark.parametrize(("nose", "turns"), [("+X", 1), ("+Y", 0), ("-X", 3), ("-Y", 2)])
@pytest.mark.parametrize("has_fiducials", [True, False])
def test_eeglab_average_with_its_nose_direction(tmp_path, nose, turns, has_fiducials):
    points = np.vstack([POSITIONS, FIDUCIALS]) / 10
    for _ in range(turns):
        points = nose_along_x(points)
    rows = [
        {"labels": n} | dict(zip("XYZ", p, strict=True))
        for n, p in zip([*NAMES, "LPA", "Nz", "RPA"], points, strict=True)
    ]
    facts = {"nosedir": nose, "nodatchans": structs(rows[-3:]) if has_fiducials else np.empty(0)}
    path = writers.write_set(
        tmp_path / "a.set", TRIALS[0], tmin=-0.1, chanlocs=structs(rows[:-3]), chaninfo=facts
    )
    average = srcmodel.read_recording(path)
    assert isinstance(average, mne.Evoked) and average.tmin == -0.1
    assert_samples(average, TRIALS[0])
    assert_placed(average, has_fiducials=has_fiducials)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["test_raw_hdf5", "test_raw_chanloc_fids", "test_epochs_onefile"])
def test_real_eeglab_sets_agree_with_mne(shared, name):
    path = shared / f"recordings/eeglab/{name}.set"
    ours, theirs = (
        srcmodel.read_recording(path),
        (mne.read_epochs_eeglab if "epochs" in name else mne.io.read_raw_eeglab)(path),
    )
    np.testing.assert_allclose(ours.get_data(), theirs.get_data(), rtol=1e-6)
    np.testing.assert_allclose(ours.times, theirs.times)
    assert (ours.ch_names, good_eeg_names(ours.info)) == (theirs.ch_names, good_eeg_names(theirs.info))
    if "raw" in name:
        np.testing.assert_allclose(ours.annotations.onset, theirs.annotations.onset, atol=1e-6)
        assert sorted(ours.annotations.description) == sorted(theirs.annotations.description)


def test_ced_without_its_header_is_refused(tmp_path):
    rows = (
        f"{i}\t{name}\t0\t0.5\t{x}\t{y}\t{z}\t10\t{i}\t85\n"
        for i, (name, (x, y, z)) in enumerate(zip(NAMES, POSITIONS, strict=True))
    )
    (tmp_path / "cap.ced").write_text("".join(rows))
    with pytest.raises(InputError, match="no header"):
        srcmodel.read_electrodes(tmp_path / "cap.ced")
