import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from srcmodel.inverse.sparse.timing import group_patches, log_evidence

from srcmodel.inverse.sparse.extent import patch_radii
from srcmodel.inverse.sparse.head_error import error_frame
from srcmodel.inverse.sparse.learning import learn
from srcmodel.response.noise import Modes


def test_learning_has_the_closed_form_for_orthogonal_fields():
    """One pattern in unit noise: a patch with the match z has the presence 1 - (1 + price) / z², or none."""
    z, prices = np.r_[20, -8, np.ones(18)], np.r_[3, 2, np.full(18, 4)]
    fit = learn(3 * np.eye(20), z[None], np.eye(20)[None], prices=prices, start=np.ones(20))
    presence = 1 - (1 + prices[:2]) / z[:2] ** 2
    assert fit.patches.tolist() == [0, 1]
    np.testing.assert_allclose(fit.presence, presence, rtol=1e-4)
    np.testing.assert_allclose(fit.amplitudes[0], presence * z[:2] / 3, rtol=1e-4)


@given(st.integers(0, 999), st.integers(4, 60))
def test_the_frame_whitens_the_noise_and_keeps_the_smoothest_modes(seed, rank):
    rng = np.random.default_rng(seed)
    modes = Modes(np.linalg.qr(rng.normal(size=(rank, rank)))[0], 1 / np.arange(1, rank + 1))
    noise_cov = np.cov(rng.normal(size=(rank, 3 * rank)))
    frame, kept = error_frame(modes, noise_cov), modes.patterns[:, :40]
    np.testing.assert_allclose(
        frame.from_basis @ noise_cov @ frame.from_basis.T, np.eye(kept.shape[1]), atol=1e-9
    )
    np.testing.assert_allclose(frame.to_basis @ frame.from_basis, kept @ kept.T, atol=1e-9)
    numbers = np.arange(1, kept.shape[1] + 1)
    in_modes = kept.T @ frame.to_basis * frame.errors @ frame.to_basis.T @ kept
    np.testing.assert_allclose(in_modes, np.diag((1 + (numbers / 18) ** 3) / numbers), atol=1e-9)


@given(st.integers(0, 999))
def test_the_evidence_for_a_group_is_the_ratio_of_two_normal_densities(seed):
    rng = np.random.default_rng(seed)
    data, factors, begun = 3 * rng.normal(size=(8, 2)), rng.normal(size=(3, 8, 3)), rng.random((3, 2))
    envelope, disturbance = rng.uniform(0.1, 9, 2), rng.uniform(1, 3, (2, 8))
    evidence = log_evidence(data, factors, begun, envelope, disturbance)
    for group, time in np.ndindex(3, 2):
        densities = []
        for state in (1, 0):
            scales = envelope[time] * np.where(np.arange(3) == group, state, begun[:, time])
            covariance = np.diag(disturbance[time]) + np.einsum("g,gik,gjk->ij", scales, factors, factors)
            densities.append(stats.multivariate_normal.logpdf(data[:, time], cov=covariance))
        np.testing.assert_allclose(evidence[group, time], densities[0] - densities[1], atol=1e-8)


def test_rivals_for_one_place_are_one_group():
    centres = np.array([[0, 0, 0], [60, 0, 0], [12, 0, 0], [-12, 0, 0], [66, 5, 0]])
    assert group_patches(centres, np.array([0.5, 0.1, 0.2, 0.2, 0.1])).tolist() == [0, 1, 0, 0, 1]


def test_only_patches_that_swing_together_in_one_hemisphere_grow():
    phase = 2 * np.pi * np.arange(200) / 200
    courses = np.array([np.sin(4 * phase), 9 * np.cos(4 * phase), np.sin(7 * phase), np.sin(4 * phase)])
    centres = np.array([[-30, 0, 0], [-30, 50, 0], [-30, 25, 30], [30, 0, 0]])
    radii = patch_radii(courses, np.array([1, 0.5, 1, 1]), centres, np.array([0, 0, 0, 1]))
    np.testing.assert_allclose(radii, 10 * np.sqrt([1.5, 2, 1, 1]))
