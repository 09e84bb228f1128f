import io

import numpy as np
import pytest
from PIL import Image

from anatomy.mesh import Surface, vertex_normals
from srcmodel.report.maps import Maps
from viz.brain.mesh import balls
from viz.brain.opengl import new_plotter
from viz.brain.plotter import BrainActors
from viz.brain.raster import Canvas, Viewport
from viz.brain.stills import camera
from viz.brain.views import VIEWS
from viz.saving import save_png

VIEWPORT = Viewport(np.eye(3), np.zeros(3), np.array([100.0, 100.0]), 200)
RED, BLUE = np.array([200.0, 0, 0]), np.array([0, 0, 200.0])


def painted(*parts):
    canvas = Canvas(VIEWPORT)
    for centre, radius, colour, opacity in parts:
        ball = balls(np.array([centre], float), radius, n_subdivisions=4)
        canvas.paint(VIEWPORT.project(ball, vertex_normals(ball)), colour, opacity)
    return canvas.image


def test_a_ball_is_a_disc_of_its_size_in_its_place():
    covered = np.argwhere(painted(((20, 10, 0), 15, RED, 1))[..., 1] == 0)
    assert len(covered) == pytest.approx(np.pi * 30**2, rel=0.01)
    assert covered.mean(axis=0) == pytest.approx([99.5 - 20, 99.5 + 40], abs=0.05)


def test_the_nearer_hides_the_farther_in_either_order():
    near, far = ((0, 0, 30), 10, RED, 1), ((0, 0, -30), 20, BLUE, 1)
    np.testing.assert_array_equal(painted(near, far), painted(far, near))
    assert painted(near, far)[100, 100].tolist() == [208, 0, 0]


def test_a_veil_tints_once_for_each_of_its_walls_in_front():
    image = painted(((0, 0, 0), 5, RED, 1), ((0, 0, 0), 45, BLUE, 0.5))
    assert image[100, 103, 2] == pytest.approx(208 / 2, abs=2)
    assert image[100, 115, 1] == pytest.approx(255 / 4, abs=1)


def test_what_lies_outside_the_frame_or_has_no_area_is_left_out():
    assert (painted(((500, -500, 0), 20, RED, 1), ((-500, 500, 0), 20, RED, 1)) == 255).all()
    line, canvas = Surface(np.arange(9.0).reshape(3, 3), np.array([[0, 1, 2]])), Canvas(VIEWPORT)
    canvas.paint(VIEWPORT.project(line, np.eye(3)), RED)
    assert (canvas.image == 255).all()


@pytest.mark.parametrize("name", ["left-lateral", "right-medial", "top"])
def test_a_still_is_what_vtk_draws(one_sided, opengl, name):
    maps, view = Maps(one_sided, "pial"), VIEWS[name]
    values, scale = maps.at("distance", [None])
    colours = maps.mesh.colours(*values.values(), scale)
    ours = camera(maps.mesh, 500)(view, colours)
    plotter = new_plotter(off_screen=True, window_size=list(ours.shape[1::-1]), lighting="none")
    plotter.disable_anti_aliasing()
    BrainActors(plotter, maps.mesh, colours).look(view, aspect=ours.shape[1] / ours.shape[0])
    difference = np.abs(plotter.screenshot().astype(int) - ours).max(axis=2)
    plotter.close()
    assert np.mean(difference > 20) < 0.02 and np.median(difference) <= 2


def test_a_png_is_for_print_and_its_copy_for_the_screen(tmp_path):
    pixels = np.random.default_rng(0).integers(0, 256, (37, 2201, 3), np.uint8)
    small = save_png(Image.fromarray(pixels), tmp_path / "noise.png")
    with Image.open(tmp_path / "noise.png") as image:
        assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)
        np.testing.assert_array_equal(np.asarray(image), pixels)
    with Image.open(io.BytesIO(small)) as image:
        assert image.size == (1101, 19)
        image.verify()
