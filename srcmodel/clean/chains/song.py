"""The spatial steps of the default chain: decay, muscle and eye artefacts, then sensor noise (SOUND).

It has the steps of Song et al. 2023 (Brain Topography 37, 19), but differs in how each is done.
"""

import numpy as np

from srcmodel.clean.artefacts.decay import decay_candidates, find_decays
from srcmodel.clean.artefacts.decay_shapes import decay_shapes
from srcmodel.clean.artefacts.eyes import ocular_topographies
from srcmodel.clean.artefacts.muscle import ANY_DECAY, EDGE_ONLY, FastArtefacts, fast_artefacts
from srcmodel.clean.artefacts.response_patterns import (
    binning,
    half_averages,
    minus_averages,
    pooled_covariance,
    response_covariance,
)
from srcmodel.clean.artefacts.spatial_filters import focused_kernel, referenced_complement, sound, ssp_sir
from srcmodel.clean.chains.trials import Trials
from srcmodel.clean.cutting.spans import Span
from srcmodel.clean.cutting.survey import MARGIN_SECONDS
from srcmodel.clean.cutting.transients import find_transients
from srcmodel.support.remarks import Remarks
from srcmodel.support.windows import half_open

_MOST_LASTING = 5  # components removed from the whole epoch, each lowering the rank; muscles produce fewer
_MOST_TAILS = 3  # muscles
_TWITCH_SECONDS = 0.02  # after the gap; this part may be artefact, so the response is not estimated from it
_RESPONSE_SECONDS = 0.4
_LONGEST_LEFTOVER_SECONDS = 0.03  # a longer transient is left for the checks to report
_ATTACHED_SECONDS = 0.008


def clean(trials: Trials) -> Remarks:
    """Clean the trials in place. Twitches and blinks are found first, so that they are not mistaken for decays."""
    facts, warnings = {}, []
    saturated = np.eye(len(trials.channels))[:, trials.saturated]
    with trials.step("decay") as removal:
        fast = _find_fast(trials, ignoring=saturated, decays=ANY_DECAY)
        eyes = _find_eyes(trials, first=trials.first_after + fast.n_samples)
        removal.channels, tails = _remove_decays(
            trials, ignoring=np.hstack([saturated, fast.topographies, eyes])
        )
        removal.topographies = tails
    facts["decay_channels"] = len(removal.channels)

    with trials.step("saturation") as removal:
        removal.channels = np.array(trials.channels)[trials.saturated].tolist()
        _project_out(trials, saturated)
    if removal.channels:
        warnings.append(
            f"{', '.join(removal.channels)} stayed at the amplifier's limit after the pulse (saturation), and "
            "were interpolated from the other electrodes. Sources beneath them are localised less accurately."
        )

    with trials.step("muscle and ringing") as removal:
        lasting, brief = _remove_fast(trials, fast, saturated=saturated, tails=tails)
        removal.topographies = np.hstack([lasting, brief])
    facts["muscle_components"] = removal.topographies.shape[1]

    with trials.step("eyes") as removal:
        removal.topographies = _find_eyes(trials, first=0)
        if removal.topographies.size:
            _project_out(trials, np.hstack([saturated, lasting, removal.topographies]))
    facts["ocular_components"] = removal.topographies.shape[1]

    with trials.step("further bridging"):
        _interpolate_leftovers(trials)

    with trials.step("sensor noise"):
        step = 1 + len(trials.data) // 40
        # The average is subtracted, so that the response does not count as noise.
        residuals = [each[::step] - each.mean(axis=0) for each in trials.conditions]
        samples = np.hstack([*np.concatenate(residuals)])
        trials.apply(sound(np.cov(samples), trials.operator @ trials.gain))
    return Remarks(facts, tuple(warnings))


def _project_out(trials: Trials, topographies: np.ndarray) -> np.ndarray:
    """Remove the topographies from all samples and from the lead field by SSP-SIR, and return the filter."""
    if not topographies.size:
        return np.eye(len(topographies))
    average = trials.active_average() @ _response_bins(trials, trials.first_after)
    projector = ssp_sir(topographies, focused_kernel(topographies, average, trials.gain, trials.kernel))
    trials.apply(projector)
    return projector


def _find_fast(trials: Trials, *, ignoring: np.ndarray, decays: tuple[float, ...]) -> FastArtefacts:
    """Find the fast artefacts, and extend the gap over the samples that cannot be cleaned of them."""
    fewest = min(len(each) for each in trials.conditions)
    found = fast_artefacts(
        trials.averages()[..., trials.unbroken],
        trials.data[:200, :, trials.before] / np.sqrt(fewest),
        decays=decays,
        sfreq=trials.sfreq,
        space=referenced_complement(ignoring),
        kernel=trials.kernel,
    )
    trials.start_later(found.n_lost)
    return found


def _find_eyes(trials: Trials, *, first: int) -> np.ndarray:
    """Find the ocular topographies in the baseline and in the samples from `first` on."""
    is_used = ~trials.is_interpolated
    is_used[trials.first_after : first] = False
    return ocular_topographies(
        trials.conditions,
        is_used=is_used,
        sfreq=trials.sfreq,
        positions=trials.positions,
        space=referenced_complement(np.empty((len(trials.channels), 0))),
        kernel=trials.kernel,
    )


def _remove_decays(trials: Trials, *, ignoring: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Subtract the decays. Return the electrodes that had one, and the topographies (channels x count) with a tail."""
    starts = [
        trials.gap.stop,
        *(each.stop for each in trials.spans if each.cause in ("other pulse", "spike")),
    ]
    shapes = decay_shapes(trials.times, starts, trials.is_interpolated)
    candidates = decay_candidates(trials.recorded, trials.times, trials.spans, trials.gap)
    decays = find_decays(
        trials.conditions,
        shapes,
        candidates,
        sfreq=trials.sfreq,
        all_bins=binning(~trials.is_interpolated, trials.sfreq),
        response_bins=_response_bins(trials, trials.first_after + round(_TWITCH_SECONDS * trials.sfreq)),
        space=referenced_complement(ignoring),
        kernel=trials.kernel,
    )
    if decays.is_present.any():
        for trial in trials.data:
            coefficients = np.einsum("kcd,dk->ck", decays.removers, trial @ shapes.time_courses.T)
            trial -= coefficients @ shapes.time_courses
        trials.reinterpolate()
    of_electrodes, of_topographies = np.split(decays.is_present, [len(trials.channels)])
    tails = candidates.topographies[:, len(trials.channels) :]
    return np.array(trials.channels)[of_electrodes].tolist(), tails[:, of_topographies]


def _remove_fast(
    trials: Trials, fast: FastArtefacts, *, saturated: np.ndarray, tails: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Remove the fast artefacts. Return the topographies removed throughout, and those removed only at the start."""
    is_few = fast.topographies.shape[1] <= _MOST_LASTING  # more mean ringing that differs by channel
    lasting = fast.topographies if is_few else saturated[:, :0]
    removed = np.hstack([saturated, lasting])
    projector = _project_out(trials, removed)
    if is_few:  # a short twitch shows only once the decays are gone
        fast = _find_fast(trials, ignoring=removed, decays=EDGE_ONLY)
    brief = fast.topographies
    if brief.size or lasting.size:  # then a muscle that left a tail has probably twitched too
        brief = np.hstack([brief, tails[:, :_MOST_TAILS]])
    if brief.size:
        early = slice(trials.first_after, trials.first_after + fast.n_samples)
        predictor = ssp_sir(np.hstack([removed, brief]), _later_covariance(trials, early.stop))
        trials.data[..., early] = projector @ predictor @ trials.data[..., early]
    if brief.size or removed.size:
        trials.reinterpolate()
    return lasting, brief


def _interpolate_leftovers(trials: Trials) -> None:
    """Interpolate over the transients that cleaning left in an average. The gap is extended over one close to it."""
    for event in (each for average in trials.averages() for each in find_transients(average, trials.sfreq)):
        start, stop = (trials.times[event.samples][[0, -1]] + [-MARGIN_SECONDS, MARGIN_SECONDS]).tolist()
        if stop - start < _LONGEST_LEFTOVER_SECONDS and stop > trials.gap.stop:
            is_attached = start < trials.gap.stop + _ATTACHED_SECONDS
            span = Span(
                trials.gap.start if is_attached else round(start, 6),
                round(stop, 6),
                "pulse" if is_attached else "spike",
            )
            trials.spans = (*trials.spans, span)
    trials.reinterpolate()


def _later_covariance(trials: Trials, first: int) -> np.ndarray:
    """Return the covariance, channels x channels, of the response and the noise from sample `first` on.

    It serves as the prior for the earlier samples, which probably have the same topographies.
    """
    binned = [each @ _response_bins(trials, first) for each in trials.conditions]
    if not binned[0].size:
        return trials.kernel
    identity = np.eye(len(trials.channels))
    noise = pooled_covariance(minus_averages(binned))
    response = response_covariance(
        half_averages(binned), noise, sfreq=trials.sfreq, space=identity, kernel=trials.kernel
    )
    return response + noise * binned[0].shape[2] / len(binned[0])


def _response_bins(trials: Trials, first: int) -> np.ndarray:
    is_used = ~trials.is_interpolated
    is_used[:first] = is_used[half_open(trials.times, _RESPONSE_SECONDS, np.inf)] = False
    return binning(is_used, trials.sfreq)
