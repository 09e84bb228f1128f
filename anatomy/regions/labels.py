"""Put FreeSurfer labels on a head. A label's vertex numbers are valid only on the cortex that it was drawn on."""

from dataclasses import dataclass

import numpy as np
from nibabel.affines import apply_affine
from scipy.spatial import KDTree

from anatomy._support.errors import InputError
from anatomy.cortex import HEMISPHERES, Cortex
from anatomy.head import MNI305_TO_MNI152, Head

_FSAVERAGE_VERTICES = 163842
# This admits a label drawn on the pial surface. Another subject's vertex numbers are decimetres off.
_SAME_VERTEX_MM = 5.0
_APART = np.array([1e4, 0, 0])  # separates the hemispheres, so that a nearest neighbour is on the same side


@dataclass(frozen=True, eq=False)
class Label:
    name: str
    hemisphere: str
    vertices: np.ndarray
    subject: str | None
    samples: np.ndarray  # rows of a vertex and its x, y, z in mm; none if the label has no positions


def label_region(head: Head, label: Label, template: Cortex) -> tuple[np.ndarray, str]:
    """Return the mask of the label on this head, without the medial wall, and a description of how it was found.

    The label's vertex positions show which cortex it was drawn on. If it has none, its subject's name is used.
    A label that was drawn on fsaverage is morphed to the head.
    """
    is_fsaverage = (label.subject or "").startswith("fsaverage")
    if len(label.samples):
        is_from_head, is_fsaverage = _lies_on(head.cortex, label), is_fsaverage or _lies_on(template, label)
    else:
        is_from_head = label.subject in (None, head.name)
    if is_from_head or (is_fsaverage and (head.is_template or head.name.startswith("fsaverage"))):
        how = "by vertex number"
        if not len(label.samples) and not label.subject:
            how += ", unchecked: it names no subject"
        return _by_number(head.cortex, label, head.name, head.is_template or is_fsaverage), how
    if not is_fsaverage:
        whose = (
            label.subject if label.subject not in (None, head.name) else "another subject or recon-all run"
        )
        raise InputError(
            f"The label {label.name} was drawn on the cortex of {whose}, not this one of {head.name}. "
            "Morph it to this head or to fsaverage (mne.Label.morph, mri_label2label), or give MNI coordinates."
        )
    on_template = _by_number(template, label, "fsaverage", is_fsaverage=True)
    head_points, template_points, how = in_common_space(head, template)
    _, nearest = KDTree(template_points).query(head_points)
    return on_template[nearest] & ~head.cortex.is_wall, f"morphed from fsaverage by {how}"


def in_common_space(head: Head, template: Cortex) -> tuple[np.ndarray, np.ndarray, str]:
    """Return the head's and the template's vertices in a space where nearest neighbours correspond, and its name.

    That is FreeSurfer's spherical registration if the head has it, and MNI152 otherwise.
    """
    if "sphere.reg" in head.cortex.shapes:
        space = "sphere.reg"
        head_points = head.cortex.shapes["sphere.reg"]
        template_points = template.shapes["sphere"]
    else:
        space = "MNI coordinates"
        head_points = head.to_mni(head.cortex.white.points)
        template_points = apply_affine(MNI305_TO_MNI152, template.white.points)
    head_points = head_points + np.outer(head.cortex.side, _APART)
    return head_points, template_points + np.outer(template.side, _APART), space


def _lies_on(cortex: Cortex, label: Label) -> bool:
    """Return whether the label's stored positions match the same vertices on any surface of this cortex."""
    hemisphere = np.flatnonzero(cortex.side == HEMISPHERES.index(label.hemisphere))
    samples = label.samples[label.samples[:, 0] < len(hemisphere)]
    vertices = hemisphere[samples[:, 0].astype(int)]
    return bool(len(samples)) and any(
        np.median(np.linalg.norm(points[vertices] - samples[:, 1:], axis=1)) < _SAME_VERTEX_MM
        for points in (cortex.white.points, *cortex.shapes.values())
    )


def _by_number(cortex: Cortex, label: Label, owner: str, is_fsaverage: bool) -> np.ndarray:
    hemisphere, vertices = np.flatnonzero(cortex.side == HEMISPHERES.index(label.hemisphere)), label.vertices
    # The vertices of a coarser fsaverage are the first ones of the full fsaverage, so a label fits every resolution.
    limit = _FSAVERAGE_VERTICES if is_fsaverage else len(hemisphere)
    if len(vertices) and not 0 <= vertices.min() <= vertices.max() < limit:
        raise InputError(
            f"The label {label.name} has vertices that {owner} lacks. Use one drawn on this head."
        )
    region = np.zeros_like(cortex.is_wall)
    region[hemisphere[vertices[vertices < len(hemisphere)]]] = True
    return region & ~cortex.is_wall
