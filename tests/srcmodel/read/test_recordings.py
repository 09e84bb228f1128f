"""The same simulated data in every format give the same response."""

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import srcmodel
from srcmodel import InputError
from srcmodel.read.positions.navigation import read_marker
from srcmodel.read.tables import as_number, read_rows
from srcmodel.simulation import CAP
from tests.helpers import LINEAR, TWO_PATCHES
from tests.raw_simulation import simulate_raw
from tests.srcmodel.read.steps import prepared

pytestmark = pytest.mark.slow


def assert_close(found, expected, tolerance=1e-4):
    np.testing.assert_allclose(found, expected, atol=tolerance * np.abs(expected).max())


def assert_same_average(path, evoked, **options):
    found = prepared(path, **options)
    expected = evoked.get_data(found.recording.info["ch_names"])
    assert len(expected) == len(evoked.ch_names)
    assert_close(found.recording.data.mean(axis=0), expected)
    np.testing.assert_allclose(found.recording.times, evoked.times, atol=1e-9)
    return found


@pytest.fixture(scope="module")
def continuous():
    """Continuous data, and the trials that are cut from them."""
    raw = simulate_raw(TWO_PATCHES, artefacts=False, n_trials=6, sfreq=1000.0)[0]
    return raw, srcmodel.clean_recording(raw, cleaning="minimal")


@pytest.mark.parametrize("kind", ["vhdr", "edf", "set", "fif", "bids"])
def test_continuous_formats(continuous, tmp_path, kind):
    raw, expected = continuous[0].copy(), continuous[1]
    path = tmp_path / f"a_raw.{kind}"
    if kind == "bids":
        raw.info["line_freq"], where = 50, mne_bids.BIDSPath("01", task="tms", root=tmp_path)
        path = mne_bids.write_raw_bids(
            raw, where, format="BrainVision", allow_preload=True, event_id={"Stimulus/S  1": 1}
        ).fpath
    else:
        raw.save(path) if kind == "fif" else raw.export(path)
    found = srcmodel.clean_recording(path, cleaning="minimal")
    assert found.ch_names == expected.ch_names and found.get_montage() is None
    assert_close(found.get_data(), expected.get_data(), 5e-3)
    data = path.with_suffix(".eeg") if path.suffix == ".vhdr" else path
    data.write_bytes(data.read_bytes()[: data.stat().st_size // 3])
    with pytest.raises(InputError, match=path.name):
        srcmodel.read_recording(path)


def test_epochs_from_eeglab_and_fieldtrip(epochs, evoked, linear_result, tmp_path):
    epochs.export(tmp_path / "a.set")
    assert_close(
        srcmodel.analyze(tmp_path / "a.set", "M1", **LINEAR).sources.data, linear_result.sources.data
    )
    labels, trials, times = np.array(CAP, object)[:, None], *np.empty((2, 40), object)
    for index, trial in enumerate(epochs.get_data()):
        trials[index], times[index] = trial * 1e6, epochs.times
    average = {"label": labels, "avg": epochs.average().data, "time": epochs.times * 1e3}
    savemat(
        tmp_path / "a.mat", {"data": {"label": labels, "trial": trials, "time": times}, "timelock": average}
    )
    with pytest.raises(InputError, match=r"several recordings: data, timelock. Choose with `variable`"):
        srcmodel.read_recording(tmp_path / "a.mat")
    assert assert_same_average(tmp_path / "a.mat", evoked, variable="data").recording.unit == "uV"
    facts = assert_same_average(tmp_path / "a.mat", evoked, variable="timelock").remarks.facts
    assert facts == {"variable": "timelock", "time_unit": "ms"}
    savemat(tmp_path / "b.mat", {"tep": average["avg"].T, "times": epochs.times, "ch_names": labels})
    assert_same_average(tmp_path / "b.mat", evoked)


def test_untidy_table_equals_the_clean_file(evoked, linear_result, tmp_path):
    table = pd.DataFrame(
        (evoked.data - evoked.data[CAP.index("FCz")]).T * 1e6,
        pd.Index(evoked.times * 1e3, name="Time (ms)"),
        CAP,
    )
    table = (
        table.drop(columns="FCz")
        .rename(columns={"T7": "T3"})
        .rename(columns="EEG {}-Ref".format)
        .assign(VEOG=500.0, EMG1=1.0)
    )
    (tmp_path / "a.csv").write_text("My export\n\n" + table.to_csv(sep=";", decimal=","), encoding="utf-16")
    found = srcmodel.analyze(tmp_path / "a.csv", "M1", **LINEAR)
    assert_close(found.sources.data, linear_result.sources.data)
    assert found.inferred["reference_added"] == "FCz" and found.inferred["recording_unit"] == "uV"
    assert found.inferred["channels_left_out"] == ["VEOG", "EMG1"]
    table.T.to_csv(tmp_path / "b.tsv", sep="\t")
    upright, transposed = (prepared(tmp_path / name).recording for name in ("a.csv", "b.tsv"))
    assert transposed.info["ch_names"] == upright.info["ch_names"]
    np.testing.assert_array_equal(transposed.times, upright.times)
    np.testing.assert_array_equal(transposed.data, upright.data)


def test_no_reference_is_invented(epochs):
    for reference in ("average", ["TP9", "TP10"]):
        data = epochs.copy().drop_channels(["Cz", "FCz"]).set_eeg_reference(reference)
        assert prepared(data).recording.reference is None


cells = st.text("abcÄé -_1", min_size=1, max_size=6).map(str.strip).filter(bool)


@given(
    st.lists(
        st.tuples(cells, st.floats(-1e4, 1e4).map(lambda x: round(x, 4)), cells), min_size=3, max_size=8
    ),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_rows_survive_any_way_of_saving(tmp_path_factory, rows, encoding, separator, newline):
    path = tmp_path_factory.getbasetemp() / "rows.csv"
    text = pd.DataFrame(rows).to_csv(
        sep=separator,
        decimal="," if separator == ";" else ".",
        header=False,
        index=False,
        lineterminator=newline,
    )
    path.write_bytes((newline + text + separator * 2).encode(encoding))
    assert [(a, as_number(b), c) for a, b, c in read_rows(path).values()] == rows


@given(
    st.binary(max_size=300) | st.text("x y,z;1.2\n<>#", max_size=300).map(str.encode),
    st.sampled_from(["csv", "mat", "xml", "txt"]),
)
def test_rubbish_only_ever_gives_an_input_error(tmp_path_factory, content, suffix):
    path = tmp_path_factory.getbasetemp() / f"rubbish.{suffix}"
    path.write_bytes(content)
    for read in (srcmodel.read_electrodes, lambda each: read_marker(each, None), prepared):
        with pytest.raises(InputError):
            read(path)


@pytest.mark.parametrize(
    ("name", "kind", "n_channels"),
    [
        ("brainvision/bv_dig_test.vhdr", mne.io.BaseRaw, 67),
        ("eeglab/test_raw_hdf5.set", mne.io.BaseRaw, 271),
        ("eeglab/test_raw_chanloc_fids.set", mne.io.BaseRaw, 129),
        ("eeglab/test_epochs_onefile.set", mne.BaseEpochs, 2),
        ("eximia/test_eximia.nxe", mne.io.BaseRaw, 64),
        ("fieldtrip/EGI/averaged_v7.mat", mne.Evoked, 126),
        ("fieldtrip/EGI/epoched_v7.mat", mne.BaseEpochs, 126),
        ("fieldtrip/eximia/raw_v7.mat", mne.io.BaseRaw, 61),
        ("fieldtrip/eximia/raw_v73.mat", mne.io.BaseRaw, 61),
    ],
)
def test_real_recordings_open(shared, name, kind, n_channels):
    recording = srcmodel.read_recording(shared / "recordings" / name)
    assert isinstance(recording, kind) and len(recording.ch_names) == n_channels
