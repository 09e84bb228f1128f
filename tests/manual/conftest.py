import pytest

import srcmodel
from srcmodel.report.maps import Maps


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    """`srcmodel view` stops short of its window, which tests/viz drives."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("viz.opengl.has_display", lambda: True)
    monkeypatch.setattr(srcmodel.Result, "plot", lambda self, **options: Maps(self, **options).sequence())
