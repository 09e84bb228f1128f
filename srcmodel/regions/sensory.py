"""Flag the generators that resemble the response to the coil's click or to its tap on the scalp.

That response is an N100 and a P200 at the vertex (Conde et al. 2019, NeuroImage 185, 300). It comes largely from the
auditory cortex and the parietal operculum above it. The rule is our own, and resemblance proves nothing: only a
sham can show that a generator is sensory.
"""

import numpy as np
from scipy.spatial.distance import cdist

N100, P200 = (0.08, 0.14), (0.15, 0.26)  # s
SENSORY_CORTEX_MNI = ((-48, -22, 12), (48, -22, 12))
SENSORY_RADIUS_MM = 30.0  # this covers the auditory cortex, the operculum and the localisation error
VERTEX_LIKENESS = 0.7  # a cosine: the vertex pattern then holds half of the field's power
LATE_SECONDS, LATE_SHARE = 0.07, 0.75  # so much of a generator's power must come after that time
_VERTEX, _VERTEX_WIDTH_MM = (0, -5, 100), 65.0  # MNI305


def look_sensory(
    *,
    courses: np.ndarray,
    times: np.ndarray,
    positions: np.ndarray,
    fields: np.ndarray,
    electrodes: np.ndarray,
) -> np.ndarray:
    """Test whether each generator is late, peaks with the N100 or the P200, and has their position or topography.

    courses: generators x `times`. positions: generators x 3, MNI mm.
    fields: generators x channels, at the average reference. electrodes: channels x 3, MNI305 mm.
    """
    power = courses**2
    is_late = power[:, times > LATE_SECONDS].sum(axis=1) >= LATE_SHARE * power.sum(axis=1)
    peaks = power.argmax(axis=1)
    is_n100, is_p200 = ((start <= times[peaks]) & (times[peaks] < stop) for start, stop in (N100, P200))

    vertex_field = np.exp(-np.sum((electrodes - _VERTEX) ** 2, axis=1) / (2 * _VERTEX_WIDTH_MM**2))
    vertex_field -= vertex_field.mean()
    cosines = fields @ vertex_field / (np.linalg.norm(fields, axis=1) * np.linalg.norm(vertex_field))
    at_vertex = cosines * np.sign(courses[np.arange(len(courses)), peaks])  # at the peak
    has_their_field = (is_n100 & (at_vertex < -VERTEX_LIKENESS)) | (is_p200 & (at_vertex > VERTEX_LIKENESS))

    has_their_position = cdist(positions, SENSORY_CORTEX_MNI).min(axis=1) <= SENSORY_RADIUS_MM
    return is_late & (has_their_field | (has_their_position & (is_n100 | is_p200)))
