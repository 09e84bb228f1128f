"""Check whether this is the response to the pulse's electric field, or to the coil's click and its tap on the scalp.

Both checks give only advice, because the result need not be wrong. Both read the table of generators, whose
positions and onsets do not depend on the target.
"""

import numpy as np
import pandas as pd

from srcmodel.checks.verdict import Verdict
from srcmodel.regions.generators import earliest_generators

_NEAR_MM = 40.0  # in a straight line; about half is the spread of a coil's field, and half a template's error
_MOST_SENSORY = 1 / 3  # of ReSc; such a share makes ReSc half as large again


def near_target(generators: pd.DataFrame, positions: np.ndarray, target: np.ndarray) -> Verdict:
    """Check that one of the generators that may have been first lies near the target.

    positions (sources x 3) and target are in surface RAS.
    """
    name, expected = "begins near the target", f"within {_NEAR_MM:.0f} mm"
    if generators.empty:
        return Verdict.unchecked(name, "no response", expected)
    earliest = positions[earliest_generators(generators)["source"]]
    nearest = np.linalg.norm(earliest - target, axis=1).min()
    found = f"{nearest:.0f} mm away in a straight line"
    message = (
        f"The response does not begin near the target: the nearest of its earliest generators is {found}. "
        "Check `target` and the electrodes' left and right. If they are right, the pulse may not have reached "
        "the cortex."
    )
    return Verdict(name, found, expected, message if nearest > _NEAR_MM else "", is_advice=True)


def sensory_response(generators: pd.DataFrame, *, has_sham: bool, is_shifted: bool) -> Verdict:
    """Find the share of ReSc that comes from generators that look like the response to the click or the tap.

    A sham that is shifted in time removes the response to the conditioning pulse's click, but not to the test pulse's.
    """
    name, expected = "not only sensory", f"a sham, or under {_MOST_SENSORY:.0%}"
    if has_sham and not is_shifted:
        return Verdict.unchecked(name, "a sham", expected)
    if generators.empty:
        return Verdict.unchecked(name, "no response", expected)
    share = generators.loc[generators["may_be_sensory"], "scattering_share"].sum()
    advice = "there is no sham to remove that. Give a `sham`, or end `window` early."
    if is_shifted:
        advice = "a shifted sham does not remove that of the test pulse. End `window` early."
    message = (
        f"{share:.0%} of ReSc comes from generators that look like the auditory and somatosensory response to "
        f"the coil's click and tap, and {advice}"
    )
    found = f"{share:.0%} of ReSc may be sensory"
    return Verdict(name, found, expected, message if share >= _MOST_SENSORY else "", is_advice=True)
