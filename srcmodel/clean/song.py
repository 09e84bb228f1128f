"""The default chain's spatial steps, after Song et al. 2023: decay, muscle, eyes, and SOUND."""

import numpy as np

from srcmodel.clean import spatial
from srcmodel.clean.bench import Bench
from srcmodel.clean.bridging import Span
from srcmodel.clean.decay import find_decays
from srcmodel.clean.decay_shapes import decay_shapes
from srcmodel.clean.eyes import ocular_topographies
from srcmodel.clean.gap_fields import decay_candidates
from srcmodel.clean.muscle import ANY_DECAY, EDGE_ONLY, FastArtefacts, fast_artefacts
from srcmodel.clean.seen import binning, half_averages, pooled_covariance, response_covariance
from srcmodel.clean.survey import MARGIN_SECONDS
from srcmodel.clean.transients import find_transients
from srcmodel.support.windows import half_open

_MOST_LASTING = 5  # components removed throughout, each at the cost of a dimension; muscles make fewer
_MOST_TAILS = 3  # muscles
_TWITCH_SECONDS = 0.02  # after the gap; what shows there may be artefact, and vouches for nothing
_RESPONSE_SECONDS = 0.4
_LONGEST_LEFTOVER_SECONDS = 0.03  # a longer one is left for the checks to name
_ATTACHED_SECONDS = 0.008


def clean(bench: Bench) -> None:
    """Twitches and blinks are looked for first, so that they are not taken for electrodes' decays."""
    held = np.eye(len(bench.channels))[:, bench.saturated]
    with bench.step("decay") as removal:
        fast = _find_fast(bench, ignoring=held, decays=ANY_DECAY)
        eyes = _find_eyes(bench, first=bench.first_after + fast.n_samples)
        removal.channels, tails = _remove_decays(bench, ignoring=np.hstack([held, fast.topographies, eyes]))
        removal.topographies = tails
    bench.notes.infer(decay_channels=len(removal.channels))

    with bench.step("saturation") as removal:
        removal.channels = np.array(bench.channels)[bench.saturated].tolist()
        _project_out(bench, held)
    if removal.channels:
        bench.notes.warn(
            f"{', '.join(removal.channels)} stayed at the amplifier's limit after the pulse (saturation), and "
            "were rebuilt from the other electrodes. Sources beneath them are placed less well."
        )

    with bench.step("muscle and ringing") as removal:
        lasting, brief = _remove_fast(bench, fast, held=held, tails=tails)
        removal.topographies = np.hstack([lasting, brief])
    bench.notes.infer(muscle_components=removal.topographies.shape[1])

    with bench.step("eyes") as removal:
        removal.topographies = _find_eyes(bench, first=0)
        if removal.topographies.size:
            _project_out(bench, np.hstack([held, lasting, removal.topographies]))
    bench.notes.infer(ocular_components=removal.topographies.shape[1])

    with bench.step("further bridging"):
        _bridge_leftovers(bench)

    with bench.step("sensor noise"):
        step = 1 + len(bench.trials) // 40
        residuals = [each[::step] - each.mean(axis=0) for each in bench.conditions]  # a response is no noise
        samples = np.hstack([*np.concatenate(residuals)])
        bench.apply(spatial.sound(np.cov(samples), bench.operator @ bench.gain))


def _project_out(bench: Bench, topographies: np.ndarray) -> np.ndarray:
    """From all samples, and from the lead field. Returns the matrix."""
    if not topographies.size:
        return np.eye(len(topographies))
    average = bench.averages[0] @ _response_bins(bench, bench.first_after)
    projector = spatial.ssp_sir(
        topographies, spatial.focused_kernel(topographies, average, bench.gain, bench.kernel)
    )
    bench.apply(projector)
    return projector


def _find_fast(bench: Bench, *, ignoring: np.ndarray, decays: tuple[float, ...]) -> FastArtefacts:
    fewest = min(len(each) for each in bench.conditions)
    found = fast_artefacts(
        bench.averages[..., bench.unbroken],
        bench.trials[:200, :, bench.before] / np.sqrt(fewest),
        decays=decays,
        sfreq=bench.sfreq,
        space=spatial.referenced_complement(ignoring),
        kernel=bench.kernel,
    )
    bench.start_later(found.n_lost)
    return found


def _find_eyes(bench: Bench, *, first: int) -> np.ndarray:
    """From the baseline and from this sample on."""
    is_used = ~bench.is_bridged
    is_used[bench.first_after : first] = False
    return ocular_topographies(
        bench.conditions,
        is_used=is_used,
        sfreq=bench.sfreq,
        places=bench.places,
        space=spatial.referenced_complement(np.empty((len(bench.channels), 0))),
        kernel=bench.kernel,
    )


def _remove_decays(bench: Bench, *, ignoring: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Returns the electrodes that had one, and the fields (channels x count) that had a tail."""
    starts = [bench.gap.stop, *(each.stop for each in bench.spans if each.cause in ("other pulse", "spike"))]
    shapes, candidates = decay_shapes(bench.times, starts, bench.is_bridged), decay_candidates(bench)
    decays = find_decays(
        bench.conditions,
        shapes,
        candidates,
        sfreq=bench.sfreq,
        all_bins=binning(~bench.is_bridged, bench.sfreq),
        response_bins=_response_bins(bench, bench.first_after + round(_TWITCH_SECONDS * bench.sfreq)),
        space=spatial.referenced_complement(ignoring),
        kernel=bench.kernel,
    )
    for trial in bench.trials:
        trial -= np.einsum("kcd,dk->ck", decays.removers, trial @ shapes.courses.T) @ shapes.courses
    bench.rebridge()
    of_electrodes, of_fields = np.split(decays.is_present, [len(bench.channels)])
    return np.array(bench.channels)[of_electrodes].tolist(), candidates.fields[:, len(bench.channels) :][
        :, of_fields
    ]


def _remove_fast(
    bench: Bench, fast: FastArtefacts, *, held: np.ndarray, tails: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the topographies that were removed throughout, and those removed from the first samples only."""
    is_few = (
        fast.topographies.shape[1] <= _MOST_LASTING
    )  # or else ringing that differs from channel to channel
    lasting = fast.topographies if is_few else held[:, :0]
    gone = np.hstack([held, lasting])
    projector = _project_out(bench, gone)
    if is_few:  # a short twitch shows only once the decays are gone
        fast = _find_fast(bench, ignoring=gone, decays=EDGE_ONLY)
    brief = fast.topographies
    if brief.size or lasting.size:  # then what had a tail has probably twitched too
        brief = np.hstack([brief, tails[:, :_MOST_TAILS]])
    if brief.size:
        early = slice(bench.first_after, bench.first_after + fast.n_samples)
        predictor = spatial.ssp_sir(np.hstack([gone, brief]), _later_covariance(bench, early.stop))
        bench.trials[..., early] = projector @ predictor @ bench.trials[..., early]
    bench.rebridge()
    return lasting, brief


def _bridge_leftovers(bench: Bench) -> None:
    """What is still sudden in an average could not be cleaned. If it follows the gap closely, the gap takes it in."""
    for event in (each for average in bench.averages for each in find_transients(average, bench.sfreq)):
        start, stop = (bench.times[event.samples][[0, -1]] + [-MARGIN_SECONDS, MARGIN_SECONDS]).tolist()
        if stop - start < _LONGEST_LEFTOVER_SECONDS and stop > bench.gap.stop:
            is_attached = start < bench.gap.stop + _ATTACHED_SECONDS
            span = Span(
                bench.gap.start if is_attached else round(start, 6),
                round(stop, 6),
                "pulse" if is_attached else "spike",
            )
            bench.spans = (*bench.spans, span)
    bench.rebridge()


def _later_covariance(bench: Bench, first: int) -> np.ndarray:
    """Channels x channels, of response and noise from this sample on. Their fields are likely before it too."""
    binned = [each @ _response_bins(bench, first) for each in bench.conditions]
    if not binned[0].size:
        return bench.kernel
    identity = np.eye(len(bench.channels))
    noise = pooled_covariance(np.concatenate([each - each.mean(axis=0) for each in binned]))
    response = response_covariance(
        half_averages(binned), noise, sfreq=bench.sfreq, space=identity, kernel=bench.kernel
    )
    return response + noise * binned[0].shape[2] / len(binned[0])


def _response_bins(bench: Bench, first: int) -> np.ndarray:
    is_used = ~bench.is_bridged
    is_used[:first] = is_used[half_open(bench.times, _RESPONSE_SECONDS, np.inf)] = False
    return binning(is_used, bench.sfreq)
