import os
import re
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from functools import partial
from itertools import product

import mne_bids
import numpy as np
import openpyxl
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import srcmodel
from srcmodel import InputError
from srcmodel.cli import main
from srcmodel.settings.settings import Settings
from srcmodel.study.group.comparability import quality_flags
from srcmodel.study.group.design import Design
from srcmodel.study.report.page import write_study_report
from srcmodel.study.sheet.rows import checked_rows, read_sheet
from tests.helpers import LINEAR, TWO_PATCHES
from tests.raw_simulation import simulate_raw
from tests.srcmodel.study.quick import CHEAP_FLAGS, CHEAP_SOURCES, QUICK

pytestmark = pytest.mark.slow

QUICK_FLAGS = ["--jobs", "1", "--no-figures", *CHEAP_FLAGS]


def stamps(out):
    return {path.parent.name: path.stat().st_mtime_ns for path in out.glob("recordings/*/summary.json")}


def test_table_failures_and_what_is_redone(sheet, tmp_path, capsys):
    out, good = tmp_path / "out", (tmp_path / "3-ave.fif").read_bytes()
    (tmp_path / "3-ave.fif").write_bytes(good[:500])
    words = ["study", str(sheet), "--out", str(out), *QUICK_FLAGS]
    assert main(words) == 1 and "row 7" in capsys.readouterr().err
    first = stamps(out)
    (tmp_path / "3-ave.fif").write_bytes(good)
    sheet.write_text(sheet.read_text("utf-8-sig").replace("0,5", "9,5"))
    assert main(words) == 0 and len(first) == 5 and first.items() < stamps(out).items()

    table = srcmodel.load_study(out).table
    assert table["subject"][0] == "007" and table["dose"][0] == 9.5 and table["note"][0] == "=1+1"
    assert table["scattering"][1] == pytest.approx(
        srcmodel.analyze(tmp_path / "1-ave.fif", "M1", **CHEAP_SOURCES).scattering
    )
    assert ",'=1+1," in (out / "indices.csv").read_text() and "\n007," in (out / "indices.csv").read_text()

    before = stamps(out)
    (tmp_path / "0-ave.fif").write_bytes(good)
    assert main(words) == 0 and len(before.items() - stamps(out).items()) == 1


def test_every_fault_is_listed_before_any_work(sheet, tmp_path):
    text = (
        sheet.read_text("utf-8-sig")
        .replace("1-ave", "lost")
        .replace("008;2", ";2")
        .replace("3-ave.fif;M1", "3-ave.fif;M2")
    )
    sheet.write_text(text.replace("5-ave.fif;M1", "5-ave.fif;0,0,200"))
    with pytest.raises(
        InputError,
        match=r"(?s)4 fault.*row 5: .*lost.*row 6: `subject`.*row 7: .*M2.*row 9: .*from the cortex",
    ):
        srcmodel.run_study(sheet, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_workbook_and_bids(sheet, tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["subject", "recording", "target", "set:method", "condition"],
        [7, "0-ave.fif", "sma", "dspm", "=A1"],
    ):
        book.active.append(row)
    book.active["A2"].number_format = "000"
    book.save(tmp_path / "a.xlsx")
    (row,), _ = checked_rows(read_sheet(tmp_path / "a.xlsx"), Settings(), None, {})
    assert (row.labels["subject"], row.labels["condition"], row.settings.method, row.settings.condition) == (
        "007",
        "=A1",
        "dspm",
        (),
    )

    raw = simulate_raw(TWO_PATCHES, artefacts=False, n_trials=4, sfreq=1000.0)[0]
    raw.info["line_freq"], where = 50, mne_bids.BIDSPath("01", "a", task="M1", root=tmp_path / "bids")
    mne_bids.write_raw_bids(
        raw, where, format="BrainVision", allow_preload=True, event_id={"Stimulus/S  1": 1}
    )
    table = srcmodel.run_study(tmp_path / "bids", tmp_path / "out", cleaning="minimal", **QUICK).table
    assert table[["subject", "target", "session", "n_trials"]].to_numpy().tolist() == [["01", "M1", "a", 4]]


def test_killed_run_and_lost_worker_end_in_the_same_numbers(finished, sheet, tmp_path):
    expected, out = finished.table, tmp_path / "out"
    words = ["study", str(sheet), "--out", str(out), *QUICK_FLAGS]
    process = subprocess.Popen([sys.executable, "-m", "srcmodel", *words])
    while not stamps(out) and process.poll() is None:
        time.sleep(0.02)
    process.kill()
    process.wait()
    done = stamps(out)
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        threading.Timer(1.5, os.kill, (victim, signal.SIGKILL)).start()
        found = srcmodel.run_study(
            sheet, out, scheduler=cluster.scheduler_address, figures=False, **CHEAP_SOURCES
        ).table
    assert 0 < len(done) < 6 and done.items() < stamps(out).items() and found.equals(expected)


def test_group_maps_count_each_subject_once(finished):
    study = replace(finished, table=finished.table.assign(subject=list("aabbbc")))
    each = np.array([srcmodel.to_fsaverage(result).data for _, result in study.results()])
    expected = np.mean([each[:2].mean(axis=0), each[2:5].mean(axis=0), each[5]], axis=0)
    np.testing.assert_allclose(study.group_maps().mean.data, expected, atol=1e-5 * np.abs(expected).max())
    with pytest.raises(InputError, match="several such recordings"):
        study.evokeds()
    study.table.loc[2, "noise_amplitude"] *= 5
    study.table.loc[3, ["signal_to_noise", "field_amplitude"]] /= 5  # as a drug might
    assert quality_flags(study.table).tolist() == ["", "", "high noise_amplitude", "", "", ""]


def test_morph_through_the_sphere(subject, evoked):
    own, template = (
        srcmodel.analyze(evoked, "M1", head, **LINEAR | {"complexity_from": "method"})
        for head in (subject, None)
    )
    assert np.corrcoef(*(srcmodel.to_fsaverage(each).data.ravel() for each in (own, template)))[0, 1] > 0.95


def test_a_resumed_study_never_mixes_definitions(sheet, tmp_path, monkeypatch, caplog):
    sheet.write_text("subject,recording,target\na,0-ave.fif,M1\nb,1-ave.fif,M1\n")
    out = tmp_path / "out"
    with monkeypatch.context() as earlier:
        for module in ("pipeline.stages", "study.running.tasks", "study.running.table"):
            earlier.setattr(f"srcmodel.{module}.INDEX_DEFINITION", 1)
        assert srcmodel.run_study(sheet, out, **QUICK).index_definition == 1
    table, before = (out / "indices.csv").read_bytes(), stamps(out)

    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    with monkeypatch.context() as killed, pytest.raises(KeyboardInterrupt):
        killed.setattr("srcmodel.study.running.runner.tabulate", interrupt)
        srcmodel.run_study(sheet, out, **QUICK)
    with pytest.raises(InputError, match="Run the study again"):
        srcmodel.load_study(out).group_maps()

    study = srcmodel.run_study(sheet, out, **QUICK)
    assert all(stamp != before[name] for name, stamp in stamps(out).items())
    assert (
        set(study.table["index_definition"]) == {each.index_definition for _, each in study.results()} == {4}
    )
    assert (out / "indices-definition-1.csv").read_bytes() == table and "do not compare" in caplog.text
    assert study.table["reach"].tolist() == [each.reach for _, each in study.results()]


def test_a_sheet_keeps_its_own_column_named_reach(sheet, tmp_path):
    sheet.write_text("subject,recording,target,reach\na,0-ave.fif,M1,left arm\n")
    study = srcmodel.run_study(sheet, tmp_path / "out", **QUICK)
    ((_, result),) = study.results(reach="left arm")
    assert study.table["response_reach"][0] == result.reach > 0


def test_rows_that_are_left_out_and_a_file_given_twice(sheet, tmp_path):
    (tmp_path / "copy-ave.fif").write_bytes((tmp_path / "0-ave.fif").read_bytes())
    sheet.write_text(
        "subject,recording,leave_out\na,0-ave.fif,\nb,copy-ave.fif,\nc,1-ave.fif,slept\nd,lost.fif,no show\n"
    )
    before = dict(os.environ)
    study = srcmodel.run_study(sheet, tmp_path / "out", target="M1", **QUICK)
    assert list(study.evokeds()) == ["a", "b"] and study.group_maps().n_subjects == 2 and study.failures.empty
    assert study.left_out["leave_out"].tolist() == ["slept", "no show"] and dict(os.environ) == before
    assert any("same file" in each and "a, b" in each for each in study.warnings)


def test_trials_are_matched_within_each_subject(tmp_path):
    for number, count in enumerate((20, 12, 16)):
        trials = srcmodel.simulate(TWO_PATCHES, n_trials=count, noise=1e-6, sfreq=250, seed=number)
        trials.save(tmp_path / f"{number}-epo.fif")
    (sheet := tmp_path / "sheet.csv").write_text("subject,recording\na,0-epo.fif\na,1-epo.fif\nb,2-epo.fif\n")
    run = partial(srcmodel.run_study, sheet, tmp_path / "out", target="M1", **QUICK)
    assert run(match_trials=True).table["n_trials"].tolist() == [12, 12, 16]
    done = stamps(tmp_path / "out")
    assert (
        run(match_trials=True).table["n_trials"].tolist() == [12, 12, 16] and stamps(tmp_path / "out") == done
    )
    assert run().table["n_trials"].tolist() == [20, 12, 16]


def test_the_report_speaks_of_all_recordings_and_not_of_the_first(tmp_path):
    for number, count in enumerate((12, 20)):
        trials = srcmodel.simulate(TWO_PATCHES, n_trials=count, noise=1e-6, sfreq=250, seed=number)
        if number:
            trials.apply_function(lambda pair: pair[:, [0, 0]], ["C1", "C3"], channel_wise=False)
        trials.save(tmp_path / f"{number}-epo.fif")
    (sheet := tmp_path / "sheet.csv").write_text(
        'subject,recording,set:window\na,0-epo.fif,\na,1-epo.fif,"0.02,0.06"\n'
    )
    study = srcmodel.run_study(sheet, tmp_path / "out", target="M1", match_trials=True, **QUICK)
    write_study_report(study, Design.of(study.table, (), ()), [], movies=False)
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "a random subset was used" in page and "analysed from between 5 and 20 ms to 60 ms" in page
    assert re.search(r"1 of 2 recordings failed a check \([^)]*gel bridges", page)


def test_a_report_never_outlives_its_numbers(sheet, tmp_path, caplog):
    sheet.write_text("subject,recording,target\na,0-ave.fif,M1\n")
    study = srcmodel.run_study(sheet, out := tmp_path / "out", **QUICK)
    write_study_report(study, Design.of(study.table, (), ()), [], movies=False)
    (out / "group/mine.txt").touch()
    srcmodel.run_study(sheet, out, **QUICK)
    assert (out / "report.html").is_file()
    srcmodel.run_study(sheet, out, **QUICK | {"window": (0.05, 0.15)})
    assert not (out / "report.html").exists() and "report" in caplog.text
    assert [path.name for path in (out / "group").iterdir()] == ["mine.txt"]


def test_a_paper_says_what_too_few_cannot_show_and_passes_over_an_incomplete_target(finished):
    cells = [*product("abc", ["M1"], ("placebo", "active"), ("pre", "post")), ("a", "SMA", "placebo", "pre")]
    table = pd.DataFrame(cells, columns=["subject", "target", "drug", "time"])
    # The twelve rows of M1 share five results, and that of SMA has the sixth.
    results = finished.table.loc[[*np.arange(12) % 5, 5], ["folder", "error", "index_definition"]]
    study = replace(finished, table=table.join(results.reset_index(drop=True)), factors=("drug", "time"))
    sentences = study.paper_analysis("song2023").sentences
    assert any(each.startswith("M1") and "3 subjects are too few" in each for each in sentences)
    assert sentences[-1].startswith("SMA: Not analysed")
