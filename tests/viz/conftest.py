from dataclasses import replace

import pytest

import srcmodel

ODD_NAME = '<b>&"'
LOW_DPI = 30
FIGURES = {"spread", "strip", "onset", "butterfly", "matrix", "indices", "rois", "latency", "head"}
FIGURES |= {"propagation", "links", "sites", "fit"}


@pytest.fixture(scope="session")
def one_sided():
    """Simulated: one patch on the left lateral surface."""
    epochs = srcmodel.simulate([srcmodel.Patch("AG", radius=15, moment=100e-9)], n_trials=30, noise=2e-6)
    result = srcmodel.analyze(epochs, "AG", rois={"a</script>$x^$": "insula-rh"})
    return replace(
        result,
        head=replace(result.head, name=ODD_NAME),
        inputs=result.inputs | {"recording": {"file": ODD_NAME}},
    )


@pytest.fixture(scope="session")
def saved(one_sided, tmp_path_factory):
    """The folder of `one_sided`, without figures."""
    return one_sided.save(tmp_path_factory.mktemp("saved") / "out", figures=False)


@pytest.fixture
def low_resolution(monkeypatch):
    """Halves the time of drawing, for tests that do not look at the pixels."""
    for module in ("viz.saving", "viz.brain.stills", "viz.brain.links"):
        monkeypatch.setattr(f"{module}.PRINT_DPI", LOW_DPI)
