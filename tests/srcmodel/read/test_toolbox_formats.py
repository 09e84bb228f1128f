"""What FieldTrip, SPM, Brainstorm and BIDS say about their data counts."""

import json

import numpy as np
import pytest
from scipy.io import savemat

import srcmodel
from srcmodel import InputError
from srcmodel.read.formats.dispatch import files_of
from srcmodel.read.markers.breaks import bad_spans
from srcmodel.result.provenance import describe_input
from tests.srcmodel.read import writers
from tests.srcmodel.read.test_amplifier_formats import DATA, assert_samples, markers
from tests.srcmodel.read.writers import (
    FIDUCIALS,
    NAMES,
    POSITIONS,
    RATE,
    cell,
    microvolts,
    nose_along_x,
    structs,
)

TRIALS = microvolts(5, len(NAMES), 200)
TIMES = np.arange(200) / RATE - 0.1


def assert_placed(recording, *, has_fiducials):
    np.testing.assert_allclose(
        [each["loc"][:3] * 1e3 for each in recording.info["chs"]], POSITIONS, atol=0.01
    )
    nasion = recording.get_montage().get_positions()["nasion"]
    assert np.allclose(1e3 * nasion, FIDUCIALS[1], atol=0.01) == has_fiducials


def test_plain_trials_in_any_order_of_axes(tmp_path):
    facts = {"times": TIMES * 1e3, "labels": cell(NAMES)}
    for order in ((0, 1, 2), (1, 2, 0), (2, 1, 0), (0, 2, 1)):
        savemat(tmp_path / "a.mat", facts | {"x": 1e-6 * TRIALS.transpose(order)})
        assert_samples(srcmodel.read_recording(tmp_path / "a.mat"), TRIALS)
    square = microvolts(len(NAMES), len(NAMES), 200)
    savemat(tmp_path / "b.mat", facts | {"x": 1e-6 * square.transpose(1, 2, 0)})
    with pytest.raises(InputError, match="`dimord`"):
        srcmodel.read_recording(tmp_path / "b.mat")
    savemat(tmp_path / "b.mat", facts | {"x": 1e-6 * square.transpose(1, 2, 0), "dimord": "chan_time_rpt"})
    assert_samples(srcmodel.read_recording(tmp_path / "b.mat"), square)
    savemat(tmp_path / "c.mat", facts | {"x": TRIALS[0], "nave": 120})
    assert srcmodel.read_recording(tmp_path / "c.mat").nave == 120


def test_fieldtrip_grand_average_in_its_declared_frame(tmp_path):
    elec = {"label": cell(NAMES), "elecpos": nose_along_x(POSITIONS), "coordsys": "ctf"}
    grand = {
        "individual": 1e-6 * TRIALS,
        "time": TIMES,
        "label": cell(NAMES),
        "dimord": "subj_chan_time",
        "elec": elec,
    }
    savemat(tmp_path / "a.mat", {"grand": grand})
    assert_samples(average := srcmodel.read_recording(tmp_path / "a.mat"), TRIALS.mean(axis=0))
    assert_placed(average, has_fiducials=False)


def test_spm_trials_averages_and_continuous_data(tmp_path):
    trials = [{"label": name, "bad": int(row == 3), "repl": 50 + row} for row, name in enumerate("aabab")]
    stored = TRIALS.transpose(1, 2, 0).astype("f4")
    epochs = srcmodel.read_recording(
        writers.write_spm(tmp_path / "a.mat", stored, "single", trials, tmin=-0.1)
    )
    assert_samples(epochs["a"], TRIALS[:2])
    assert_placed(epochs, has_fiducials=True)
    assert epochs.info["bads"] == ["P3"] and epochs.tmin == -0.1

    scales = {"dtype": 4, "be": 1, "scl_slope": np.full((len(NAMES), 2), 0.25)}
    writers.write_spm(
        tmp_path / "b.mat",
        (4 * stored[..., 1:3]).astype(">i2"),
        "evoked",
        trials[1:3],
        tmin=-0.1,
        stored=scales,
    )
    averages = srcmodel.read_recording(tmp_path / "b.dat")
    assert [(each.comment, each.nave) for each in averages] == [("a", 51), ("b", 52)]
    assert_samples(averages[1], TRIALS[2])

    events = [
        ("Stimulus", "S  1", 1.002, 0),
        ("artefact_zscore", "all", 2.002, 0.5),
        ("artefact_eyeblink", "Fp1", 3, 0.2),
    ]
    rows = structs([dict(zip(("type", "value", "time", "duration"), each, strict=True)) for each in events])
    trial = {"label": "Undefined", "onset": 0.002, "events": rows}
    raw = srcmodel.read_recording(
        writers.write_spm(tmp_path / "c.mat", DATA.astype("f4"), "continuous", [trial])
    )
    assert_samples(raw, DATA)
    assert (
        markers(raw) == [(500, "Stimulus/S  1")]
        and bad_spans(raw).tolist() == [[1000, 1250]]
        and not raw.preload
    )


@pytest.mark.parametrize(("onset", "tmin", "time"), [(0, 0, 1.002), (0.002, 0, 1.002), (10, 9.998, 11)])
def test_spm_counts_an_events_sample_from_the_trials_onset(tmp_path, onset, tmin, time):
    events = structs([{"type": "TMS", "value": "", "time": time, "duration": 0}])
    trial = {"label": "Undefined", "onset": onset, "events": events}
    path = writers.write_spm(tmp_path / "a.mat", DATA.astype("f4"), "continuous", [trial], tmin=tmin)
    assert markers(srcmodel.read_recording(path)) == [(500, "TMS")]


@pytest.mark.parametrize("has_chanpos", [True, False])
def test_fieldtrip_labels_go_with_chanpos_or_through_tra(tmp_path, has_chanpos):
    order = np.random.default_rng(0).permutation(16)
    elec = {"label": cell(NAMES), "elecpos": POSITIONS[order], "tra": np.eye(16)[:, order] - 1 / 16}
    elec["chanpos"] = POSITIONS if has_chanpos else np.full((16, 3), np.nan)
    savemat(tmp_path / "a.mat", {"x": {"avg": TRIALS[0], "time": TIMES, "label": cell(NAMES), "elec": elec}})
    assert_placed(srcmodel.read_recording(tmp_path / "a.mat"), has_fiducials=False)


def test_spm_online_montage_is_applied(tmp_path):
    channels = structs([{"label": name, "type": "EEG", "units": "uV", "bad": 0} for name in NAMES])
    chosen = {
        "name": "average",
        "tra": np.eye(16)[:, ::-1] - 1 / 16,
        "labelorg": cell(NAMES[::-1]),
        "channels": channels,
    }
    options = {"tmin": -0.1, "montage": {"M": chosen, "Mind": 1}}
    path = writers.write_spm(
        tmp_path / "a.mat", TRIALS.transpose(1, 2, 0).astype("f4"), "single", [{"label": "a"}] * 5, **options
    )
    assert_samples(srcmodel.read_recording(path), TRIALS - TRIALS.mean(axis=1, keepdims=True))


def write_brainstorm(folder, files, bad_trials=()):
    """Files are by name: volts, and further fields."""
    folder.mkdir()
    channels = [
        {"Name": n, "Type": "EEG", "Loc": p[:, None]}
        for n, p in zip(NAMES, nose_along_x(POSITIONS) / 1e3, strict=True)
    ]
    savemat(folder / "channel.mat", {"Channel": structs(channels)})
    savemat(folder / "brainstormstudy.mat", {"BadTrials": cell(bad_trials)})
    for name, (data, more) in files.items():
        flags = np.where(np.equal(NAMES, "P3"), -1, 1)
        savemat(
            folder / name,
            {"F": data, "Time": np.arange(data.shape[1]) / RATE - 0.1, "ChannelFlag": flags} | more,
        )
    return folder


def test_brainstorm_groups_bad_trials_and_averages(tmp_path):
    names = [
        f"data_{group}_trial00{number}.mat"
        for number, group in enumerate(["TMS"] * 3 + ["sham"] * 2, start=1)
    ]
    files = {name: (1e-6 * trial, {}) for name, trial in zip(names, TRIALS, strict=True)}
    files["data_TMS_average_1.mat"] = (1e-6 * TRIALS[0], {"nAvg": 2, "Leff": 2, "Comment": "Avg: TMS"})
    folder = write_brainstorm(tmp_path / "run", files, bad_trials=[names[1]])
    assert_samples(epochs := srcmodel.read_recording(folder / names[2]), TRIALS[[0, 2]])
    assert_placed(epochs, has_fiducials=False)
    assert epochs.info["bads"] == ["P3"] and len(srcmodel.read_recording(folder)["sham"]) == 2
    assert srcmodel.read_recording(folder / "data_TMS_average_1.mat").nave == 2
    before = [describe_input(each) for each in (folder, folder / names[0])]
    savemat(folder / "brainstormstudy.mat", {"BadTrials": cell([])})
    assert all(
        describe_input(each) != old for each, old in zip((folder, folder / names[0]), before, strict=True)
    )


def test_brainstorm_groups_by_comment_and_knows_bad_as_a_word(tmp_path):
    comments = ["left M1 (#1)", "left M1 (#2)", "sham (#1)", "left M1 (#3)", "sham (#2)"]
    files = {f"data_x_{n:04}.mat": (1e-6 * TRIALS[n], {"Comment": each}) for n, each in enumerate(comments)}
    files |= {f"data_mean{n}.mat": (TRIALS[0], {"Comment": f"Avg: x ({n} files)", "nAvg": n}) for n in (2, 3)}
    files["data_x_0003.mat"][1]["ChannelFlag"] = -np.ones(16)  # a bad trial's channels do not count
    folder = write_brainstorm(tmp_path / "trials", files, bad_trials=["data_x_0003.mat"])
    assert_samples(epochs := srcmodel.read_recording(folder / "data_x_0001.mat"), TRIALS[:2])
    assert epochs.info["bads"] == ["P3"] and list(srcmodel.read_recording(folder).event_id) == [
        "left M1",
        "sham",
    ]

    labels = ["blink_bad", "Bad", "very BAD indeed", "sinbad"]
    events = structs([{"label": n, "times": [[t], [t + 0.5]], "epochs": 1} for t, n in enumerate(labels)])
    block = {"data_block001.mat": (DATA, {"Time": np.arange(2000) / RATE, "Events": events})}
    raw = srcmodel.read_recording(write_brainstorm(tmp_path / "block", block))
    assert bad_spans(raw).tolist() == [[0, 250], [500, 750], [1000, 1250]] and markers(raw) == [
        (1500, "sinbad")
    ]


def test_bids_sidecars_are_inherited_and_the_files_breaks_stay(tmp_path):
    (home := tmp_path / "sub-01/ses-a/eeg").mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    rows = [("New Segment", "", 0, 1), ("Stimulus", "S  1", 5, 1), ("New Segment", "", 900, 1)]
    path = writers.write_brainvision(home / "sub-01_ses-a_task-M1_run-1_eeg.vhdr", DATA, rows)
    statuses = "".join(f"{name}\tEEG\t{'bad' if name == 'C4' else 'good'}\n" for name in NAMES)
    positions = "".join(
        f"{n}\t{x}\t{y}\t{z}\n" for n, (x, y, z) in zip(NAMES, nose_along_x(POSITIONS), strict=True)
    )
    landmarks = dict(zip(["LPA", "NAS", "RPA"], nose_along_x(FIDUCIALS).tolist(), strict=True))
    sidecars = {
        tmp_path / "task-M1_channels.tsv": "name\ttype\tstatus\n" + statuses,
        home
        / "sub-01_ses-a_task-M1_events.tsv": "onset\tduration\ttrial_type\n-2\t0\tinstruction\n1\t0\tTMS\n9\t0\tTMS\n",
        home / "sub-01_ses-a_electrodes.tsv": "name\tx\ty\tz\n" + positions,
        home.parent / "sub-01_coordsystem.json": json.dumps(
            {"EEGCoordinateSystem": "CTF", "FiducialsCoordinates": landmarks}
        ),
    }
    for each, content in (sidecars | {tmp_path / "task-other_channels.tsv": "name\nX"}).items():
        each.write_text(content)
    raw = srcmodel.read_recording(path)
    assert (
        markers(raw) == [(500, "TMS")]
        and bad_spans(raw).tolist() == [[900, 900]]
        and raw.info["bads"] == ["C4"]
    )
    assert_placed(raw, has_fiducials=True)
    assert set(files_of(path)) == {path, path.with_suffix(".eeg"), path.with_suffix(".vmrk"), *sidecars}
    (tmp_path / "task-M1_eeg.json").write_text('{"RecordingDuration": 10}')
    with pytest.raises(InputError, match="cut short"):
        srcmodel.read_recording(path)
