import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srcmodel.inverse.sparse.extent import patch_radii
from srcmodel.inverse.sparse.grouping import group_patches
from srcmodel.inverse.sparse.head_error import joint_whitener
from srcmodel.inverse.sparse.learning import Candidates, gamma_map
from srcmodel.model.far_field import far_fields
from srcmodel.response.covariance import Modes
from srcmodel.simulation import CAP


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


def test_rivals_for_one_place_are_one_generator_whatever_their_signs():
    centres = np.array([[0, 0, 0], [60, 0, 0], [12, 0, 0], [-12, 0, 0], [66, 0, 0]])
    moments = np.outer([3, 4, -1, 1, 4], [1.0, 2])
    groups = group_patches(moments, centres, np.array([0.5, 0.3, 0.3, 0.2, 0.3]))
    assert groups.owners.tolist() == [0, 1, 0, 0, 1] and groups.is_core.all()
    np.testing.assert_allclose(groups.centres[:, 0], [1.2, 63])
    np.testing.assert_allclose(groups.moments, [[5, 10], [8, 16]])
    np.testing.assert_allclose(groups.weights[:, None] * groups.moments[groups.owners], moments)


def test_neighbours_with_different_time_courses_are_told_apart_and_an_unlikely_patch_is_no_generator():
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


def test_only_patches_that_swing_together_in_one_hemisphere_grow():
    phase = 2 * np.pi * np.arange(200) / 200
    courses = np.array([np.sin(4 * phase), 9 * np.cos(4 * phase), np.sin(7 * phase), np.sin(4 * phase)])
    centres = np.array([[-30, 0, 0], [-30, 50, 0], [-30, 25, 30], [30, 0, 0]])
    radii = patch_radii(courses, np.array([1, 0.5, 1, 1]), centres, np.array([0, 0, 0, 1]))
    np.testing.assert_allclose(radii, 10 * np.sqrt([1.5, 2, 1, 1]))
