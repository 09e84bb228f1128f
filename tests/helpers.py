"""Made-up anatomy and shortcuts that several tests share."""

import nibabel
import numpy as np
from nibabel import freesurfer
from nibabel.affines import apply_affine, from_matvec
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import srcmodel
from anatomy.head import LAYER_NAMES
from anatomy.mesh import Surface, subdivide, submesh, triangle_normals

M1, RIGHT_AG = (-37, -21, 58), (44, -62, 36)
TWO_PATCHES = [srcmodel.Patch(M1), srcmodel.Patch(RIGHT_AG, onset=0.08, frequency=11)]
MNI = ["mni_x", "mni_y", "mni_z"]
# Quick. Here `alpha` acts only on ReC's matrix, which then takes a quarter of the surrogates.
LINEAR = {"method": "gaussian", "significance": "zscore", "alpha": 0.2, "permutations": 0}

# The made-up subject is the template, shrunk, tilted and shifted.
TEMPLATE_TO_SUBJECT = from_matvec(0.93 * Rotation.from_euler("x", 12, degrees=True).as_matrix(), [2, 9, -14])


def sphere(subdivisions, radius):
    """A subdivided icosahedron."""
    golden = (1 + 5**0.5) / 2
    points = np.array([np.roll([0, a, b * golden], k) for a in (-1, 1) for b in (-1, 1) for k in range(3)])
    triangles = ConvexHull(points).simplices
    inward = np.sum(triangle_normals(Surface(points, triangles)) * points[triangles[:, 0]], axis=1) < 0
    surface = Surface(points, np.where(inward[:, None], triangles[:, ::-1], triangles))
    for _ in range(subdivisions):
        surface = subdivide(surface, 1)
        surface = Surface(surface.points / np.linalg.norm(surface.points, axis=1)[:, None], surface.triangles)
    return Surface(radius * surface.points, surface.triangles)


def write_surface(path, points, triangles):
    path.parent.mkdir(parents=True, exist_ok=True)
    freesurfer.write_geometry(path, points, triangles)


def write_subject(folder):
    """A recon-all folder with a 1280-triangle BEM under bem/."""
    head = srcmodel.template_head(bem_triangles=1280)
    cortex, atlas = head.cortex, head.cortex.atlases["aparc"]
    for name in ("label", "mri/transforms"):
        (folder / name).mkdir(parents=True)
    for side, hemi in enumerate(("lh", "rh")):
        white, own = submesh(cortex.white, cortex.side == side)
        write_surface(
            folder / f"surf/{hemi}.white", apply_affine(TEMPLATE_TO_SUBJECT, white.points), white.triangles
        )
        for name in ("sphere", "sphere.reg"):
            write_surface(folder / f"surf/{hemi}.{name}", cortex.shapes["sphere"][own], white.triangles)
        table = np.column_stack(
            [np.arange(1, len(atlas.names) + 1)[:, None] * [1, 2, 3], np.zeros(len(atlas.names), int)]
        )
        freesurfer.write_annot(folder / f"label/{hemi}.aparc.annot", atlas.codes[own], table, atlas.names)
    for name, layer in zip(LAYER_NAMES, head.layers, strict=True):
        write_surface(
            folder / f"bem/{name}.surf", apply_affine(TEMPLATE_TO_SUBJECT, layer.points), layer.triangles
        )
    voxels = from_matvec(4 * np.array([[-1, 0, 0], [0, 0, 1], [0, -1, 0]]), [133, -139, 121])
    t1 = nibabel.MGHImage(np.random.default_rng(0).integers(0, 99, (64, 64, 64), np.uint8), voxels)
    t1.to_filename(folder / "mri/T1.mgz")
    talairach = np.linalg.inv(t1.affine @ np.linalg.inv(t1.header.get_vox2ras_tkr()) @ TEMPLATE_TO_SUBJECT)
    rows = "\n".join(" ".join(f"{value:.6f}" for value in row) for row in talairach[:3])
    (folder / "mri/transforms/talairach.xfm").write_text(
        f"MNI Transform File\n\nTransform_Type = Linear;\nLinear_Transform =\n{rows};\n"
    )
    return folder


def peaks(result, count, among=True):
    """The strongest sources over the response, at least 20 mm apart."""
    power, places, found = (
        np.square(result.sources.copy().crop(0.005, 0.299).data).mean(axis=1) * among,
        source_mni(result),
        [],
    )
    for _ in range(count):
        found.append(places[power.argmax()])
        power[np.linalg.norm(places - found[-1], axis=1) < 20] = 0
    return np.array(found)


def source_mni(result):
    return result.source_table[MNI].to_numpy()


def peak_mni(result, start, stop):
    """Where the power over a window is greatest."""
    return source_mni(result)[np.square(result.sources.copy().crop(start, stop).data).mean(axis=1).argmax()]


def distance(a, b):
    return float(np.linalg.norm(np.subtract(a, b)))


def with_small_cap(data):
    names = "Fp1 Fp2 F7 F3 Fz F4 F8 FT7 FC3 FCz FC4 FT8 T7 C3 Cz C4 T8 TP7 CP3 CPz CP4 TP8 P7 P3 Pz P4 P8 O1 Oz O2"
    return data.copy().pick([name for name in names.split() if name in data.ch_names])


def compressed(evoked, rank):
    """Only its largest principal components."""
    axes, sizes, courses = np.linalg.svd(evoked.data - evoked.data.mean(axis=0), full_matrices=False)
    return evoked.copy().apply_function(
        lambda _: axes[:, :rank] * sizes[:rank] @ courses[:rank], channel_wise=False
    )


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
