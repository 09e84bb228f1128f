"""All the indices of one response."""

from srcmodel.indices import activity, complexity, reach, scattering, state_transitions
from srcmodel.indices.findings import Findings, Measures

INDICES = (
    scattering.measure,
    reach.measure,
    complexity.measure,
    activity.current_density,
    activity.field_amplitude,
    activity.onset_latency,
    state_transitions.measure,
)


def measure_all(findings: Findings) -> Measures:
    collected = Measures()
    for index in INDICES:
        collected |= index(findings)
    return collected
