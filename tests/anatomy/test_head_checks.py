import shutil

import nibabel
import numpy as np
import pytest
from nibabel import freesurfer
from nibabel.affines import apply_affine, from_matvec
from scipy.spatial import ConvexHull

import srcmodel
from anatomy.mesh import Surface, triangle_normals
from anatomy.regions.masks import volume_region
from srcmodel.cli import main
from tests.helpers import snapshot, write_surface


def failures(head):
    return [check.name for check in srcmodel.check_head(head) if not check.passed]


@pytest.mark.slow
def test_crossing_is_shown_and_repaired_locally(subject, tmp_path, capsys):
    assert failures(srcmodel.freesurfer_head(subject)) == []
    points, triangles = freesurfer.read_geometry(subject / "bem/outer_skull.surf")
    gaps = np.linalg.norm(points - points[points[:, 2].argmax()], axis=1)
    write_surface(
        subject / "bem/outer_skull.surf",
        points - np.outer(9 * np.exp(-((gaps / 25) ** 2)), [0, 0, 1]),
        triangles,
    )
    before = snapshot(subject)
    assert (
        main(["check", str(subject), "--out", str(tmp_path / "check.png")]) == 1
        and (tmp_path / "check.png").is_file()
    )
    assert "FAILED  inner_skull inside outer_skull" in capsys.readouterr().out
    broken, repaired = (srcmodel.freesurfer_head(subject, repair=each) for each in (False, True))
    moved = (repaired.layers[1].points != broken.layers[1].points).any(axis=1)
    assert failures(repaired) == [] and 0 < moved.sum() < 40 and gaps[moved].max() < 40
    assert "outer_skull" in repaired.inferred["bem_repair"] and snapshot(subject) == before


def test_holes_and_flipped_triangles_are_found(subject):
    points, triangles = freesurfer.read_geometry(subject / "bem/outer_skin.surf")
    triangles[900] = triangles[900, ::-1]
    write_surface(subject / "bem/outer_skin.surf", points, triangles[1:])
    assert failures(srcmodel.freesurfer_head(subject))[:2] == ["outer_skin closed", "outer_skin oriented"]


@pytest.mark.slow
def test_any_closed_mesh_serves(subject, evoked):
    expected = srcmodel.make_forward(evoked.info, srcmodel.freesurfer_head(subject))["sol"]["data"]
    points = freesurfer.read_geometry(subject / "bem/outer_skull.surf")[0][
        np.random.default_rng(0).permutation(642)[:600]
    ]
    rays = (points - points.mean(axis=0)) / np.linalg.norm(points - points.mean(axis=0), axis=1)[:, None]
    triangles = ConvexHull(rays).simplices
    inward = np.sum(triangle_normals(Surface(rays, triangles)) * rays[triangles[:, 0]], axis=1) < 0
    write_surface(
        subject / "bem/outer_skull.surf", points, np.where(inward[:, None], triangles[:, ::-1], triangles)
    )
    found = srcmodel.make_forward(evoked.info, srcmodel.freesurfer_head(subject))["sol"]["data"]
    assert np.corrcoef(found.ravel(), expected.ravel())[0, 1] > 0.99


def test_template_layers_are_warped_on_request(subject):
    own = srcmodel.freesurfer_head(subject)
    shutil.rmtree(subject / "bem")
    warped = srcmodel.freesurfer_head(subject, bem="template", bem_triangles=1280)
    assert failures(warped) == [] and "not this person's" in warped.warnings[-1]
    assert np.abs(warped.layers[0].points - own.layers[0].points).max() < 2


def test_nifti_mask_lands_on_the_subject(subject, tmp_path):
    head, affine = srcmodel.freesurfer_head(subject), from_matvec(np.diag([-2.0, 2, 2]), [90, -126, -72])
    voxels = apply_affine(affine, np.moveaxis(np.indices((91, 109, 91)), 0, -1))
    nibabel.Nifti1Image(
        (np.linalg.norm(voxels - [-42, -69, 31], axis=3) < 20).astype(np.uint8), affine
    ).to_filename(tmp_path / "ag.nii.gz")
    gaps = np.linalg.norm(head.to_mni(head.cortex.white.points) - [-42, -69, 31], axis=1)
    region = volume_region(head, tmp_path / "ag.nii.gz")
    assert region[gaps < 18].all() and not region[gaps > 24].any()


@pytest.mark.slow
def test_dipy_undoes_a_wrong_linear_transform(subject):
    """The T1 is MNI152 itself, placed 5 mm from where talairach.xfm says it is."""
    from nilearn.datasets import load_mni152_template
    from scipy.ndimage import map_coordinates

    head, template, t1 = (
        srcmodel.freesurfer_head(subject),
        load_mni152_template(),
        nibabel.load(subject / "mri/T1.mgz"),
    )
    places = head.to_mni(
        apply_affine(t1.header.get_vox2ras_tkr(), np.indices(t1.shape).reshape(3, -1).T)
    ) + np.array([0, 5, 0])
    values = map_coordinates(
        template.get_fdata(), apply_affine(np.linalg.inv(template.affine), places).T, order=1
    )
    nibabel.MGHImage(values.reshape(t1.shape).astype(np.float32), t1.affine).to_filename(
        subject / "mri/T1.mgz"
    )
    registered = srcmodel.freesurfer_head(subject, mni="dipy")
    assert np.median(registered.mni_shifts, axis=0) == pytest.approx([0, 5, 0], abs=1.5)
    points = head.cortex.white.points[::500]
    np.testing.assert_allclose(registered.from_mni(registered.to_mni(points)), points, atol=1e-6)
