"""Blocks give what the whole recording gives."""

import mne
import numpy as np
import pytest

import srcmodel
from srcmodel import InputError
from srcmodel.cli import main
from srcmodel.read.joining import joined
from srcmodel.read.markers.breaks import breaks
from tests.helpers import LINEAR
from tests.srcmodel.read import writers
from tests.srcmodel.read.test_amplifier_formats import DATA, assert_samples, markers


def join(*blocks):
    return joined(blocks, list("abc"[: len(blocks)])).content


@pytest.mark.parametrize("second", ["b.vhdr", "b.edf"])
def test_continuous_blocks_keep_their_markers_and_get_a_break(tmp_path, second):
    writers.write_brainvision(tmp_path / "a.vhdr", DATA[:, :1000], [("Stimulus", "1", 300, 1)])
    writers.write_brainvision(tmp_path / "b.vhdr", DATA[:, 1000:], [("Stimulus", "1", 250, 1)])
    writers.write_edf(tmp_path / "b.edf", DATA[:, 1000:], [0, 1], [(0.5, b"Stimulus/1")])
    blocks = [srcmodel.read_recording(tmp_path / name) for name in ("a.vhdr", second)]
    blocks[1].info["bads"] = ["C3"]
    assert_samples(raw := join(blocks[0], blocks[1].reorder_channels(writers.NAMES[::-1])), DATA)
    assert markers(raw) == [(300, "Stimulus/1"), (1250, "Stimulus/1")] and set(breaks(raw).flat) == {1000}
    assert raw.info["bads"] == ["C3"] and blocks[0].info["bads"] == [] and blocks[0].n_times == 1000
    assert raw.preload == (second == "b.edf")


def test_trials_join_by_names_on_what_they_share(epochs):
    first, second = epochs[:10].crop(-0.4), epochs[10:30].drop_channels("Oz").rename_channels(str.upper)
    first.event_id, second.event_id = {"TMS": first.events[0, 2]}, {"sham": second.events[0, 2]}
    both = join(first, second)
    assert len(both["TMS"]) == 10 and len(both["sham"]) == 20 and "Oz" in first.ch_names
    np.testing.assert_array_equal(both.get_data(), epochs[:30].crop(-0.4).drop_channels("Oz").get_data())


def test_what_cannot_be_one_recording_is_refused(epochs):
    in_microvolts = mne.EpochsArray(1e6 * epochs.get_data()[5:9], epochs.info, tmin=epochs.tmin)
    for other, cause in [
        (epochs[:5], "count twice"),
        (epochs[5:9].decimate(2), "Resample"),
        (in_microvolts, "unit"),
        (epochs.average(), "must all be"),
    ]:
        with pytest.raises(InputError, match=cause):
            join(epochs[:5], other)
    with pytest.raises(InputError, match="empty list"):
        srcmodel.analyze([], "M1")


@pytest.mark.slow
def test_from_python_the_command_and_a_sheet(epochs, linear_result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, part in {"a": epochs[:15], "b": epochs[15:]}.items():
        part.save(f"{name}-epo.fif", fmt="double")
        part.average().save(f"{name}-ave.fif")
    flags = "--target M1 --method gaussian --significance zscore --alpha 0.2 --no-figures --out out"
    assert not main(["run", "a-epo.fif", "b-epo.fif", *flags.split()])
    for each in (srcmodel.analyze(["a-ave.fif", "b-ave.fif"], "M1", **LINEAR), srcmodel.load_result("out")):
        assert each.inferred["n_trials"] == [40] and " + b-" in each.inputs["recording"]["file"]
        np.testing.assert_allclose(each.evoked.data, linear_result.evoked.data, atol=1e-11)

    (tmp_path / "sheet.csv").write_text("subject,recording,target\n1,a-epo.fif; b-epo.fif,M1\n")
    for n_trials in (40, 30):  # a change in the second block is noticed
        table = srcmodel.run_study("sheet.csv", "study", figures=False, **LINEAR).table
        assert table["n_trials"].tolist() == [n_trials]
        epochs[25:].save("b-epo.fif", overwrite=True)
