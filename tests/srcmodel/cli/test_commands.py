import json
import os
import subprocess
import sys

import pytest

import srcmodel
from srcmodel.cli import main


@pytest.fixture
def recording(evoked, tmp_path):
    evoked.save(tmp_path / "tep-ave.fif")
    return str(tmp_path / "tep-ave.fif")


def test_help_loads_no_scientific_library():
    shown = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "srcmodel", "run", "--help"],
        capture_output=True,
        text=True,
    )
    assert "--target" in shown.stdout and "argparse" in shown.stderr and "numpy" not in shown.stderr


def test_every_public_name_resolves():
    assert "analyze" in srcmodel.__all__ and all(getattr(srcmodel, name) for name in srcmodel.__all__)


@pytest.mark.slow
def test_run_takes_negative_numbers_as_typed_and_verbose_adds_the_details(recording, tmp_path, capsys):
    out = tmp_path / "out"
    words = [
        "run",
        recording,
        "--target",
        "-2,-7,55",
        "--baseline",
        "-.2,-0.01",
        "--out",
        str(out),
        "--no-figures",
    ]
    assert (
        main([*words, "--roi", "hand=-37,-21,58,10", "--method", "dSPM", "--alpha", "0.2", "--verbose"]) == 0
    )
    summary = json.loads((out / "summary.json").read_text())
    assert summary["settings"]["target"] == [-2, -7, 55] and summary["settings"]["baseline"] == [-0.2, -0.01]
    printed = capsys.readouterr().out
    assert summary["roi_names"][-1] == "hand" and f"{summary['scattering']:,.0f} mm" in printed
    assert "rank" in printed
    assert main(words) == 2 and "already holds a result" in capsys.readouterr().err


@pytest.mark.parametrize("content", [None, b"", b"not a FIF file" * 99, "half"])
def test_bad_file_gives_one_line(recording, tmp_path, capsys, content):
    path = tmp_path / "bad-ave.fif"
    if content is not None:
        path.write_bytes((tmp_path / "tep-ave.fif").read_bytes()[:90_000] if content == "half" else content)
    assert main(["run", str(path), "--target", "M1", "--out", str(tmp_path / "out")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "bad-ave.fif" in line and not (tmp_path / "out").exists()


@pytest.mark.slow
def test_demo_separates_wake_from_sleep(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path), "--no-figures"]) == 0
    wake, sleep = (srcmodel.load_result(tmp_path / state) for state in ("wake-like", "sleep-like"))
    assert wake.scattering > 2 * sleep.scattering > 0 and wake.complexity > 3 * sleep.complexity > 0
    assert wake.reach > 2 * sleep.reach
    printed = capsys.readouterr().out
    assert "Simulated" in printed and f"{wake.reach:.1f} mm" in printed and str(tmp_path) in printed


@pytest.fixture(scope="module")
def separate_run(evoked, forward, tmp_path_factory):
    """One run in a new process, on an ASCII console, which logs its imports. `forward` fills the cache."""
    name = "脳波 Ω"
    if sys.platform == "linux":  # there a name need not even be UTF-8
        name += os.fsdecode(b"\xe9")
    folder = tmp_path_factory.mktemp("run")
    evoked.save(folder / f"{name}-ave.fif")
    words = ["run", f"{name}-ave.fif", "--target", "rM1", "--no-figures", "--out", name]
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "srcmodel", *words],
        cwd=folder,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
        encoding="ascii",
    )
    assert done.returncode == 0
    return done, folder / name


@pytest.mark.slow
def test_a_path_in_any_script_prints_on_any_console(separate_run):
    done, out = separate_run
    assert r"\u8133\u6ce2" in done.stdout
    assert srcmodel.load_result(out).inputs["recording"]["file"] == f"{out.name}-ave.fif"


@pytest.mark.slow
def test_a_run_loads_only_the_libraries_that_it_uses(separate_run):
    imports = separate_run[0].stderr
    assert "scipy.fft" in imports
    assert [name for name in ("matplotlib", "vtk", "sklearn") if f" {name}" in imports] == []
