import shutil

import pytest

import srcmodel
from tests.helpers import TWO_PATCHES
from tests.srcmodel.study.quick import QUICK


@pytest.fixture(scope="session")
def six_averages(tmp_path_factory):
    """A folder with the simulated recordings 0-ave.fif to 5-ave.fif."""
    folder = tmp_path_factory.mktemp("averages")
    trials = srcmodel.simulate(TWO_PATCHES, n_trials=6, noise=5e-7, sfreq=250)
    for number in range(6):
        trials[number].average().save(folder / f"{number}-ave.fif")
    return folder


def write_sheet(recordings, folder):
    """An awkwardly formatted sheet of three subjects with two targets each, beside copies of its recordings."""
    shutil.copytree(recordings, folder, dirs_exist_ok=True)
    lines = ["Subject;Recording;Target;dose;note"]
    for number in range(6):
        target = "M1" if number % 2 else "-2,-7,55"
        lines.append(f"00{number // 2 + 7};{number}-ave.fif;{target};{number},5;=1+1")
    (folder / "sheet.csv").write_text("\r\n".join(["My study", "", *lines]), encoding="utf-8-sig")
    return folder / "sheet.csv"


@pytest.fixture
def sheet(six_averages, tmp_path):
    return write_sheet(six_averages, tmp_path)


@pytest.fixture(scope="session")
def finished(six_averages, tmp_path_factory):
    """The study of `sheet`. Copy its table before changing it."""
    folder = tmp_path_factory.mktemp("finished")
    return srcmodel.run_study(write_sheet(six_averages, folder), folder / "out", **QUICK)
