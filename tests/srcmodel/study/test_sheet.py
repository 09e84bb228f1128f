"""What would mislead is said before any work, or at the top."""

from itertools import product

import numpy as np
import openpyxl
import pandas as pd
import pytest

import srcmodel
from srcmodel import InputError
from srcmodel.settings.settings import Settings
from srcmodel.study.group.comparability import confounds
from srcmodel.study.group.design import Design
from srcmodel.study.sheet.rows import checked_rows, read_sheet
from tests.helpers import TWO_PATCHES
from tests.raw_simulation import simulate_raw
from tests.srcmodel.study.quick import QUICK


def read(folder, text, encoding="utf-8"):
    (folder / "a-ave.fif").touch()
    (folder / "sheet.csv").write_bytes(text.encode(encoding))
    return rows_and_warnings(folder / "sheet.csv")


def rows_and_warnings(path):
    sheet = read_sheet(path)
    rows, remarks = checked_rows(sheet, Settings(), "M1", {})
    return rows, " ".join((sheet.remarks + remarks).warnings)


@pytest.mark.parametrize(
    ("column", "first", "second", "message"),
    [
        ("Noise cov", "a-cov.fif", "b-cov.fif", "`noise_cov`"),
        ("stage", "Wake", "wake", "differ only in case"),
        ("rt", "850", '"1,250"', "thousands or decimals"),
    ],
)
def test_slips_are_refused(tmp_path, column, first, second, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"subject,recording,{column}\n1,a-ave.fif,{first}\n2,a-ave.fif,{second}\n")


def test_what_can_be_meant_is_read(tmp_path):
    text = "subject;recording;dose;note;exclude;hours;Melatonin onset\n1;a-ave.fif;1,250;café;Cz;26:30;21,5\n"
    rows, warnings = read(tmp_path, text + "2;a-ave.fif;0,5;Café;Cz;2;22\n", "cp1252")
    assert [row.labels["circadian_bin"] for row in rows] == ["75", "nan"] and rows[0].labels["note"] == "café"
    assert "set:exclude" in warnings and "past midnight" in warnings
    with pytest.raises(InputError, match="UTF-8"):
        read(tmp_path, "subject,recording,note\n1,a-ave.fif,Сон плохой\n", "cp1251")


def test_a_tab_of_notes_is_passed_over(tmp_path):
    book = openpyxl.Workbook()
    for tab, rows in {
        book.active: [["Notes"], ["see data"]],
        book.create_sheet(): [["Subject", "recording"], [1, "a-ave.fif"]],
    }.items():
        for row in rows:
            tab.append(row)
    book.save(tmp_path / "a.xlsx")
    (tmp_path / "a-ave.fif").touch()
    (row,), _ = rows_and_warnings(tmp_path / "a.xlsx")
    assert row.labels["subject"] == "1"


def test_trials_that_differ_with_the_factor_are_named():
    table = pd.DataFrame(product("abcdef", ("wake", "N3")), columns=["subject", "stage"])
    noise = np.random.default_rng(0).lognormal(0, 0.05, 12)
    table = table.assign(target="M1", error="", n_trials=[200, 90] * 6, noise_amplitude=noise)
    (warning,) = confounds(Design.of(table, ["stage"], ()))
    assert "number of trials differs with stage" in warning and "2.22 times" in warning


@pytest.mark.parametrize(
    ("column", "values", "words"),
    [
        ("rank", [60, 35], "rank"),
        ("n_channels", [64, 32], "number of electrodes"),
        ("bridged", [0, 0.02], "interpolated span"),
    ],
)
def test_a_rank_cap_or_span_that_differs_with_the_factor_is_named(column, values, words):
    table = pd.DataFrame(product("abcdef", ("wake", "N3")), columns=["subject", "stage"]).assign(
        target="M1", error=""
    )
    (warning,) = confounds(Design.of(table.assign(**{column: values * 6}), ["stage"], ()))
    assert f"{words} differs with stage" in warning
    assert not confounds(Design.of(table.assign(**{column: np.repeat(values, 6)}), ["stage"], ()))


def test_a_row_behind_a_hash_is_no_subject_unless_all_are(tmp_path):
    (row,), warnings = read(tmp_path, "subject,recording\ns1,a-ave.fif\n#s2,a-ave.fif\n")
    assert row.labels["subject"] == "s1" and "begin with #" in warnings
    rows, warnings = read(tmp_path, "subject,recording\n#1,a-ave.fif\n#2,a-ave.fif\n")
    assert len(rows) == 2 and not warnings


def test_the_sheets_warnings_are_shown_in_order_even_if_its_faults_stop_the_study(tmp_path, caplog):
    (tmp_path / "sheet.csv").write_text(
        "subject,recording,exclude,hours,melatonin_onset\n#1,a.fif,Cz,2,22\n2,lost.fif,Cz,2,22\n"
    )
    with pytest.raises(InputError, match="does not exist"):
        srcmodel.run_study(tmp_path / "sheet.csv", tmp_path / "out", target="M1")
    expected = ["begin with #", "set:exclude", "circadian bin", "first day"]
    assert all(words in message for words, message in zip(expected, caplog.messages, strict=True))


def test_only_a_reason_leaves_a_row_out_and_its_file_may_be_lost(tmp_path):
    rows, _ = read(tmp_path, "subject,recording,Leave out\n1,a-ave.fif,no\n2,a-ave.fif,\n3,lost.fif,slept\n")
    assert [row.is_left_out for row in rows] == [False, False, True]


@pytest.mark.slow
def test_states_have_their_numbers_and_unlike_rows_a_warning(epochs, tmp_path):
    staged = epochs.copy().decimate(4)
    staged.metadata = pd.DataFrame({"stage": ["up", "down"] * 18 + ["rare"] * 4})
    staged.save(tmp_path / "a-epo.fif")
    (tmp_path / "sheet.csv").write_text(
        "subject,recording,set:method\n1,a-epo.fif,gaussian\n2,a-epo.fif,mne\n"
    )
    options = {
        "target": "M1",
        "split_by": "stage",
        "readouts": "variability",
        **QUICK,
        "window": (0.005, 0.3),
    }
    study = srcmodel.run_study(tmp_path / "sheet.csv", tmp_path / "out", **options)
    (twice, warning), (_, whole) = study.warnings, next(study.results())
    assert "same file" in twice and whole.settings["permutations"] == 0
    assert "differ in their method" in warning and any("rare" in each for each in whole.warnings)
    row, own = study.rows(trial_state="up").iloc[0], whole.states["up"]
    assert row["scattering_bin_100"] == own.indices["scattering_bins"][1]["scattering"]
    first = own.responding_regions.iloc[0]
    assert row[f"onset_{first.name}"] == first["onset"]
    assert row["variability_sd"] == pytest.approx(
        own.readouts["variability"].query("0.005 <= time < 0.3")["sd"].mean()
    )


@pytest.mark.slow
def test_rows_cleaned_together_share_their_filters_and_keep_their_trials(tmp_path):
    for name, patches, n_trials in (("pre", TWO_PATCHES, 14), ("post", TWO_PATCHES[:1], 12)):
        raw = simulate_raw(patches, artefacts=False, n_trials=n_trials, sfreq=1000.0)[0]
        raw.info["bads"] = ["P3"] if name == "post" else []
        raw.save(tmp_path / f"{name}-raw.fif")
    (tmp_path / "sheet.csv").write_text("subject,recording,drug\n1,pre-raw.fif,a\n1,post-raw.fif,a\n")
    options = {"target": "M1", **QUICK}
    study = srcmodel.run_study(tmp_path / "sheet.csv", tmp_path / "out", clean_together="drug", **options)
    pre, post = (result for _, result in study.results())
    assert "P3" not in pre.evoked.ch_names and pre.evoked.nave > post.evoked.nave >= 11
    assert all(
        np.array_equal(a.after.data, b.after.data) for a, b in zip(pre.cleaning, post.cleaning, strict=True)
    )
    late = [each.evoked.get_data("P4", tmin=0.09, tmax=0.2).std() for each in (pre, post)]
    assert late[0] > late[1]


@pytest.mark.parametrize(("second", "is_in_doubt"), [(22, True), (27, False)])
def test_a_morning_that_may_be_the_next_is_named(tmp_path, second, is_in_doubt):
    _, warnings = read(
        tmp_path, f"subject,recording,hours,melatonin_onset\n1,a-ave.fif,10,22\n2,a-ave.fif,{second},22\n"
    )
    assert ("Row(s) 2 are taken to be on the first day" in warnings) == is_in_doubt


@pytest.mark.parametrize("role", [{"covariates": ["age"]}, {"outcome": "age"}])
def test_a_word_among_a_measures_numbers_is_refused_before_any_work(tmp_path, role):
    read(tmp_path, "subject,recording,age\n1,a-ave.fif,31\n2,a-ave.fif,unknown\n3,a-ave.fif,47\n")
    with pytest.raises(InputError, match="row 3 has 'unknown'"):
        srcmodel.run_study(tmp_path / "sheet.csv", tmp_path / "out", target="M1", **role)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_averages_beside_trials_and_a_solvers_other_setting_get_a_warning(epochs, tmp_path):
    epochs.save(tmp_path / "a-epo.fif")
    epochs.average().save(tmp_path / "a-ave.fif")
    (tmp_path / "sheet.csv").write_text("subject,recording,set:snr\n1,a-epo.fif,3\n2,a-ave.fif,9\n")
    snr, noise = srcmodel.run_study(tmp_path / "sheet.csv", tmp_path / "out", target="M1", **QUICK).warnings
    assert "differ in their snr" in snr and "its baseline (trials in 1; baseline in 1)" in noise


@pytest.mark.slow
@pytest.mark.parametrize(("lost", "is_unlike"), [(0.02, False), (0.5, True)])
def test_baselines_are_unlike_only_if_one_is_much_shorter(epochs, tmp_path, lost, is_unlike):
    epochs[:12].save(tmp_path / "a-epo.fif")
    epochs[:12].crop(tmin=(1 - lost) * epochs.tmin).save(tmp_path / "b-epo.fif")
    (tmp_path / "sheet.csv").write_text(
        "subject;recording;set:pulse_window\n1;a-epo.fif;-0.002 0.008\n2;b-epo.fif;-0.01 0.008\n"
    )
    options = QUICK | {"significance": "calibrated", "alpha": 0.2}  # `zscore` uses only the last 100 ms
    study = srcmodel.run_study(tmp_path / "sheet.csv", tmp_path / "out", target="M1", **options)
    assert study.failures.empty
    assert ["differ in their baseline" in each for each in study.warnings] == ([True] if is_unlike else [])
