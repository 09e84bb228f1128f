"""The default chain's spatial steps, after Song et al. 2023: decay, muscle, eyes, and SOUND."""

import numpy as np

from srcmodel.clean.artefacts.decay import decay_candidates, find_decays
from srcmodel.clean.artefacts.decay_shapes import decay_shapes
from srcmodel.clean.artefacts.eyes import ocular_topographies
from srcmodel.clean.artefacts.muscle import ANY_DECAY, EDGE_ONLY, FastArtefacts, fast_artefacts
from srcmodel.clean.artefacts.response_patterns import (
    binning,
    half_averages,
    less_averages,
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

_MOST_LASTING = 5  # components removed throughout, each at the cost of a dimension; muscles make fewer
_MOST_TAILS = 3  # muscles
_TWITCH_SECONDS = 0.02  # after the gap; what shows there may be artefact, and vouches for nothing
_RESPONSE_SECONDS = 0.4
_LONGEST_LEFTOVER_SECONDS = 0.03  # a longer one is left for the checks to name
_ATTACHED_SECONDS = 0.008


def clean(trials: Trials) -> Remarks:
    """Twitches and blinks are looked for first, so that they are not taken for electrodes' decays."""
    facts, warnings = {}, []
    held = np.eye(len(trials.channels))[:, trials.saturated]
    with trials.step("decay") as removal:
        fast = _find_fast(trials, ignoring=held, decays=ANY_DECAY)
        eyes = _find_eyes(trials, first=trials.first_after + fast.n_samples)
        removal.channels, tails = _remove_decays(trials, ignoring=np.hstack([held, fast.topographies, eyes]))
        removal.topographies = tails
    facts["decay_channels"] = len(removal.channels)

    with trials.step("saturation") as removal:
        removal.channels = np.array(trials.channels)[trials.saturated].tolist()
        _project_out(trials, held)
    if removal.channels:
        warnings.append(
            f"{', '.join(removal.channels)} stayed at the amplifier's limit after the pulse (saturation), and "
            "were rebuilt from the other electrodes. Sources beneath them are placed less well."
        )

    with trials.step("muscle and ringing") as removal:
        lasting, brief = _remove_fast(trials, fast, held=held, tails=tails)
        removal.topographies = np.hstack([lasting, brief])
    facts["muscle_components"] = removal.topographies.shape[1]

    with trials.step("eyes") as removal:
        removal.topographies = _find_eyes(trials, first=0)
        if removal.topographies.size:
            _project_out(trials, np.hstack([held, lasting, removal.topographies]))
    facts["ocular_components"] = removal.topographies.shape[1]

    with trials.step("further bridging"):
        _bridge_leftovers(trials)

    with trials.step("sensor noise"):
        step = 1 + len(trials.data) // 40
        residuals = [each[::step] - each.mean(axis=0) for each in trials.conditions]  # a response is no noise
        samples = np.hstack([*np.concatenate(residuals)])
        trials.apply(sound(np.cov(samples), trials.operator @ trials.gain))
    return Remarks(facts, tuple(warnings))


def _project_out(trials: Trials, topographies: np.ndarray) -> np.ndarray:
    """From all samples, and from the lead field. Returns the matrix."""
    if not topographies.size:
        return np.eye(len(topographies))
    average = trials.active_average() @ _response_bins(trials, trials.first_after)
    projector = ssp_sir(topographies, focused_kernel(topographies, average, trials.gain, trials.kernel))
    trials.apply(projector)
    return projector


def _find_fast(trials: Trials, *, ignoring: np.ndarray, decays: tuple[float, ...]) -> FastArtefacts:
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
    """From the baseline and from this sample on."""
    is_used = ~trials.is_bridged
    is_used[trials.first_after : first] = False
    return ocular_topographies(
        trials.conditions,
        is_used=is_used,
        sfreq=trials.sfreq,
        places=trials.places,
        space=referenced_complement(np.empty((len(trials.channels), 0))),
        kernel=trials.kernel,
    )


def _remove_decays(trials: Trials, *, ignoring: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Returns the electrodes that had one, and the fields (channels x count) that had a tail."""
    starts = [
        trials.gap.stop,
        *(each.stop for each in trials.spans if each.cause in ("other pulse", "spike")),
    ]
    shapes = decay_shapes(trials.times, starts, trials.is_bridged)
    candidates = decay_candidates(trials.recorded, trials.times, trials.spans, trials.gap)
    decays = find_decays(
        trials.conditions,
        shapes,
        candidates,
        sfreq=trials.sfreq,
        all_bins=binning(~trials.is_bridged, trials.sfreq),
        response_bins=_response_bins(trials, trials.first_after + round(_TWITCH_SECONDS * trials.sfreq)),
        space=referenced_complement(ignoring),
        kernel=trials.kernel,
    )
    if decays.is_present.any():
        for trial in trials.data:
            trial -= np.einsum("kcd,dk->ck", decays.removers, trial @ shapes.courses.T) @ shapes.courses
        trials.rebridge()
    of_electrodes, of_fields = np.split(decays.is_present, [len(trials.channels)])
    tails = candidates.fields[:, len(trials.channels) :]
    return np.array(trials.channels)[of_electrodes].tolist(), tails[:, of_fields]


def _remove_fast(
    trials: Trials, fast: FastArtefacts, *, held: np.ndarray, tails: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the topographies that were removed throughout, and those removed from the first samples only."""
    is_few = fast.topographies.shape[1] <= _MOST_LASTING  # or else ringing that differs between channels
    lasting = fast.topographies if is_few else held[:, :0]
    gone = np.hstack([held, lasting])
    projector = _project_out(trials, gone)
    if is_few:  # a short twitch shows only once the decays are gone
        fast = _find_fast(trials, ignoring=gone, decays=EDGE_ONLY)
    brief = fast.topographies
    if brief.size or lasting.size:  # then what had a tail has probably twitched too
        brief = np.hstack([brief, tails[:, :_MOST_TAILS]])
    if brief.size:
        early = slice(trials.first_after, trials.first_after + fast.n_samples)
        predictor = ssp_sir(np.hstack([gone, brief]), _later_covariance(trials, early.stop))
        trials.data[..., early] = projector @ predictor @ trials.data[..., early]
    if brief.size or gone.size:
        trials.rebridge()
    return lasting, brief


def _bridge_leftovers(trials: Trials) -> None:
    """What is still sudden in an average could not be cleaned. If it follows the gap closely, the gap takes it in."""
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
    trials.rebridge()


def _later_covariance(trials: Trials, first: int) -> np.ndarray:
    """Channels x channels, of response and noise from this sample on. Their fields are likely before it too."""
    binned = [each @ _response_bins(trials, first) for each in trials.conditions]
    if not binned[0].size:
        return trials.kernel
    identity = np.eye(len(trials.channels))
    noise = pooled_covariance(less_averages(binned))
    response = response_covariance(
        half_averages(binned), noise, sfreq=trials.sfreq, space=identity, kernel=trials.kernel
    )
    return response + noise * binned[0].shape[2] / len(binned[0])


def _response_bins(trials: Trials, first: int) -> np.ndarray:
    is_used = ~trials.is_bridged
    is_used[:first] = is_used[half_open(trials.times, _RESPONSE_SECONDS, np.inf)] = False
    return binning(is_used, trials.sfreq)
