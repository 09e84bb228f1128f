import os
import subprocess
import sys

import mne
import numpy as np
import pytest
from scipy.special import eval_legendre

import srcmodel
from anatomy.bem.collocation import electrode_gain, factorise
from anatomy.bem.solid_angles import solid_angle_weights
from tests.helpers import sphere


def three_shell_potentials(radii, conductivities, electrodes, source, step=1e-3):
    """The Legendre series for concentric spheres; a dipole is the derivative of a point source. V/(A m)."""
    orders, at_scalp = np.arange(1, 90), []
    for n in orders:
        # From an insulated scalp inwards: potential and radial current are continuous at each boundary.
        value, flux = 1.0, 0.0
        for outer, inner, sigma in zip(
            radii[::-1], [*radii[-2::-1], radii[0]], conductivities[::-1], strict=True
        ):
            falling = (n * value - flux / sigma) / (2 * n + 1)
            rising, falling = (value - falling) * (inner / outer) ** n, falling * (outer / inner) ** (n + 1)
            value, flux = rising + falling, sigma * (n * rising - (n + 1) * falling)
        at_scalp.append(1 / (4 * np.pi * conductivities[0] * radii[0] * falling))

    def point_source(place):
        cosines = electrodes @ place / np.linalg.norm(electrodes, axis=1) / np.linalg.norm(place)
        return eval_legendre(orders, cosines[:, None]) @ (
            at_scalp * (np.linalg.norm(place) / radii[0]) ** orders
        )

    return (
        np.column_stack([point_source(source + d) - point_source(source - d) for d in step * np.eye(3)])
        / (2 * step)
        * 1e6
    )


@pytest.mark.slow
@pytest.mark.parametrize("conductivities", [(0.33, 0.0041, 0.33), (0.33, 0.05, 0.43)])
def test_lead_field_matches_the_analytic_sphere(conductivities):
    radii, rng = (80, 86, 92), np.random.default_rng(0)
    size = 4 if conductivities[1] < 0.01 else 3
    layers = tuple(sphere(size, radius) for radius in radii)
    electrodes, sources = sphere(2, 92).points, rng.normal(size=(12, 3))
    sources *= (np.linspace(10, 68, 12) / np.linalg.norm(sources, axis=1))[:, None]
    gain = electrode_gain(factorise(layers, conductivities), layers, conductivities, electrodes, sources)
    truth = np.stack(
        [three_shell_potentials(radii, conductivities, electrodes, each) for each in sources], axis=1
    )
    gain, truth = gain - gain.mean(axis=0), truth - truth.mean(axis=0)
    error = np.linalg.norm(gain - truth, axis=0) / np.linalg.norm(truth, axis=0)
    assert error.max() < (0.03 if size == 4 else 0.06)  # linear collocation's own error, as in MNE


def test_solid_angles_sum_to_four_pi_inside_and_nothing_outside():
    totals = solid_angle_weights(
        sphere(3, 50), np.array([[0, 0, 0], [10, 20, 43], [0, 51, 0], [90, 5, 1.0]])
    ).sum(axis=1)
    np.testing.assert_allclose(totals, [4 * np.pi, 4 * np.pi, 0, 0], atol=1e-3)


@pytest.mark.slow
def test_fast_solver_equals_mne(evoked, tmp_path):
    # In a new installation MNE would spend 20 s on compiling. Only a new process can turn that off.
    script = (
        "import sys, mne, srcmodel\n"
        "head = srcmodel.template_head(bem_triangles=320, bem_solver='mne')\n"
        "srcmodel.make_forward(mne.create_info(sys.argv[2:], 1000.0, 'eeg'), head).save(sys.argv[1])"
    )
    command = [sys.executable, "-c", script, tmp_path / "mne-fwd.fif", *evoked.ch_names]
    subprocess.run(command, env=os.environ | {"MNE_USE_NUMBA": "false"}, check=True)
    theirs = mne.read_forward_solution(tmp_path / "mne-fwd.fif")
    ours = srcmodel.make_forward(evoked.info, srcmodel.template_head(bem_triangles=320))
    for options in ({}, {"force_fixed": True}):
        a, b = (mne.convert_forward_solution(each, **options)["sol"]["data"] for each in (ours, theirs))
        assert (np.linalg.norm(a - b, axis=0) / np.linalg.norm(b, axis=0)).max() < 1e-3
    np.testing.assert_allclose(ours["source_rr"], theirs["source_rr"], atol=1e-7)


def test_default_forward_is_an_ordinary_one(forward, evoked, head, tmp_path):
    assert [len(layer.triangles) for layer in head.layers] == [5120] * 3
    assert forward["nsource"] == 5124 and forward.ch_names == evoked.ch_names
    forward.save(tmp_path / "a-fwd.fif")
    np.testing.assert_array_equal(
        mne.read_forward_solution(tmp_path / "a-fwd.fif")["sol"]["data"], forward["sol"]["data"]
    )
    space = forward["src"][0]
    sides = np.linalg.norm(
        space["rr"][space["use_tris"][:, 0]] - space["rr"][space["use_tris"][:, 1]], axis=1
    )
    assert 5e-3 < sides.mean() < 7e-3


@pytest.mark.parametrize("n_sources", [8196, 20484])
def test_denser_source_spaces(evoked, n_sources):
    head = srcmodel.template_head(n_sources=n_sources, bem_triangles=320)
    assert srcmodel.make_forward(evoked.info, head)["nsource"] > 0.995 * n_sources
