"""Run the checks on what the earlier stages returned, and turn their verdicts into a table and warnings."""

import numpy as np
import pandas as pd

from data_fetchers.products import head_checks
from srcmodel.checks.collect import check_artefacts, check_inputs, check_sources
from srcmodel.checks.verdict import Verdict
from srcmodel.clean.cutting.spans import Span, gap_end
from srcmodel.inverse.problem import Problem
from srcmodel.pipeline.setup import Setup
from srcmodel.pipeline.sources import Sources
from srcmodel.read.conditions import Original
from srcmodel.read.markers.pulses import Pulses
from srcmodel.result.parts import check_table
from srcmodel.support.remarks import Remarks


def run_checks(setup: Setup, problem: Problem, sources: Sources, generators: pd.DataFrame) -> list[Verdict]:
    opened, settings = setup.opened, setup.settings
    of_head = head_checks(problem.model.head, uses_layers=opened.forward is None)
    of_inputs = check_inputs(problem, of_head, is_sham_shifted=bool(settings.sham_shift))
    of_artefacts = check_artefacts(
        problem,
        spans=setup.spans,
        next_pulses=_next_pulses(opened.originals["recording"], setup.spans),
        was_cleaned=bool(setup.steps),
        pcist_range=(settings.pcist_baseline[0], settings.pcist_window[1]),
    )
    of_sources = check_sources(
        problem,
        sources.solution,
        sources.matrices,
        current=sources.current,
        generators=generators,
        steps=setup.steps,
        target=setup.layout.target_point,
        is_sham_shifted=bool(settings.sham_shift),
    )
    return of_inputs + of_artefacts + of_sources


def _next_pulses(original: Original, spans: tuple[Span, ...]) -> np.ndarray:
    """Return the time in s from each pulse to the next one that is not interpolated together with it.

    Only continuous data have a record of that. For epochs and averages the result is empty.
    """
    if not isinstance(original, Pulses):
        return np.empty(0)
    every, sfreq = np.r_[original.all_samples, np.inf], original.info["sfreq"]
    following = every[np.searchsorted(every, original.samples + gap_end(spans) * sfreq, side="right")]
    return (following - original.samples) / sfreq


def table_of_verdicts(verdicts: list[Verdict]) -> pd.DataFrame:
    rows = [
        {
            "check": each.name,
            "kind": each.kind,
            "passed": each.passed,
            "found": each.found,
            "expected": each.expected,
            "message": each.message,
        }
        for each in verdicts
    ]
    return check_table(rows)


def remarks_on_verdicts(verdicts: list[Verdict]) -> Remarks:
    """Give each message as a warning. The failures come after the advice, so that they are printed last."""
    ordered = sorted(verdicts, key=lambda each: not each.passed)
    return Remarks(warnings=tuple(each.message for each in ordered if each.message))
