"""What the verdict at the top of a study's report says of the recordings."""

import json
from types import SimpleNamespace

import pandas as pd

from srcmodel.study.report.page import _failed_checks, _recordings


def write_summary(folder, failed, states=()):
    folder.mkdir()
    checks = [
        {"check": name, "passed": name not in failed, "message": f"Bad {name}."} for name in ("rank", "decay")
    ]
    warnings = [f"Bad {name}." for name in failed]
    summary = {"checks": checks, "warnings": warnings, "states": {name: name for name in states}}
    (folder / "summary.json").write_text(json.dumps(summary))


def test_a_check_that_only_a_state_failed_is_named_and_each_recording_counts_once(tmp_path):
    write_summary(tmp_path / "a", ["rank"], states=["wake", "N3"])
    write_summary(tmp_path / "a/wake", ["rank"])
    write_summary(tmp_path / "a/N3", ["rank", "decay"])
    write_summary(tmp_path / "b", ["rank"])
    write_summary(tmp_path / "c", ["decay"])
    table = pd.DataFrame({"folder": list("abc"), "error": "", "leave_out": ["", "", "moved"]})
    rows = _recordings(SimpleNamespace(table=table, folder=tmp_path, factors=[]))
    assert rows[0]["failed"] == ["Bad rank.", "In the state N3: Bad decay."]
    assert _failed_checks(rows) == "rank in 2, decay in 1"
    assert _failed_checks(rows[1:]) == "rank"
