import numpy as np

from srcmodel.inverse.sparse.extent import patch_radii
from srcmodel.inverse.sparse.learning import learn


def test_learning_has_the_closed_form_for_orthogonal_fields():
    """One pattern in unit noise: a patch with the match z has the presence 1 - (1 + price) / z², or none."""
    z = np.r_[20, -6, np.ones(18)]
    fit = learn(3 * np.eye(20), z[None], np.ones((1, 20)))
    presence = 1 - (1 + np.log(20)) / z[:2] ** 2
    assert fit.patches.tolist() == [0, 1]
    np.testing.assert_allclose(fit.presence, presence, rtol=1e-4)
    np.testing.assert_allclose(fit.amplitudes[0], presence * z[:2] / 3, rtol=1e-4)


def test_only_patches_that_swing_together_in_one_hemisphere_grow():
    phase = 2 * np.pi * np.arange(200) / 200
    courses = np.array([np.sin(4 * phase), 9 * np.cos(4 * phase), np.sin(7 * phase), np.sin(4 * phase)])
    centres = np.array([[-30, 0, 0], [-30, 50, 0], [-30, 25, 30], [30, 0, 0]])
    radii = patch_radii(courses, np.array([1, 0.5, 1, 1]), centres, np.array([0, 0, 0, 1]))
    np.testing.assert_allclose(radii, 10 * np.sqrt([1.5, 2, 1, 1]))
