"""The sentences of the methods paragraph that describe the generators, with every threshold that they passed."""

from __future__ import annotations

from typing import TYPE_CHECKING

from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.model.dictionary import RADIUS_MM
from srcmodel.regions import sensory
from srcmodel.regions.generators import SURE
from srcmodel.support.windows import in_ms

if TYPE_CHECKING:
    from srcmodel.result.result import Result

ACTIVE_CELLS = (
    "where a generator was expected to cover them and, from its onset on, to exceed the root sum of squares of "
    f"{PARAMETERS.of_own_peak:.0%} of its own peak and {PARAMETERS.of_strongest:.0%} of the strongest generator's"
)
_SAME = f"|r| exp(-(d / {PARAMETERS.resolution_mm:g} mm)²) > 1/e"
_FROM_PATCHES = (
    f"The patches had a radius of {RADIUS_MM:g} mm, which was widened where others in the hemisphere, over "
    f"{2 * RADIUS_MM:g} mm away, shared their time course, and a dipole in the brainstem was fitted "
    "with them. Patches at a distance d whose time courses had the correlation r formed one generator if "
    f"{_SAME} and their inclusion probabilities summed to "
    f"{PARAMETERS.least_inclusion:g}. A generator within {PARAMETERS.midline_mm:g} mm of the midline was given no "
    f"side, and was counted in the stimulated hemisphere within {PARAMETERS.midline_strip_mm:g} mm of the midline. "
    "The target had no other part in the estimate."
)
_FROM_PEAKS = (
    "Generators were the significant sources that were the strongest within "
    f"{PARAMETERS.resolution_mm:g} mm or at a peak in time, and reached {PARAMETERS.of_own_peak:.0%} of the largest. "
    f"One was dropped for a stronger one if their distance d and correlation r met {_SAME}. "
    f"One within {PARAMETERS.midline_mm:g} mm of the midline was given no side."
)
_ONSETS = (
    "A Bayesian change-point model, which allowed for noise and for leakage from the other generators, gave the "
    "time at which each began. Its onset was the first sample from then on that reached "
    f"{PARAMETERS.of_own_peak:.0%} of its own peak and of the other generators' field, and the onset's interval "
    f"came from the central {1 - 2 * PARAMETERS.onset_tail:.0%} of the change point's posterior, and began no "
    f"earlier than the course reached {PARAMETERS.of_own_peak / 2:.0%} of its peak."
)
_CONFIDENCE = (
    f"A generator's confidence was how often cortex within about {PARAMETERS.same_place_mm:g} mm was found again in "
    f"{PARAMETERS.refit_rounds * PARAMETERS.refit_parts} refits with added noise and head-model error, each with "
    f"{1 / PARAMETERS.refit_parts:.0%} of the patches. From {SURE:g} it was called sure."
)
_SENSORY = (
    f"A generator was flagged as possibly sensory if {sensory.LATE_SHARE:.0%} of its power came after "
    f"{1e3 * sensory.LATE_SECONDS:g} ms, it peaked from {in_ms(*sensory.N100)} or from {in_ms(*sensory.P200)}, and "
    f"it lay within {sensory.SENSORY_RADIUS_MM:g} mm of the auditory cortex or its field matched a vertex N100 or "
    f"P200 with a cosine above {sensory.VERTEX_LIKENESS:g}."
)


def sentences(result: Result) -> list[str]:
    if result.settings["method"] != "sparse":
        return [_FROM_PEAKS, _ONSETS, _SENSORY]
    if result.settings["significance"] != "calibrated":
        return [_FROM_PATCHES, f"Those gave only the currents. {_FROM_PEAKS}", _ONSETS, _SENSORY]
    return [_FROM_PATCHES, _ONSETS, _CONFIDENCE, _SENSORY]
