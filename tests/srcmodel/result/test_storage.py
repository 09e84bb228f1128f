import json
import shutil
from dataclasses import dataclass, field, fields

import mne
import numpy as np
import pytest

import srcmodel
from srcmodel import InputError
from srcmodel.result.formats import Array, InSummary
from srcmodel.result.storage import FORMAT_VERSION, read_result, stored_as
from tests.helpers import LINEAR, snapshot


@pytest.fixture
def saved(result, tmp_path):
    return result.save(tmp_path / "out", figures=False)


def test_result_loads_back_equal_after_moving(result, saved, tmp_path):
    moved = shutil.move(saved, tmp_path / "ünï cödé")
    loaded = srcmodel.load_result(moved)
    assert loaded == result
    np.testing.assert_array_equal(mne.read_source_estimate(moved / "sources").data, result.sources.data)
    assert not any(str(tmp_path).encode() in content for content in snapshot(moved).values())
    loaded.significant[0, 0] ^= True
    assert loaded != result


@pytest.mark.slow
def test_odd_rate_names_and_own_head_load_back_equal(evoked, subject, tmp_path):
    odd = evoked.copy().resample(725.3).shift_time(0.0004)
    odd.save(tmp_path / "odd-ave.fif")
    rois = {'a "b", c': "insula", "NA": "cuneus-rh", "time": "M1", "007": "AG"}
    result = srcmodel.analyze(tmp_path / "odd-ave.fif", (-2, -7, 55), subject, rois=rois, **LINEAR)
    assert srcmodel.load_result(result.save(tmp_path / "out", figures=False)) == result
    assert result.inputs["recording"]["file"] == "odd-ave.fif"


def test_result_is_replaced_only_on_request_and_other_files_stay(result, saved):
    (saved / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="already holds a result"):
        result.save(saved)
    result.save(saved, overwrite=True, figures=False)
    assert (saved / "notes.txt").read_text() == "mine" and srcmodel.load_result(saved) == result


@pytest.mark.parametrize("name", ["indices.csv", "summary.json"])
def test_foreign_file_is_never_replaced(result, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="not from a result"):
        result.save(tmp_path, overwrite=True, figures=False)
    assert snapshot(tmp_path) == {tmp_path / name: b"mine"}


def test_failed_save_loses_nothing(result, saved, monkeypatch):
    before = snapshot(saved.parent)
    monkeypatch.setattr(mne.Evoked, "save", lambda *args, **options: 1 / 0)
    for folder in (saved, saved.parent / "new"):
        with pytest.raises(ZeroDivisionError):
            result.save(folder, overwrite=True)
    assert snapshot(saved.parent) == before and not (saved.parent / "new").exists()


@pytest.mark.parametrize("name", ["summary.json", "arrays.npz", "sources-lh.stc", "time_courses.csv"])
def test_damaged_file_is_named(saved, name):
    (saved / name).write_bytes((saved / name).read_bytes()[:900])
    with pytest.raises(InputError, match=name):
        srcmodel.load_result(saved)


def test_newer_format_is_refused(saved):
    summary = json.loads((saved / "summary.json").read_text())
    (saved / "summary.json").write_text(json.dumps(summary | {"format_version": 99}))
    with pytest.raises(InputError, match="newer srcmodel"):
        srcmodel.load_result(saved)


def test_a_new_field_needs_only_its_line_in_the_table(result, tmp_path):
    @dataclass(frozen=True, eq=False)
    class Wider(srcmodel.Result):
        extra: np.ndarray | None = field(default=None, metadata=stored_as(Array(), since=FORMAT_VERSION))
        later: str = field(default="absent", metadata=stored_as(InSummary(), since=FORMAT_VERSION + 1))

    values = {each.name: getattr(result, each.name) for each in fields(result)}
    folder = Wider(**values, extra=np.arange(3), later="given").save(tmp_path / "out", figures=False)
    loaded = read_result(folder, Wider)
    assert loaded.extra.tolist() == [0, 1, 2] and loaded.later == "absent"
