"""An input is never recorded without its content."""

import mne
import numpy as np
import pytest

import srcmodel
from srcmodel.result.provenance import describe_input
from tests.helpers import LINEAR

INFO = mne.create_info(["Cz", "Pz"], 100.0, "eeg")
MAKERS = {
    "raw": lambda values: mne.io.RawArray(values, INFO),
    "epochs": lambda values: mne.EpochsArray(values[None], INFO),
    "evoked": lambda values: mne.EvokedArray(values, INFO),
    "covariance": lambda values: mne.Covariance(values[:, -2:], INFO["ch_names"], [], [], 1),
    "transform": lambda values: mne.Transform("head", "mri", values[-1, -16:].reshape(4, 4)),
    "montage": lambda values: mne.channels.make_dig_montage({"Cz": values[-1, -3:]}),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_the_checksum_of_an_object_follows_its_last_number(make, monkeypatch):
    monkeypatch.setattr("srcmodel.result.provenance._VALUES_AT_ONCE", 60)
    values = np.random.default_rng(0).normal(size=(2, 200))
    changed = values.copy()
    changed[-1, -1] += 1
    first, again, other = (describe_input(make(each.copy()))["sha256"] for each in (values, values, changed))
    assert first == again != other


def test_the_checksum_of_continuous_data_follows_what_is_marked_bad():
    plain, with_span, with_channel = (mne.io.RawArray(np.ones((2, 200)), INFO) for _ in range(3))
    with_span.set_annotations(mne.Annotations(0.5, 1, "BAD"))
    with_channel.info["bads"] = ["Cz"]
    assert len({describe_input(each)["sha256"] for each in (plain, with_span, with_channel)}) == 3


@pytest.mark.parametrize("unknown", [None, np.eye(4), object()])
def test_an_object_of_another_type_is_not_recorded(unknown):
    with pytest.raises(TypeError, match="no known content"):
        describe_input(unknown)


def test_a_transform_of_the_wrong_type_gets_its_own_error(evoked):
    with pytest.raises(srcmodel.InputError, match=r"`trans` must be an mne\.Transform"):
        srcmodel.analyze(evoked, "M1", trans=np.eye(4))


@pytest.mark.slow
def test_resting_recordings_in_memory_are_told_apart(evoked):
    rests = [mne.io.RawArray(size * evoked.data, evoked.info) for size in (1, 2)]
    first, second = (srcmodel.analyze(evoked, "M1", rest_recording=each, **LINEAR).inputs for each in rests)
    assert first["recording"] == second["recording"] and first["rest_recording"] != second["rest_recording"]
