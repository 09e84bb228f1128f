"""Is this the response to the pulse's field, or to its click and tap? Both are advice: neither need be wrong.

Both read the table of generators, whose places and onsets owe nothing to the target.
"""

import numpy as np

from srcmodel.checks.evidence import Evidence, Verdict
from srcmodel.regions.generators import earliest_generators

_NEAR_MM = 40.0  # in a straight line; a coil's field and a template's error each take about half
_MOST_SENSORY = 1 / 3  # of ReSc; that raises it by half


def near_target(evidence: Evidence) -> Verdict:
    """Whether any of the generators that may have been first lies near the target."""
    name, expected = "begins near the target", f"within {_NEAR_MM:.0f} mm"
    if evidence.generators.empty:
        return Verdict.unchecked(name, "no response", expected)
    places = evidence.problem.model.grid.positions[earliest_generators(evidence.generators)["source"]]
    nearest = np.linalg.norm(places - evidence.target, axis=1).min()
    found = f"{nearest:.0f} mm away in a straight line"
    message = (
        f"The response does not begin near the target: the nearest of its earliest generators is {found}. "
        "Check `target` and the electrodes' left and right. If they are right, the pulse may not have reached "
        "the cortex."
    )
    return Verdict(name, found, expected, message if nearest > _NEAR_MM else "", is_advice=True)


def sensory_response(evidence: Evidence) -> Verdict:
    """The share of ReSc that comes from generators that look like the response to the click or the tap."""
    generators = evidence.generators
    name, expected = "not only sensory", f"a sham, or under {_MOST_SENSORY:.0%}"
    if len(evidence.problem.response.conditions) == 2:
        return Verdict.unchecked(name, "a sham", expected)
    if generators.empty:
        return Verdict.unchecked(name, "no response", expected)
    share = generators.loc[generators["may_be_sensory"], "scattering_share"].sum()
    message = (
        f"{share:.0%} of ReSc comes from generators that look like the auditory and somatosensory response to "
        "the coil's click and tap, and there is no sham to remove that. Give a `sham`, or end `window` early."
    )
    found = f"{share:.0%} of ReSc may be sensory"
    return Verdict(name, found, expected, message if share >= _MOST_SENSORY else "", is_advice=True)
