"""The sentences of the methods section that describe the generators, with every threshold that was applied."""

from srcmodel.inverse.parameters import PARAMETERS
from srcmodel.model.dictionary import RADIUS_MM
from srcmodel.regions import sensory
from srcmodel.regions.generators import HIGH_CONFIDENCE
from srcmodel.support.windows import in_ms

SIGNIFICANCE_OF_SPARSE = (
    "If this test was passed, a source counted as significant while a generator (defined below) was expected both to "
    "cover it and to be active. "
    "A generator was active, from its onset on, when it exceeded the root sum of squares of "
    f"{PARAMETERS.of_own_peak:.0%} of its own peak and {PARAMETERS.of_strongest:.0%} of the strongest generator's peak."
)
SPARSE_FIT = (
    f"The variances of the patches were estimated by gamma-MAP with {PARAMETERS.steps} MacKay updates, to which "
    f"srcmodel adds a sparsity penalty of {PARAMETERS.sparsity_penalty:g} ln N for N patches. A dipole in the "
    "brainstem was fitted together with the patches, to account for far-field potentials. Each patch had a radius of "
    f"{RADIUS_MM:g} mm. For the significant area, this radius was increased if patches more than "
    f"{2 * RADIUS_MM:g} mm away in the same hemisphere shared its time course."
)
_UNRESOLVED = f"|r| exp(-(d / {PARAMETERS.resolution_mm:g} mm)²) > 1/e"
_FROM_PATCHES = (
    "Patches that the data could not distinguish were merged into one generator. The criterion was "
    f"{_UNRESOLVED}, where d is the distance between two patches and r the correlation of their time courses, and the "
    f"inclusion probabilities of a generator's patches had to sum to at least {PARAMETERS.least_inclusion:g}. "
    "The most probable generator was kept in any case. "
    f"A generator within {PARAMETERS.midline_mm:g} mm of the midline was not assigned to a hemisphere. For the "
    f"indices it was counted in the stimulated hemisphere, up to {PARAMETERS.midline_strip_mm:g} mm from the midline. "
    "Apart from this, the position of the target did not enter the source estimate."
)
_FROM_PEAKS = (
    "Generators were defined as the significant sources that were either the strongest within "
    f"{PARAMETERS.resolution_mm:g} mm or the strongest at a peak in time, and that reached "
    f"{PARAMETERS.of_own_peak:.0%} of the largest amplitude. The weaker of two generators was discarded if "
    f"{_UNRESOLVED}, where d is their distance and r the correlation of their time courses. "
    f"A generator within {PARAMETERS.midline_mm:g} mm of the midline was not assigned to a hemisphere."
)
_ONSETS = (
    "The start of each generator's activity was estimated with a Bayesian change-point model, which allowed for "
    "noise and for leakage from the other generators. The onset was the first sample from the change point on at "
    f"which the generator reached {PARAMETERS.of_own_peak:.0%} of its own peak and its scalp field reached "
    f"{PARAMETERS.of_own_peak:.0%} of that of the other generators. The interval of the onset was derived from the "
    f"central {1 - 2 * PARAMETERS.onset_tail:.0%} of the change point's posterior distribution, and began no earlier "
    f"than the time at which the generator reached {PARAMETERS.of_own_peak / 2:.0%} of its peak."
)
_CONFIDENCE = (
    "To estimate the confidence in each generator's location, the model was refitted "
    f"{PARAMETERS.refit_rounds * PARAMETERS.refit_parts} times with added noise and head-model error, each time with "
    f"a random {1 / PARAMETERS.refit_parts:.0%} of the patches. In each fit, the patches' inclusion probabilities were "
    f"weighted by exp(-(d / {PARAMETERS.same_place_mm:g} mm)²), where d is their distance from the generator, and "
    "summed. The confidence was the mean of this sum, capped at 1 in each fit, and a value of at least "
    f"{HIGH_CONFIDENCE:g} was considered high."
)
_SENSORY = (
    "A generator was flagged as a possible sensory response if it met three criteria: at least "
    f"{sensory.LATE_SHARE:.0%} of its power came after {1e3 * sensory.LATE_SECONDS:g} ms; it peaked in the range of "
    f"the N100 ({in_ms(*sensory.N100)}) or the P200 ({in_ms(*sensory.P200)}); and it either lay within "
    f"{sensory.SENSORY_RADIUS_MM:g} mm of the auditory cortex or had the topography of a vertex N100 or P200 "
    f"(cosine similarity above {sensory.VERTEX_LIKENESS:g})."
)


def on_generators(method: str, significance: str) -> list[str]:
    """Return the sentences on how the generators were found, timed and rated under these settings."""
    if method != "sparse":
        return [_FROM_PEAKS, _ONSETS, _SENSORY]
    if significance != "calibrated":
        only_currents = (
            "These generators served only to compute the currents; the reported ones were found as follows."
        )
        return [_FROM_PATCHES, only_currents, _FROM_PEAKS, _ONSETS, _SENSORY]
    return [_FROM_PATCHES, _ONSETS, _CONFIDENCE, _SENSORY]
