"""Remove decay artefacts: the slow discharge of electrodes and the slow tails of muscle twitches, of any shape.

The model is our own. It is fitted by sparse Bayesian learning (Wipf and Nagarajan 2009, NeuroImage 44, 947), with
artefact topographies in place of sources. The averages are expanded in the few time courses of `decay_shapes`,
which can fit any decay. The coefficients yₖ of time course k, one for each electrode, have the covariance

    Cₖ = Nₖ + B + β bₖ² K + wₖ² Σⱼ vⱼ fⱼ fⱼᵀ.

Nₖ is the noise. B is the brain's response, as estimated from the part of the data outside those time courses.
β bₖ² K is a slow response that lies wholly within them. The last term is the artefact: fⱼ is a single electrode or a
topography found in the gap around the pulse, and wₖ is the weight of time course k in a typical decay.

The variances vⱼ and β are estimated from the data, and the artefact's posterior mean is subtracted. The part of the
response that a decay hides is therefore predicted from the other electrodes, and is not removed with the decay.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from srcmodel.clean.artefacts.decay_shapes import Shapes
from srcmodel.clean.artefacts.response_patterns import (
    half_averages,
    minus_averages,
    outside,
    pooled_covariance,
    response_covariance,
)
from srcmodel.clean.cutting.spans import Span
from srcmodel.support.algebra import matrix_power
from srcmodel.support.windows import closed, half_open

_PASSES = 3  # each pass removes more of the decay, which improves the next estimate of the response
_STEPS = 25  # MacKay's updates have converged by then
_PENALTY = 5  # sparsity penalty: a candidate is kept if its z² is above 1 + this
# For a candidate that hardly jumps at the pulse. The best of some 60 such reaches z² = 2 ln 60 = 8 by chance.
_PENALTY_WITHOUT_JUMP = 15
_JUMP_VOLTS = 5e-6  # noise and an early response stay below this
_LEAST_DETERMINED = 0.05  # a candidate with a smaller v fᵀ C⁻¹ f is pruned
_VARIANCE_INFLATION = 150  # times the estimated variance, as no single decay has exactly the typical shape
_TOPOGRAPHY_ERROR = 0.003  # share of a topography's variance by which each electrode may deviate from it
# Before the inflation, a decay has at most the energy that its first amplitude would give over this duration.
_ONSET_SECONDS = 0.225
_MOST_RISE = 1.6  # times the first amplitude; what rises further is a response or a blink
# The first shapes hold nearly all of a small decay. They are left out of the estimate of the response, so that a
# decay that was missed is not protected as a response.
_N_LEADING_SHAPES = 3
_PULSE_SECONDS = 0.005  # until then the pulse artefact oscillates, with a topography that does not last
_BEFORE_RESPONSE_SECONDS = 0.011  # until then the cortex contributes a few microvolts at most
_BEYOND_BRAIN_VOLTS = 15e-6
_JUST_AFTER_SECONDS = 0.003


@dataclass(frozen=True, eq=False)
class Candidates:
    """The topographies that may carry a decay."""

    topographies: np.ndarray  # channels x candidates, each of about unit norm
    onsets: np.ndarray  # each one's largest amplitude in the gap and just after it, V
    earliest: np.ndarray  # the same, but only before any response can have grown


@dataclass(frozen=True, eq=False)
class Decays:
    # time courses x channels x channels: maps a trial's coefficients to those of its artefact
    removers: np.ndarray
    is_present: np.ndarray  # for each candidate


def find_decays(
    conditions: list[np.ndarray],
    shapes: Shapes,
    candidates: Candidates,
    *,
    sfreq: float,
    all_bins: np.ndarray,
    response_bins: np.ndarray,
    space: np.ndarray,
    kernel: np.ndarray,
) -> Decays:
    """Return the linear filter that estimates the decays. One filter serves all trials of all conditions.

    For time course k it is the Wiener filter Aₖ Cₖ⁻¹, where Aₖ is the artefact's part of the covariance Cₖ.

    conditions: each trials x channels x samples.
    all_bins, response_bins: samples x bins, over the whole epoch and over the times of the response.
    space: channels x rank, orthonormal. What lies outside this subspace is ignored, as another step removes it.
    kernel: K, channels x channels, the covariance of brain activity on the scalp.
    """
    time_courses, topographies = shapes.time_courses, space.T @ candidates.topographies
    halves = space.T @ half_averages(conditions)
    # For each condition, trials x rank x time courses.
    coefficients = [space.T @ (trials @ time_courses.T) for trials in conditions]
    means = np.array([each.mean(axis=0) for each in coefficients]).T  # time courses x rank x conditions
    rest_cov = pooled_covariance(
        minus_averages([space.T @ (each @ outside(time_courses, all_bins)) for each in conditions])
    )
    noise = _trial_noise(minus_averages(coefficients), rest_cov) / min(map(len, conditions))
    slow = shapes.slow_weights[:, None, None] ** 2 * (space.T @ kernel @ space) / np.trace(kernel)

    def expected_response(halves: np.ndarray, left_out: np.ndarray) -> np.ndarray:
        binned = halves @ outside(left_out, response_bins)
        return response_covariance(binned, rest_cov, sfreq=sfreq, space=space, kernel=kernel)

    response = expected_response(halves, time_courses)
    max_variances = candidates.onsets**2 * _ONSET_SECONDS * sfreq
    penalties = np.where(candidates.onsets > _JUMP_VOLTS, _PENALTY, _PENALTY_WITHOUT_JUMP)
    for _ in range(_PASSES):
        variances, beta = _estimate_variances(
            means,
            noise + response,
            slow=slow,
            topographies=topographies,
            weights=shapes.weights,
            max_variances=max_variances,
            penalties=penalties,
        )
        on_scalp = candidates.topographies * variances @ candidates.topographies.T
        on_scalp += _TOPOGRAPHY_ERROR * np.diag(candidates.topographies**2 @ variances)
        # Time courses x channels x rank.
        artefact = _VARIANCE_INFLATION * shapes.weights[:, None, None] ** 2 * on_scalp @ space
        precision = np.linalg.inv(noise + response + beta * slow + space.T @ artefact)

        # A candidate whose fitted time course rises is not a decay, and is ruled out for the next pass.
        weighted = precision @ means
        fitted = np.einsum("k,j,kjc->cjk", shapes.weights**2, variances, topographies.T @ weighted)
        sizes = np.abs(_VARIANCE_INFLATION * fitted @ time_courses).max(axis=0)  # candidates x samples
        starts = np.maximum(sizes[:, shapes.is_start].max(axis=1), candidates.earliest)
        max_variances = max_variances * (sizes.max(axis=1) <= _MOST_RISE * starts)

        removed = np.einsum("kqr,chrk->chqk", space.T @ artefact @ precision, halves @ time_courses.T)
        response = expected_response(halves - removed @ time_courses, time_courses[:_N_LEADING_SHAPES])
    return Decays(artefact @ precision @ space.T, variances > 0)


def _trial_noise(residuals: np.ndarray, rest_cov: np.ndarray) -> np.ndarray:
    """Estimate the noise covariance of one trial's coefficients, time courses x rank x rank.

    This is a shrinkage estimate. It blends the sample covariance of `residuals` (trials x rank x time courses) with
    `rest_cov`, the better estimated covariance of the noise outside those time courses. The latter is scaled by a
    median, because an artefact that varies between trials inflates a few directions. For m x n values of white
    noise with m ≥ n, the median squared singular value is about m - n / 3.
    """
    by_time_course = residuals.T
    n_many, n_few = max(by_time_course.shape[1:]), min(by_time_course.shape[1:])
    singular = np.linalg.svd(matrix_power(rest_cov, -0.5) @ by_time_course, compute_uv=False)
    levels = np.median(singular**2, axis=1) / (n_many - n_few / 3)
    scatter = by_time_course @ by_time_course.swapaxes(1, 2) / len(residuals)
    # The weights sum to a little over 1, because removing a decay that is not there costs accuracy.
    return 0.5 * levels[:, None, None] * rest_cov + 0.7 * scatter


def _estimate_variances(
    means: np.ndarray,
    background_cov: np.ndarray,
    *,
    slow: np.ndarray,
    topographies: np.ndarray,
    weights: np.ndarray,
    max_variances: np.ndarray,
    penalties: np.ndarray,
) -> tuple[np.ndarray, float]:
    """Estimate v and β by MacKay's fixed-point updates (MacKay 1992, Neural Computation 4, 415).

    We add a sparsity penalty λⱼ for each candidate, and keep v at or below `max_variances`:

        vⱼ ← vⱼ Σₖ wₖ² (fⱼᵀ Cₖ⁻¹ yₖ)² / (Σₖ wₖ² fⱼᵀ Cₖ⁻¹ fⱼ + λⱼ maxₖ wₖ² fⱼᵀ Cₖ⁻¹ fⱼ)

    At the end, vⱼ is set to zero if the data hardly determine that candidate. The measure is
    maxₖ vⱼ wₖ² fⱼᵀ Cₖ⁻¹ fⱼ, the share of its prior variance that the data remove.

    means: y, time courses x rank x conditions.
    background_cov, slow: Nₖ + B and bₖ² K, time courses x rank x rank.
    """
    n_conditions, squares = means.shape[2], weights[:, None] ** 2
    variances, beta = max_variances, float(np.sum(means**2))
    for _ in range(_STEPS):
        artefact = squares[..., None] * (topographies * variances @ topographies.T)
        inverse = np.linalg.inv(background_cov + beta * slow + artefact)
        weighted = inverse @ means
        fit = np.sum(squares * np.sum((topographies.T @ weighted) ** 2, axis=2), axis=0)
        # Time courses x candidates.
        precisions = squares * np.sum((inverse @ topographies) * topographies, axis=1)
        cost = n_conditions * precisions.sum(axis=0) + penalties * precisions.max(axis=0)
        variances = np.minimum(variances * fit / cost.clip(1e-300), max_variances)
        beta *= np.sum(weighted * (slow @ weighted)) / (n_conditions * np.sum(inverse * slow))
    determined_share = variances * precisions.max(axis=0)
    return variances * (determined_share > _LEAST_DETERMINED), beta


def decay_candidates(
    recorded: np.ndarray, times: np.ndarray, spans: tuple[Span, ...], gap: Span
) -> Candidates:
    """List the candidates: each single electrode, then each topography in the spans that is too large for a brain.

    A twitch or a spike is largest within its span, and its tail has the same topography.

    recorded: conditions x channels x samples, the averages before anything was interpolated.
    """
    n_channels, jumps_at = recorded.shape[1], partial(_jumps, recorded, times)
    start, others = min(_PULSE_SECONDS, gap.stop), [each for each in spans if each.cause != "pulse"]
    early = jumps_at(gap, start, min(_BEFORE_RESPONSE_SECONDS, gap.stop))
    whole = jumps_at(gap, start, gap.stop + _JUST_AFTER_SECONDS)
    after_others = [jumps_at(each, each.stop, each.stop + _JUST_AFTER_SECONDS) for each in others]
    # Of another pulse only the second half is used, as the topography of its first milliseconds does not last.
    within_others = [
        jumps_at(each, (each.start + each.stop) / 2 if each.cause == "other pulse" else each.start, each.stop)
        for each in others
    ]

    artefact_only = np.hstack([early, *within_others])
    axes, sizes, time_courses = np.linalg.svd(artefact_only - artefact_only.mean(axis=0), full_matrices=False)
    peaks = sizes * np.abs(time_courses).max(axis=1, initial=0) * np.abs(axes).max(axis=0)
    topographies = axes[:, peaks > _BEYOND_BRAIN_VOLTS]

    def largest(about_pulse: np.ndarray) -> np.ndarray:
        jumps = np.hstack([about_pulse, *after_others])
        at_electrodes = jumps - np.median(jumps, axis=0)
        return np.abs(np.vstack([at_electrodes, topographies.T @ jumps])).max(axis=1, initial=0)

    electrodes = np.eye(n_channels) - 1 / n_channels
    return Candidates(np.hstack([electrodes, topographies]), onsets=largest(whole), earliest=largest(early))


def _jumps(recorded: np.ndarray, times: np.ndarray, span: Span, start: float, stop: float) -> np.ndarray:
    """Return the averages from `start` to `stop`, minus their last sample before the span: channels x samples."""
    before = max(half_open(times, -np.inf, span.start).stop - 1, 0)
    return np.hstack([each[:, closed(times, start, stop)] - each[:, [before]] for each in recorded])
