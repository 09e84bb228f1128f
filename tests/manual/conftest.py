import pytest

import srcmodel
from srcmodel.report.maps import Maps
from tests.manual.shortcuts import draw_drafts, load_results_once, resample_less


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    """Work in an empty folder. `srcmodel view` prepares its window but does not open it; tests/viz does that."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("viz.brain.opengl.has_display", lambda: True)
    monkeypatch.setattr(srcmodel.Result, "plot", lambda self, **options: Maps(self, **options).sequence())
    draw_drafts(monkeypatch)


@pytest.fixture
def quick_analyses(monkeypatch):
    """For pages that show no number that depends on the resampling. The first tutorial runs without this."""
    resample_less(monkeypatch)
    load_results_once(monkeypatch)
    monkeypatch.setattr("srcmodel.report.html.figures_of", lambda maps: {})  # of each recording's report
    monkeypatch.setattr("dask.system.CPU_COUNT", 1)  # a study then runs in this process
