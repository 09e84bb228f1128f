"""Could a brain have made this field? All three checks look at the smoothed response window."""

import numpy as np
from scipy import ndimage

from srcmodel.checks.evidence import Evidence, Verdict, in_microvolts, listed
from srcmodel.inverse.problem import Problem
from srcmodel.model.prediction import ELECTRODE_NOISE, Predictor
from srcmodel.support.algebra import filtered_variances
from srcmodel.support.windows import in_ms

_LOCAL_STEPS = 15  # of the time grid: 30 ms
_LEAST_VOLTS = 1e-6
_DRIFT_VOLTS = 3e-6  # an average's baseline cannot show that an electrode drifts by this much
_OVER_NOISE = 12.0  # of an error's power; a baseline knows the slow noise only roughly, and gets thrice this
_OVER_MEDIAN = 40.0  # of its power over the median electrode's
_OVER_FIELD = 1.5  # of its size over the whole field's RMS
_MOST_NAMED = 8
_SLACK, _OVER_USUAL = 0.04, 4.0  # the unpredicted share may be this plus so many times the usual one
_MOST_UNEXPLAINED = 0.35  # beyond the noise; a template head leaves under a tenth


def predictor_of(problem: Problem) -> Predictor:
    marks = problem.response.basis.T @ problem.model.operator
    brain = problem.gain @ problem.gain.T
    return Predictor(marks, brain * marks.shape[1] / np.trace(brain) + ELECTRODE_NOISE * marks @ marks.T)


def single_electrodes(evidence: Evidence) -> Verdict:
    """The worst electrode is named and set aside, and the rest are judged again, as its neighbours share its error."""
    problem, times = evidence.problem.smoothed, evidence.problem.smoothed.response.window_times
    predictor = predictor_of(problem)
    named: list[str] = []
    while len(named) < _MOST_NAMED and (worst := _worst_electrode(predictor, problem)):
        channel, errors = worst
        when = times[np.abs(errors) > np.abs(errors).max() / 2]
        size = in_microvolts(np.abs(errors).max())
        named.append(f"{evidence.channels[channel]} ({size}, {in_ms(when[0], when[-1])})")
        predictor = predictor.without(channel)
    message = (
        f"No source in the brain explains what these electrodes show beside their neighbours: {listed(named)}. "
        "That is an artefact such as a decay, a bad contact, or exchanged labels. Mend the labels, set `cleaning`, "
        "or leave the electrodes out with `exclude`."
    )
    return Verdict(
        "single electrodes", listed(named) or "none stands out", "none stands out", message * bool(named)
    )


def _worst_electrode(predictor: Predictor, problem: Problem) -> tuple[int, np.ndarray] | None:
    """One whose error over 30 ms stands far out, and which no cortical patch would explain as well. Also its errors."""
    response = problem.response
    data, (filters, variances) = response.data[:, response.window], predictor.filters()
    errors = filters @ data  # channels x samples
    power = ndimage.uniform_filter1d(errors**2, _LOCAL_STEPS)
    relative = power / variances.clip(1e-300)[:, None]
    field_power = ndimage.uniform_filter1d(np.sum(data**2, axis=0), _LOCAL_STEPS) / len(errors)
    noise = filtered_variances(filters, problem.window_noise_cov) * (1 if response.uses_trials else 3)

    least = _LEAST_VOLTS if response.uses_trials else _DRIFT_VOLTS
    stands_out = power > np.maximum(_OVER_NOISE * noise[:, None], least**2)
    stands_out &= power > _OVER_FIELD**2 * field_power
    stands_out &= relative > _OVER_MEDIAN * np.quantile(relative[variances > 0], 0.4, axis=0)
    if not stands_out.any():
        return None
    channel, sample = np.unravel_index(np.argmax(relative * stands_out), relative.shape)
    around = data[:, max(sample - _LOCAL_STEPS // 2, 0) : sample + _LOCAL_STEPS // 2 + 1]
    as_patch = predictor.best_match(response.basis.T @ problem.model.dictionary.fields, around)
    if as_patch > predictor.best_match(predictor.patterns[:, [channel]], around):
        return None
    return int(channel), errors[channel]


def whole_field(evidence: Evidence) -> Verdict:
    """The share of the response's power that is not predicted, both less the noise's.

    Fewer electrodes predict each other worse, so the limit follows what the lead field expects of this cap.
    """
    problem = evidence.problem.smoothed
    response, predictor = problem.response, predictor_of(problem)
    data, (filters, variances) = response.data[:, response.window], predictor.filters()
    errors, noise_cov = filters @ data, problem.window_noise_cov
    doubt = 2 if response.uses_trials else 4  # times the noise, which is itself an estimate
    excess = (np.mean(errors**2, axis=1) - doubt * filtered_variances(filters, noise_cov)).clip(0)
    signal = max(np.sum(data**2) / data.shape[1] - np.trace(noise_cov), doubt / 2 * np.trace(noise_cov))
    share = excess.sum() / signal
    limit = _SLACK + _OVER_USUAL * variances.sum() / np.trace(predictor.covariance)

    over_time = np.sum(errors**2, axis=0)
    when = (
        response.window_times[over_time > over_time.max() / 2] if over_time.any() else response.window_times
    )
    worst = [evidence.channels[row] for row in np.argsort(-excess)[:5]]
    message = (
        f"The field does not fit a head: the electrodes predict each other with an error of {share:.0%} of its power, "
        f"where a brain's leaves under {limit:.0%}. It is worst at {listed(worst)}, from {in_ms(when[0], when[-1])}. "
        "Check that the channels' labels, order and positions are right, and that no artefact is left."
    )
    return Verdict(
        "field fits a head", f"{share:.1%} unpredicted", f"under {limit:.0%}", message * bool(share > limit)
    )


def explained_variance(evidence: Evidence) -> Verdict:
    """1 - |y - L K y|² / |y|², against the 1 - noise / |y|² that a perfect model would reach."""
    problem = evidence.problem.smoothed
    data = problem.response.data[:, problem.response.window]
    total = np.sum(data**2)
    explained = 1 - np.sum((data - evidence.to_fitted @ data) ** 2) / total
    noise_share = min(np.trace(problem.window_noise_cov) * data.shape[1] / total, 1)
    least = 1 - _MOST_UNEXPLAINED - 2 * noise_share
    found = f"{max(explained, 0):.0%}, where the noise allows {1 - noise_share:.0%}"
    if least <= 0 or not evidence.findings.significant.any():
        return Verdict.unchecked("variance explained", found, "any: there is too little response to judge")
    message = (
        f"The sources explain too little of the response: {found}. Check the channels' labels and positions, "
        "the head, and that no artefact is left; with a linear method, lower its regularisation."
    )
    return Verdict("variance explained", found, f"over {least:.0%}", message * bool(explained < least))
