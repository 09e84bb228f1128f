import os
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import imageio_ffmpeg
import nibabel
import numpy as np
import pandas as pd
import pytest
import pyvista

import srcmodel
from srcmodel import InputError
from srcmodel.cli import main
from srcmodel.report.maps import Maps
from tests.helpers import LINEAR
from tests.viz.conftest import FIGURES, LOW_DPI
from viz.brain.mesh import brain_mesh
from viz.brain.stills import camera
from viz.brain.views import VIEWS
from viz.charts.groups import course_grid


def is_coloured(image):
    return np.ptp(image[..., :3].astype(int), axis=2) > 40


@pytest.mark.slow
@pytest.mark.parametrize("surface", ["inflated", "pial"])
def test_left_is_left_and_behind_is_behind(one_sided, surface):
    (values,), scale = (lambda found: (found[0].values(), found[1]))(Maps(one_sided).at("distance", [None]))
    mesh = brain_mesh(one_sided.grid, surface)
    shoot, colours = camera(mesh, 240), mesh.colours(values, scale)
    coloured = {name: is_coloured(shoot(view, colours)) for name, view in VIEWS.items()}
    assert not coloured["right-lateral"].any() and not coloured["right-medial"].any()
    down, across = np.argwhere(coloured["top"]).mean(axis=0) / coloured["top"].shape
    assert across < 0.35 and down > 0.6
    assert np.argwhere(coloured["left-lateral"])[:, 1].mean() > 0.7 * coloured["left-lateral"].shape[1]


def test_sources_keep_their_own_colour(one_sided):
    spread = brain_mesh(one_sided.grid).interpolation
    at_sources = spread[one_sided.grid.vertices].diagonal()
    np.testing.assert_allclose(at_sources, ~one_sided.grid.is_wall)
    np.testing.assert_allclose(spread.sum(axis=1), ~one_sided.head.cortex.is_wall)


def test_maps_show_the_results_numbers(one_sided):
    maps, row = Maps(one_sided, significant_only=False), one_sided.significant.sum(axis=1).argmax()
    data = one_sided.sources.data[row].astype(float)
    found, scale = maps.at("current", [0.02, (0.05, 0.1)], "mean")
    assert list(found) == ["20 ms", "50 to 100 ms"] and "nAm" in scale.label
    assert [each[row] for each in found.values()] == pytest.approx(
        [data[420] * 1e9, data[450:500].mean() * 1e9], rel=1e-3
    )
    assert maps.at("z", [0.02])[0]["20 ms"][row] == pytest.approx(
        data[420] / data[:400].std(ddof=1), rel=1e-3
    )
    with pytest.raises(InputError, match="Use seconds"):
        maps.at("current", [50])


@pytest.mark.slow
def test_plotters_come_from_a_saved_result_and_can_be_added_to(saved, opengl):
    loaded = srcmodel.load_result(saved)
    for plotter in (
        loaded.plot_brain("latency", views="lateral", off_screen=True),
        loaded.plot_head(off_screen=True),
    ):
        before = plotter.screenshot()
        plotter.add_mesh(pyvista.Sphere(radius=30, center=(-90, 0, 0)), color="red")
        assert (
            is_coloured(before).any() and is_coloured(plotter.screenshot()).sum() > is_coloured(before).sum()
        )
        plotter.close()


@pytest.mark.slow
def test_head_check_draws_the_t1(subject, evoked):
    result = srcmodel.analyze(evoked, "M1", subject, complexity_from="method", **LINEAR)
    with_t1, without = (
        sum(len(axes.images) for axes in each.plot_head_check().axes)
        for each in (result, replace(result, head=replace(result.head, t1=None)))
    )
    assert with_t1 >= without + 3


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["mp4", "gif"])
def test_movie(one_sided, tmp_path, suffix):
    path = one_sided.save_movie(tmp_path / f"-spread.{suffix}", step=0.05, views="left-lateral")
    _, *frames = imageio_ffmpeg.read_frames(str(path))
    assert len(set(frames)) >= 6
    with pytest.raises(InputError, match="exists"):
        one_sided.save_movie(path)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.slow
def test_exports_hold_the_values(evoked, tmp_path):
    brief = srcmodel.analyze(
        evoked, "M1", window=(0.005, 0.04), **LINEAR
    )  # a file is written for each sample
    folder = brief.save(tmp_path / "out", figures=False)
    assert main(["export", str(folder), "--gifti", str(tmp_path / "g"), "--vtk", str(tmp_path / "v")]) == 0
    left, expected = brief.sources.vertices[0], brief.sources.data[:, 420] * 1e9
    activity = nibabel.load(tmp_path / "g/lh.activity.func.gii")
    assert (
        activity.meta["AnatomicalStructurePrimary"] == "CortexLeft"
        and activity.darrays[15].meta["Name"] == "20 ms"
    )
    np.testing.assert_allclose(activity.darrays[15].data[left], expected[: len(left)], rtol=1e-5)
    assert nibabel.load(tmp_path / "g/rh.white.surf.gii").agg_data("pointset")[:, 0].mean() > 0
    entry = ElementTree.parse(tmp_path / "v/response.pvd").findall(".//DataSet")[15]
    assert entry.get("timestep") == "20"
    np.testing.assert_allclose(
        pyvista.read(tmp_path / "v" / entry.get("file"))["activity"], expected, rtol=1e-5
    )


@pytest.mark.slow
def test_without_opengl_an_empty_result_is_saved_and_drawn(tmp_path):
    srcmodel.simulate([], n_trials=20, sfreq=250, seed=3).save(tmp_path / "noise-epo.fif")
    # VTK is sent to a back end whose libraries cannot be found.
    broken = {
        "VTK_DEFAULT_OPENGL_WINDOW": "vtkEGLRenderWindow",
        "__EGL_VENDOR_LIBRARY_FILENAMES": str(tmp_path / "none"),
    }
    words = ["run", str(tmp_path / "noise-epo.fif"), "--target", "SMA", "--out", str(tmp_path / "out")]
    program = (
        f"import viz.style; viz.style.PRINT_DPI = {LOW_DPI}; import srcmodel.cli; exit(srcmodel.cli.main())"
    )
    run = subprocess.run(
        [sys.executable, "-c", program, *words], env=os.environ | broken, capture_output=True, text=True
    )
    assert run.returncode == 0 and "could not be drawn" not in run.stderr
    assert {each.stem for each in tmp_path.glob("out/*.png")} == FIGURES
    assert srcmodel.load_result(tmp_path / "out").scattering == 0
    assert "No source is significant" in (tmp_path / "out/report.html").read_text()


def test_a_silent_sites_residue_is_not_magnified_into_a_response():
    times = np.linspace(0, 0.3, 50)
    wave = pd.DataFrame([np.sin(60 * times), 1.1 * np.sin(60 * times)], columns=times)
    figure = course_grid({"TMS at M1": {"M1": {"": wave}, "mPFC": {"": 1e-9 * wave}}}, "nAm", "Simulated")
    loud, silent = (np.ptp(axes.get_ylim()) for axes in figure.axes)
    assert silent == pytest.approx(loud / 10)
