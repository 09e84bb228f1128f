"""Check whether cleaning left an artefact that looks like a response, or removed part of a real one."""

import numpy as np
import scipy  # its slow modules load on first use
from scipy import ndimage

from srcmodel.checks.verdict import Verdict, in_microvolts
from srcmodel.clean.chains.trials import LARGE_ARTEFACT_RATIO, Step, most_removed
from srcmodel.inverse.problem import Problem
from srcmodel.model.eyes import are_ocular
from srcmodel.model.prediction import unpredicted_shares
from srcmodel.response.evoked import Response
from srcmodel.response.time_grid import SMOOTHING_SECONDS
from srcmodel.significance.detection import Detection

_CLEAR = 1.5  # times the test's threshold, which allows for noise but not for a residue of cleaning
_EARLY_SECONDS = 0.03
_EARLY_SHARE = 0.7  # of the significant current
_NOTABLE_LOSS = 0.1
_NOTABLE_VOLTS, _NOTABLE_Z = 1e-6, 2.0
_RESPONSE_VOLTS = 200e-6
_SMOOTH = 0.12  # the largest fraction of a brain's field that the other electrodes fail to predict


def residue(
    response: Response, steps: tuple[Step, ...], detection: Detection | None, current: np.ndarray
) -> Verdict:
    """Fail a response that is small beside the removed artefact, and is barely significant or ends with the artefact.

    current: the significant current, with a row for each significant source.
    """
    name, expected = "residue of cleaning", "the response is clear of it"
    if not steps:
        return Verdict.unchecked(name, "not cleaned here", expected)
    if detection and detection.is_within_margin and not len(current):
        message = (
            "Something passes the test for a response, but by no more than a residue of the artefact would, so it was "
            "not counted. The ReSc of 0 may hide a weak response. Look at the cleaning's figure, or add trials."
        )
        return Verdict(name, f"z of {detection.z:.1f} against {detection.threshold:.1f}", expected, message)
    if not len(current):
        return Verdict.unchecked(name, "no response", expected)
    removed = most_removed(steps, response.window)
    left = np.abs(response.at_channels[:, response.window]).max()
    times, over_time = response.window_times, current.sum(axis=0)
    is_early = over_time[times < times[0] + _EARLY_SECONDS].sum() > _EARLY_SHARE * over_time.sum()
    is_marginal = detection is not None and detection.z < _CLEAR * detection.threshold
    found = f"{in_microvolts(removed)} removed, {in_microvolts(left)} left"
    message = (
        f"The significant sources may be a residue of the artefact: {found}, and what is left "
        f"{'ends with the artefact' if is_early else 'only just passes the test'}. Look at the cleaning's figure, "
        "start `window` later, or record with less artefact."
    )
    is_residue = removed > LARGE_ARTEFACT_RATIO * left and (is_early or is_marginal)
    return Verdict(name, found, expected, message if is_residue else "")


def response_kept(problem: Problem, steps: tuple[Step, ...]) -> Verdict:
    name, expected = "response kept", f"no step takes {_NOTABLE_LOSS:.0%} of a peak"
    if not steps:
        return Verdict.unchecked(name, "not cleaned here", expected)
    losses = [loss for step in steps if (loss := _loss(step, problem))]
    message = (
        f"Cleaning removed part of what may be a response: {'; '.join(losses)}. "
        "Its topography could come from the brain. Compare the result with that of `cleaning` set to minimal. "
        "A high-pass filter shrinks slow responses, such as those of sleep."
    )
    return Verdict(name, "; ".join(losses) or "all", expected, message if losses else "", is_advice=True)


def _loss(step: Step, problem: Problem) -> str | None:
    """Describe the largest amount that the step removed from a peak whose topography could come from the brain."""
    response = problem.response
    before, after = (
        ndimage.gaussian_filter1d(
            _referenced(each)[:, response.window], SMOOTHING_SECONDS * response.sfreq / 2
        )
        for each in (step.before, step.after)
    )
    field = before.std(axis=0)
    if not field.any():
        return None
    peaks = np.union1d(scipy.signal.find_peaks(field, prominence=0.3 * field.max())[0], field.argmax())
    before, after = before[:, peaks], after[:, peaks]
    shares = 1 - np.sum(before * after, axis=0) / np.sum(before**2, axis=0)
    sizes = np.abs(before).max(axis=0)

    noise = np.sqrt(np.mean(problem.channel_noise**2))
    is_notable = (shares > _NOTABLE_LOSS) & (shares * sizes > _NOTABLE_VOLTS)
    is_notable &= shares * field[peaks] > _NOTABLE_Z * noise / 2
    is_notable &= field[peaks] > _NOTABLE_Z * 2 * noise
    is_plausible = (sizes < _RESPONSE_VOLTS) & ~are_ocular(before, problem.model.electrodes_mni305)
    is_plausible &= unpredicted_shares(before, problem.model.kernel) < _SMOOTH
    if not (is_notable & is_plausible).any():
        return None
    worst = np.argmax(shares * sizes * is_notable * is_plausible)
    when = response.window_times[peaks[worst]] * 1e3
    peak = f"{in_microvolts(sizes[worst])} at {when:.0f} ms"
    return f"the step '{step.name}' took {min(shares[worst], 1):.0%} of a peak of {peak}"


def _referenced(average: np.ndarray) -> np.ndarray:
    return average - average.mean(axis=0)
