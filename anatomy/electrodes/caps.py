"""Standard caps (montages): identify one from electrode names, and map a spherical layout to the template."""

from dataclasses import dataclass
from functools import cache

import mne
import numpy as np
import scipy  # its slow modules load on first use
from scipy.linalg import orthogonal_procrustes

from anatomy.electrodes.positions import Electrodes, fitted_sphere, name_key, template_cap, to_head_frame

TEN_FIVE = "10-05"
FEWEST_NAMES = 8  # fewer do not determine a cap's position and orientation
_OTHER_SYSTEMS = ("biosemi1", "biosemi256", "GSN", "EGI", "easycap-M10", "easycap-M43")
_SAME_CAP_MM = 12.0  # digitised caps lie a median 3 to 8 mm from their standard, and over 25 from others
_COPY_MM = 0.5


@dataclass(frozen=True, eq=False)
class Match:
    """A standard cap aligned to digitised electrodes, in their frame. Electrodes that the cap lacks have NaN."""

    cap: str
    points: np.ndarray
    fiducials: np.ndarray
    gaps: np.ndarray  # each electrode's distance from its standard position, mm at the standard cap's size
    is_mirrored: bool

    @property
    def fits(self) -> bool:
        return bool(np.nanmedian(self.gaps) < _SAME_CAP_MM)

    @property
    def is_copy(self) -> bool:
        """Whether the positions are a copy of the standard ones, and so were not measured on a person."""
        return bool(np.nanmax(self.gaps) < _COPY_MM)


def matching_cap(electrodes: Electrodes) -> Match | None:
    """Find the standard cap that these electrodes belong to, and align it to them.

    If they have 10-05 names, it is the 10-05 cap, whether or not the positions fit. Otherwise it is the cap
    with these names that fits best, or None if none fits.
    """
    ten_five = template_cap(electrodes.names)
    if np.isfinite(ten_five.points).all(axis=1).sum() >= FEWEST_NAMES:
        return _procrustes_match(electrodes, ten_five, TEN_FIVE)
    matches = [
        _procrustes_match(electrodes, _standard_cap(name, electrodes.names), name)
        for name in caps_with(electrodes.names)
    ]
    return min((each for each in matches if each.fits), key=lambda m: np.nanmedian(m.gaps), default=None)


def caps_with(names: tuple[str, ...]) -> list[str]:
    """List MNE's caps outside the 10-05 system that have nearly all these names.

    Not all are required, because the reference electrode may be named differently.
    """
    caps = [name for name in mne.channels.get_builtin_montages() if name.startswith(_OTHER_SYSTEMS)]
    return [cap for cap in caps if np.isfinite(_standard_cap(cap, names).points[:, 0]).mean() > 0.9]


def sphere_to_template(electrodes: Electrodes, fiducials: np.ndarray) -> Electrodes:
    """Map electrodes that are laid out on a sphere to the template's scalp, in MNI305.

    Like the 10-05 system, such a layout specifies fractions of the arcs between the landmarks. So each
    electrode is described by its azimuth and by its fraction of the arc from the vertex to the fiducials. Its
    position on the template is then interpolated from the 10-05 positions by a thin-plate spline (Bookstein
    1989, IEEE Transactions on Pattern Analysis and Machine Intelligence 11, 567).
    """
    on_sphere, on_template = _ten_five_control_points()
    warp = scipy.interpolate.RBFInterpolator(
        on_sphere, on_template, kernel="thin_plate_spline", smoothing=1e-4
    )
    points = warp(_azimuthal_projection(electrodes.points, fiducials))
    return Electrodes(electrodes.names, points, template_cap(("Cz",)).fiducials, np.empty((0, 3)))


@cache
def _ten_five_control_points() -> tuple[np.ndarray, np.ndarray]:
    """Return the 10-05 positions in the azimuthal projection (n x 2), and on the template (n x 3)."""
    names = tuple(_positions("spherical_1005")["ch_pos"])
    sphere, template = _standard_cap("spherical_1005", names), template_cap(names)
    assert sphere.fiducials is not None
    shared = np.isfinite(template.points).all(axis=1)
    return _azimuthal_projection(sphere.points, sphere.fiducials)[shared], template.points[shared]


def _azimuthal_projection(points: np.ndarray, fiducials: np.ndarray) -> np.ndarray:
    """Return the azimuthal equidistant projection of points on a sphere, points x 2.

    The vertex of the head is at the origin, and the fiducials lie on the circle of radius 1.
    """
    centre, radius = fitted_sphere(points)
    axes = to_head_frame(fiducials)[:3, :3]
    x, y, z = axes @ (points - centre).T
    to_fiducials = np.arccos(axes[2] @ (fiducials[1] - centre) / radius)
    fraction, azimuth = np.arctan2(np.hypot(x, y), z) / to_fiducials, np.arctan2(y, x)
    return fraction[:, None] * np.column_stack([np.cos(azimuth), np.sin(azimuth)])


@cache
def _positions(cap: str) -> dict:
    return mne.channels.make_standard_montage(cap).get_positions()


def _standard_cap(cap: str, names: tuple[str, ...]) -> Electrodes:
    positions = _positions(cap)
    known = {name_key(name): point for name, point in positions["ch_pos"].items()}
    points = np.array([known.get(name_key(name), np.full(3, np.nan)) for name in names])
    fiducials = np.array([positions[name] for name in ("lpa", "nasion", "rpa")])
    return Electrodes(names, points * 1e3, fiducials * 1e3, np.empty((0, 3)))


def _procrustes_match(electrodes: Electrodes, cap: Electrodes, name: str) -> Match:
    """Align a standard cap to the electrodes by a rotation or reflection, a translation and a scale.

    The rotation is the orthogonal Procrustes solution (Schönemann 1966, Psychometrika 31, 1). A second pass
    leaves out the electrodes that were outliers in the first.
    """
    assert cap.fiducials is not None
    measured, used = electrodes.points, np.isfinite(cap.points).all(axis=1)
    for _ in range(2):
        measured_centre, cap_centre = measured[used].mean(axis=0), cap.points[used].mean(axis=0)
        measured_centred, cap_centred = measured[used] - measured_centre, cap.points[used] - cap_centre
        rotation, _ = orthogonal_procrustes(cap_centred, measured_centred)
        size = np.linalg.norm(measured_centred) / np.linalg.norm(cap_centred)
        linear = size * rotation
        points, fiducials = (
            (each - cap_centre) @ linear + measured_centre for each in (cap.points, cap.fiducials)
        )
        gaps = np.linalg.norm(points - measured, axis=1) / size
        used = gaps <= max(3 * np.nanmedian(gaps), _SAME_CAP_MM)
    return Match(name, points, fiducials, gaps, is_mirrored=bool(np.linalg.det(rotation) < 0))
