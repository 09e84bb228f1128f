"""Check whether the scalp field could come from the brain. All three checks are given the smoothed response."""

import numpy as np
from scipy import ndimage

from srcmodel.checks.verdict import Verdict, in_microvolts, listed
from srcmodel.inverse.problem import Problem
from srcmodel.model.prediction import ELECTRODE_NOISE, Predictor
from srcmodel.response.noise import Noise
from srcmodel.support.algebra import filtered_variances
from srcmodel.support.windows import in_ms

_LOCAL_STEPS = 15  # of the time grid: 30 ms
_LEAST_VOLTS = 1e-6
_DRIFT_VOLTS = 3e-6  # an average's baseline cannot show that an electrode drifts by this much
# An electrode stands out if its prediction error exceeds all three of these multiples.
_OVER_NOISE = 12.0  # of the noise's power; tripled for a baseline, which shows slow noise only roughly
_OVER_MEDIAN = 40.0  # of the power of the median electrode's error
_OVER_FIELD = 1.5  # of the root mean square of the whole field
_MOST_NAMED = 8
_SLACK, _OVER_USUAL = 0.04, 4.0  # the limit of the unpredicted fraction is 0.04 plus 4 times the expected one
_MOST_UNEXPLAINED = 0.35  # beyond the noise; a template head leaves under a tenth


def predictor_of(problem: Problem) -> Predictor:
    marks = problem.response.basis.T @ problem.model.operator
    brain = problem.gain @ problem.gain.T
    return Predictor(marks, brain * marks.shape[1] / np.trace(brain) + ELECTRODE_NOISE * marks @ marks.T)


def single_electrodes(problem: Problem) -> Verdict:
    """Find electrodes that the others do not predict, by leave-one-out cross-validation.

    The worst electrode is named and left out, and the rest are tested again, because it also spoils the prediction
    of its neighbours.
    """
    times = problem.response.window_times
    predictor = predictor_of(problem)
    named: list[str] = []
    while len(named) < _MOST_NAMED and (worst := _worst_electrode(predictor, problem)):
        channel, errors = worst
        when = times[np.abs(errors) > np.abs(errors).max() / 2]
        size = in_microvolts(np.abs(errors).max())
        named.append(f"{problem.channels[channel]} ({size}, {in_ms(when[0], when[-1])})")
        predictor = predictor.without(channel)
    message = (
        f"No source in the brain explains how these electrodes differ from their neighbours: {listed(named)}. "
        "That is an artefact such as a decay, a bad contact, or exchanged labels. Correct the labels, set `cleaning`, "
        "or leave the electrodes out with `exclude`."
    )
    expected = "none stands out"
    return Verdict("single electrodes", listed(named) or expected, expected, message if named else "")


def _worst_electrode(predictor: Predictor, problem: Problem) -> tuple[int, np.ndarray] | None:
    """Return the electrode whose error over 30 ms stands out most, with its error at each sample.

    It returns None if no electrode stands out, or if a cortical patch explains the error better than the electrode.
    """
    response = problem.response
    data, (filters, variances) = response.data[:, response.window], predictor.filters()
    errors = filters @ data  # channels x samples
    power = ndimage.uniform_filter1d(errors**2, _LOCAL_STEPS)
    relative = power / variances.clip(1e-300)[:, None]
    field_power = ndimage.uniform_filter1d(np.sum(data**2, axis=0), _LOCAL_STEPS) / len(errors)
    with_trials = problem.noise.tests_with_trials
    noise = filtered_variances(filters, problem.noise.covariance) * (1 if with_trials else 3)

    least = _LEAST_VOLTS if with_trials else _DRIFT_VOLTS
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


def whole_field(problem: Problem) -> Verdict:
    """Find the fraction of the response's power that the electrodes fail to predict from each other, beyond the noise.

    Fewer electrodes predict each other less well, so the limit depends on what the lead field expects of this cap.
    """
    response, predictor = problem.response, predictor_of(problem)
    data, (filters, variances) = response.data[:, response.window], predictor.filters()
    errors, noise_cov = filters @ data, problem.noise.covariance
    allowance = 2 if problem.noise.tests_with_trials else 4  # times the noise, which is itself an estimate
    excess = (np.mean(errors**2, axis=1) - allowance * filtered_variances(filters, noise_cov)).clip(0)
    signal = max(np.sum(data**2) / data.shape[1] - np.trace(noise_cov), allowance / 2 * np.trace(noise_cov))
    share = excess.sum() / signal
    limit = _SLACK + _OVER_USUAL * variances.sum() / np.trace(predictor.covariance)

    over_time = np.sum(errors**2, axis=0)
    when = (
        response.window_times[over_time > over_time.max() / 2] if over_time.any() else response.window_times
    )
    worst = [problem.channels[row] for row in np.argsort(-excess)[:5]]
    message = (
        f"The field does not fit a head: the electrodes predict each other with an error of {share:.0%} of its power, "
        f"where a field from the brain leaves under {limit:.0%}. "
        f"It is worst at {listed(worst)}, from {in_ms(when[0], when[-1])}. "
        "Check that the channels' labels, order and positions are right, and that no artefact is left."
    )
    found, expected = f"{share:.1%} unpredicted", f"under {limit:.0%}"
    return Verdict("field fits a head", found, expected, message if share > limit else "")


def explained_variance(noise: Noise, to_fitted: np.ndarray, has_sources: bool) -> Verdict:
    """Compare the goodness of fit, 1 - |y - ŷ|² / |y|², with the 1 - noise / |y|² that a perfect model would reach.

    to_fitted: rank x rank; it maps the response y to the field ŷ of its sources.
    """
    data = noise.response.data[:, noise.response.window]
    total = np.sum(data**2)
    explained = 1 - np.sum((data - to_fitted @ data) ** 2) / total
    noise_share = min(np.trace(noise.covariance) * data.shape[1] / total, 1)
    least = 1 - _MOST_UNEXPLAINED - 2 * noise_share
    found = f"{max(explained, 0):.0%}, where the noise allows {1 - noise_share:.0%}"
    if least <= 0 or not has_sources:
        return Verdict.unchecked("variance explained", found, "any: there is too little response to judge")
    message = (
        f"The sources explain too little of the response: {found}. Check the channels' labels and positions, "
        "the head, and that no artefact is left; with a linear method, lower its regularisation."
    )
    return Verdict("variance explained", found, f"over {least:.0%}", message if explained < least else "")
