"""Streamlines are counted between the right regions, and only in the head's own space."""

from dataclasses import replace

import numpy as np
import pytest
from nibabel.affines import apply_affine, from_matvec
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import srcmodel
from anatomy.tracts.alignment import follows_the_folds, require_same_space
from anatomy.tracts.counting import count_streamlines
from anatomy.tracts.ribbon import Ribbon
from srcmodel import InputError
from tests.wiring import bent_lines, random_lines

pytestmark = pytest.mark.slow
TO_SCANNER = from_matvec(np.eye(3), [4, 22, -17])


@pytest.fixture(scope="module")
def person(head):
    return replace(head, name="someone", to_scanner=TO_SCANNER, is_template=False)


@pytest.fixture(scope="module")
def octants(head):
    """Regions that owe nothing to an atlas."""
    points = head.cortex.white.points
    return np.where(head.cortex.is_wall, -1, (points > [0, -20, 20]) @ [1, 2, 4])


@pytest.fixture(scope="module")
def ribbon(head, octants):
    return Ribbon.of(head.cortex, octants)


@pytest.fixture
def count(person, octants, ribbon, monkeypatch):
    """`count_streamlines` between the octants, without the seconds that it takes to build their ribbon again."""

    def same_ribbon(cortex, regions):
        assert cortex is person.cortex and regions is octants
        return ribbon

    monkeypatch.setattr(Ribbon, "of", same_ribbon)
    return lambda chunks: count_streamlines(chunks, person, octants)


@pytest.fixture(scope="module")
def ends(head):
    """As of a real tractogram: some stop short of the cortex or run into it, and a quarter are lost in the depth."""
    rng, lines = np.random.default_rng(0), random_lines(head, 3000)
    return np.vstack([lines[:, 0] + rng.normal(0, 1, (3000, 3)), lines[:1000, 5]])


def test_counts_and_lengths_are_those_planted(person, octants, count):
    points, rng = person.cortex.white.points, np.random.default_rng(0)
    is_inner = np.array([len(set(octants[near])) == 1 for near in KDTree(points).query_ball_point(points, 7)])
    vertices = rng.choice(np.flatnonzero(is_inner & (octants >= 0)), (2, 900))
    lines = bent_lines(*points[vertices])
    lost = bent_lines(points[vertices[0, :100]], np.full((100, 3), 300.0))
    chunks = np.array_split(apply_affine(TO_SCANNER, np.concatenate([lines, lost])), 3)
    found = count(map(list, chunks))

    lengths, pairs = (
        np.linalg.norm(np.diff(lines, axis=1), axis=2).sum(axis=1),
        np.sort(octants[vertices], axis=0),
    )
    for a, b in zip(*np.triu_indices(8, 1), strict=True):
        own = lengths[(pairs[0] == a) & (pairs[1] == b)]
        assert found.strengths[a, b] == found.strengths[b, a] == len(own)
        assert found.lengths[b, a] == pytest.approx(own.mean() if len(own) else 0)
    assert found.n_streamlines.tolist() == [1000, 900] and found.follows_the_folds
    nearest = KDTree(points).query(found.streamlines[:, [0, -1]])[1]
    assert np.array_equal(octants[nearest], found.streamline_regions) and not np.diag(found.strengths).any()


def test_streamlines_that_stop_in_the_depth_are_refused(count):
    middle = np.random.default_rng(0).normal([0, -15, 5], 2, (2, 200, 3))
    with pytest.raises(InputError, match=r"miss the cortex|another space"):
        count([list(apply_affine(TO_SCANNER, bent_lines(*middle)))])


def test_ragged_ends_pass_and_follow_the_folds(person, ribbon, ends):
    require_same_space(apply_affine(TO_SCANNER, ends) + 0.7, person, ribbon)
    assert follows_the_folds(apply_affine(TO_SCANNER, ends), person, ribbon)
    another_brain = apply_affine(TO_SCANNER, ends + 5 * np.sin(ends[:, [1, 2, 0]] / 8))
    assert not follows_the_folds(another_brain, person, ribbon)


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        (lambda ends: ends, "surface RAS"),
        (lambda ends: apply_affine(TO_SCANNER, ends) * [-1, -1, 1], "LPS"),
        (lambda ends: apply_affine(TO_SCANNER, ends) + np.array([0, 6, -3]), r"moved by \(0, -6, 3\)"),
        (lambda ends: ends + 110, "moved by"),
        (
            lambda ends: apply_affine(
                TO_SCANNER, Rotation.from_euler("x", 0.2).apply(ends - ends.mean(0)) + ends.mean(0)
            ),
            "turned by -10 degrees about x",
        ),
    ],
)
def test_another_space_is_refused_with_its_cause(person, ribbon, ends, saved, cause):
    with pytest.raises(InputError, match=f"another space.*{cause}.*T1 of someone"):
        require_same_space(saved(ends), person, ribbon)


def test_a_real_cortex_takes_its_own_ends_and_refuses_their_mirror_image(shared):
    """The template's two sides are too alike for that."""
    real = srcmodel.freesurfer_head(shared / "full_subject" / "subjects" / "sample_ecog")
    ribbon, lines = Ribbon.of(real.cortex, np.where(real.cortex.is_wall, -1, 0)), random_lines(real, 3000)
    ends = np.vstack([lines[:, 0] + np.random.default_rng(0).normal(0, 1, (3000, 3)), lines[:1000, 5]])
    require_same_space(own := apply_affine(real.to_scanner, ends), real, ribbon)
    assert follows_the_folds(own, real, ribbon)
    with pytest.raises(InputError, match="mirrored"):
        require_same_space(own * [-1, 1, 1], real, ribbon)
