"""Run all the checks of one response."""

import numpy as np
import pandas as pd

from anatomy.bem.checks import HeadCheck
from srcmodel.checks import cleaning, field, head, leftovers, origin, potentials, pulses, scales
from srcmodel.checks.verdict import Verdict
from srcmodel.clean.chains.trials import Step
from srcmodel.clean.cutting.spans import Span, gap_end
from srcmodel.inverse.problem import Problem, Solution
from srcmodel.significance.matrices import Matrices


def check_inputs(problem: Problem, head_checks: list[HeadCheck], *, is_sham_shifted: bool) -> list[Verdict]:
    """Check that the data and the head are what the analysis takes them for."""
    model = problem.model
    return [
        scales.amplitude(problem.response),
        scales.sham(problem.smoothed.response, is_shifted=is_sham_shifted),
        scales.noise_covariance(problem.noise),
        head.surfaces(head_checks, model.head.is_template),
        head.mni_transform(head_checks, model.head.is_template),
        head.electrode_scale(model.electrode_scale),
        potentials.gel_bridges(problem.smoothed),
        potentials.laplacian(problem.smoothed.noise),
        potentials.smoothing(problem.smoothed.noise),
    ]


def check_artefacts(
    problem: Problem,
    *,
    spans: tuple[Span, ...],
    next_pulses: np.ndarray,
    was_cleaned: bool,
    pcist_range: tuple[float, float],
) -> list[Verdict]:
    """Check that the average holds the response to one pulse, and no artefact.

    spans: those that were interpolated. next_pulses: the time from each pulse to the next, s.
    pcist_range: from the start of PCIst's baseline to the end of its window, s.
    """
    verdicts = [pulses.further_pulse(next_pulses, spans, problem.response.window_edges[1])]
    # These checks have limits in volts. For data in another unit, they would report artefacts that are not there.
    if scales.is_in_volts(problem.response):
        verdicts += [
            leftovers.sudden_events(problem, pcist_range),
            leftovers.decay(problem, gap_end(spans), was_cleaned),
            leftovers.twitch(problem),
            leftovers.blink(problem),
            field.single_electrodes(problem.smoothed),
        ]
    return [*verdicts, field.whole_field(problem.smoothed)]


def check_sources(
    problem: Problem,
    solution: Solution,
    matrices: Matrices,
    *,
    current: np.ndarray,
    generators: pd.DataFrame,
    steps: tuple[Step, ...],
    target: np.ndarray,
    is_sham_shifted: bool,
) -> list[Verdict]:
    """Check that the sources explain the data, and that they are a response of the cortex to the pulse's field.

    current: the significant current, sources x samples. generators: the result's table of them.
    steps: those of the cleaning. target: its position in surface RAS.
    """
    to_fitted, has_sources = solution.to_fitted(problem.gain), bool(matrices.significant.any())
    return [
        field.explained_variance(problem.smoothed.noise, to_fitted, has_sources),
        cleaning.residue(problem.response, steps, matrices.detection, current),
        cleaning.response_kept(problem, steps),
        origin.near_target(generators, problem.model.grid.positions, target),
        origin.sensory_response(
            generators, has_sham=len(problem.response.conditions) == 2, is_shifted=is_sham_shifted
        ),
    ]
