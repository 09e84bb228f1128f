"""Each step of the sparse solver, against a known answer."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import srcmodel
from srcmodel.inverse.generators import MIDLINE
from srcmodel.inverse.sparse.components import find_components
from srcmodel.inverse.sparse.confidence import source_confidence
from srcmodel.inverse.sparse.cortex import put_on_cortex
from srcmodel.inverse.sparse.extent import patch_radii
from srcmodel.inverse.sparse.grouping import group_patches
from srcmodel.inverse.sparse.head_error import joint_whitener
from srcmodel.inverse.sparse.learning import Candidates, gamma_map, weighted_candidates
from srcmodel.inverse.spectral_weights import WeightedSpectrum
from srcmodel.model.far_field import far_fields
from srcmodel.response.covariance import Modes
from srcmodel.simulation import CAP
from tests.helpers import M1, RIGHT_AG
from tests.stages import problem_of


@pytest.fixture(scope="module")
def problem(evoked, head):
    return problem_of({"recording": evoked}, srcmodel.Settings(), head)


def nearest(points, mni, head):
    return int(np.linalg.norm(head.to_mni(points) - mni, axis=1).argmin())


def one_patch_on_cortex(model, patch, target_side):
    groups = group_patches(np.ones((1, 1)), model.dictionary.centres[[patch]], np.ones(1))
    given = {"patches": np.array([patch]), "inclusion": np.ones(1), "radii": np.array([10.0])}
    return put_on_cortex(model, groups, **given, target_side=target_side)


def test_the_depth_weights_and_the_penalty():
    candidates = weighted_candidates(np.diag([2.0, 1, 0.5]), np.ones((3, 1)), 10 * np.eye(3))
    np.testing.assert_allclose(candidates.weights, [1, 1 / 16, 1 / 256, 4])
    np.testing.assert_allclose(candidates.fields[0], [20, 0, 0, 10])
    assert candidates.is_patch.tolist() == [True, True, True, False]
    assert candidates.penalty == pytest.approx(1.5 * np.log(3))


def test_a_lateral_patch_has_a_unit_moment_and_covers_a_disc_of_its_radius_whatever_the_target(problem, head):
    model = problem.model
    patch = nearest(model.dictionary.centres, M1, head)
    left, right = (one_patch_on_cortex(model, patch, side) for side in (0, 1))
    assert left.sides.tolist() == [0] and np.linalg.norm(model.source_mni[left.sources[0]] - M1) < 6
    assert left.currents.sum() == pytest.approx(1)
    assert left.cover[0] @ model.grid.areas == pytest.approx(np.pi * 10**2, rel=0.25)
    np.testing.assert_array_equal([left.currents, left.cover], [right.currents, right.cover])


def test_a_patch_at_the_midline_goes_to_the_side_of_the_target_and_keeps_its_field(problem, head):
    model = problem.model
    patch = nearest(model.dictionary.centres, (-4, -8, 55), head)
    left, right = (one_patch_on_cortex(model, patch, side) for side in (0, 1))
    assert left.sides.tolist() == right.sides.tolist() == [MIDLINE] and left.sources == right.sources
    assert set(model.grid.side[left.cover[0] > 0]) == {0} and set(model.grid.side[right.cover[0] > 0]) == {1}
    fields = problem.gain @ np.vstack([left.currents, right.currents]).T
    assert np.corrcoef(fields.T)[0, 1] > 0.8


@pytest.mark.parametrize(("signal_to_noise", "least", "most"), [(100, 0.9, 1), (1, 0, 0.3)])
def test_the_confidence_is_high_only_at_a_source_that_stands_out(problem, head, signal_to_noise, least, most):
    model, rank = problem.model, len(problem.gain)
    fields = problem.response.basis.T @ model.dictionary.fields
    field = fields[:, nearest(model.dictionary.centres, M1, head)]
    data = np.outer(field / np.linalg.norm(field) * signal_to_noise, np.ones(25) / 5)
    components = find_components(WeightedSpectrum(data, np.eye(rank), 25), problem.noise.modes)
    candidates = weighted_candidates(fields, np.empty((rank, 0)), components.whitener.matrix)
    sources = np.array([nearest(model.grid.positions, each, head) for each in (M1, RIGHT_AG)])
    at_source, elsewhere = source_confidence(problem, components, candidates, 0, sources)
    assert least <= at_source <= most and elsewhere < 0.1


def test_learning_has_the_closed_form_for_orthogonal_fields():
    """One pattern in unit noise: a patch with the match z has the inclusion 1 - (1 + penalty) / z², or none."""
    z, candidates = np.r_[20, -8, np.ones(18)], Candidates(3 * np.eye(20), np.ones(20), np.ones(20, bool), 3)
    fit = gamma_map(candidates, z[None], np.ones((1, 20)))
    inclusion = 1 - (1 + 3) / z[:2] ** 2
    assert fit.kept.tolist() == [0, 1]
    np.testing.assert_allclose(fit.inclusion, inclusion, rtol=1e-4)
    np.testing.assert_allclose(fit.amplitudes[0], inclusion * z[:2] / 3, rtol=1e-4)


@given(st.integers(0, 999), st.integers(4, 60))
def test_the_whitener_whitens_the_noise_and_keeps_the_smoothest_modes(seed, rank):
    rng = np.random.default_rng(seed)
    modes = Modes(np.linalg.qr(rng.normal(size=(rank, rank)))[0], 1 / np.arange(1, rank + 1))
    noise_cov = np.cov(rng.normal(size=(rank, 3 * rank)))
    whitener, kept = joint_whitener(modes, noise_cov), modes.patterns[:, :40]
    np.testing.assert_allclose(
        whitener.matrix @ noise_cov @ whitener.matrix.T, np.eye(kept.shape[1]), atol=1e-9
    )
    np.testing.assert_allclose(whitener.inverse @ whitener.matrix, kept @ kept.T, atol=1e-9)
    numbers = np.arange(1, kept.shape[1] + 1)
    in_modes = kept.T @ whitener.inverse * whitener.error_variances @ whitener.inverse.T @ kept
    np.testing.assert_allclose(in_modes, np.diag((1 + (numbers / 18) ** 3) / numbers), atol=1e-9)


def test_competing_patches_are_one_generator_whatever_their_signs():
    centres = np.array([[0, 0, 0], [60, 0, 0], [12, 0, 0], [-12, 0, 0], [66, 0, 0]])
    moments = np.outer([3, 4, -1, 1, 4], [1.0, 2])
    groups = group_patches(moments, centres, np.array([0.5, 0.3, 0.3, 0.2, 0.3]))
    assert groups.owners.tolist() == [0, 1, 0, 0, 1] and groups.is_core.all()
    np.testing.assert_allclose(groups.centres[:, 0], [1.2, 63])
    np.testing.assert_allclose(groups.moments, [[5, 10], [8, 16]])
    np.testing.assert_allclose(groups.weights[:, None] * groups.moments[groups.owners], moments)


def test_neighbours_with_different_time_courses_are_resolved_and_an_unlikely_patch_is_no_generator():
    centres, moments = np.array([[0, 0, 0], [12, 0, 0], [80, 0, 0]]), np.array([[1.0, 0], [0, 1], [0, 0.1]])
    groups = group_patches(moments, centres, np.array([0.9, 0.8, 0.1]))
    assert groups.owners.tolist() == [0, 1, 1] and groups.is_core.tolist() == [True, True, False]
    np.testing.assert_allclose(groups.centres, centres[:2])


@pytest.mark.parametrize("axis", range(3))
def test_the_far_field_is_that_of_a_dipole_in_the_brainstem(head, axis):
    """In a sphere, where MNE has the field of any dipole, from those at the places of the template's cortex."""
    places = head.cortex.white.points[::12]
    info = mne.create_info(list(CAP), 1000.0, "eeg").set_montage("fsaverage_1005")
    sphere, centre = mne.make_sphere_model((0, 0, 0), 0.115), [0, -18, 10]
    points = (np.vstack([places, [0, -28, -30]]) - centre) / 1e3
    src = mne.setup_volume_source_space(pos={"rr": points, "nn": np.tile([0, 0, 1.0], (len(points), 1))})
    gain = mne.make_forward_solution(info, None, src, sphere)["sol"]["data"].reshape(len(CAP), len(points), 3)
    found, true = far_fields(gain[:, :-1], places)[:, axis], gain[:, -1, axis]
    assert np.linalg.norm(found - true) < 0.1 * np.linalg.norm(true)


def test_only_patches_that_are_coherent_in_one_hemisphere_grow():
    phase = 2 * np.pi * np.arange(200) / 200
    courses = np.array([np.sin(4 * phase), 9 * np.cos(4 * phase), np.sin(7 * phase), np.sin(4 * phase)])
    centres = np.array([[-30, 0, 0], [-30, 50, 0], [-30, 25, 30], [30, 0, 0]])
    radii = patch_radii(courses, np.array([1, 0.5, 1, 1]), centres, np.array([0, 0, 0, 1]))
    np.testing.assert_allclose(radii, 10 * np.sqrt([1.5, 2, 1, 1]))
