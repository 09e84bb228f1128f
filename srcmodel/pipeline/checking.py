"""Run the checks on what the earlier stages returned."""

import numpy as np
import pandas as pd

from data_fetchers.products import head_checks
from srcmodel.checks.collect import run_checks
from srcmodel.checks.evidence import Evidence, Verdict
from srcmodel.clean.cutting.spans import gap_end
from srcmodel.pipeline.setup import Setup
from srcmodel.pipeline.sources import Sources
from srcmodel.read.markers.pulses import Pulses
from srcmodel.support.remarks import Remarks


def verdicts_on(setup: Setup, sources: Sources, generators: pd.DataFrame) -> list[Verdict]:
    head = setup.model.head
    evidence = Evidence(
        problem=sources.problem,
        findings=sources.findings,
        generators=generators,
        to_fitted=sources.solution.to_fitted(sources.problem.gain),
        detection=sources.detection,
        steps=setup.steps,
        spans=setup.spans,
        next_pulses=_next_pulses(setup),
        head_checks=head_checks(head, uses_layers=setup.opened.forward is None),
        target=setup.target_point,
    )
    return run_checks(evidence)


def _next_pulses(setup: Setup) -> np.ndarray:
    """Seconds from each pulse to the next that is not bridged with it. Trials that came cut have no such record."""
    if not isinstance(pulses := setup.opened.originals["recording"], Pulses):
        return np.empty(0)
    every, sfreq = np.r_[pulses.all_samples, np.inf], pulses.info["sfreq"]
    following = every[np.searchsorted(every, pulses.samples + gap_end(setup.spans) * sfreq, side="right")]
    return (following - pulses.samples) / sfreq


def remarks_on_verdicts(verdicts: list[Verdict]) -> Remarks:
    """The failures come last, after the advice."""
    ordered = sorted(verdicts, key=lambda each: not each.passed)
    return Remarks(warnings=tuple(each.message for each in ordered if each.message))
