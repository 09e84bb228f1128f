"""The papers' cleaning chains. Active and sham trials go through each step together."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from nibabel.affines import apply_affine

from anatomy.electrodes import check_names, template_cap
from srcmodel.clean import spatial
from srcmodel.clean.components import independent_components
from srcmodel.clean.decay import remove_decay
from srcmodel.clean.rejection import bad_channels, bad_trials
from srcmodel.clean.segments import Recipe, band_pass, bridge
from srcmodel.model.forward import ForwardModel
from srcmodel.read.recording import Recording
from srcmodel.settings.schema import Settings
from srcmodel.support.notes import Notes
from srcmodel.support.windows import half_open

_EARLY_SECONDS = 0.035  # after the interpolation, where muscle and decay are


@dataclass(eq=False)
class Bench:
    """A copy of the trials, which the steps change in place, and the product of the spatial filters applied so far."""

    trials: np.ndarray
    times: np.ndarray
    sfreq: float
    gap: tuple[float, float]
    gain: np.ndarray  # average-referenced
    places: np.ndarray  # MNI305
    seed: int
    notes: Notes
    operator: np.ndarray

    @property
    def before(self) -> slice:
        return half_open(self.times, -0.5, self.gap[0])

    @property
    def early(self) -> slice:
        return half_open(self.times, self.gap[1] + 1.5 / self.sfreq, self.gap[1] + _EARLY_SECONDS)

    def apply(self, matrix: np.ndarray) -> None:
        for trial in self.trials:
            trial[:] = matrix @ trial
        self.operator = matrix @ self.operator

    def rebridge(self) -> None:
        """Across the gap again, now that its edge is clean."""
        bridge(self.trials, self.before.stop, self.early.start - 1, round(0.004 * self.sfreq))


def _song(bench: Bench) -> None:
    """Decay fit, ocular topographies from FastICA, then SSP-SIR and SOUND."""
    decay = remove_decay(bench.trials, bench.times, bench.early.start, bench.gain)
    bench.apply(np.eye(len(decay)) - 1 / len(decay))
    bench.rebridge()
    muscle = spatial.muscle_topographies(bench.trials[:200], bench.sfreq, bench.early, bench.before)
    components = independent_components(bench.trials, bench.seed)
    ocular = components.topographies[:, components.are_ocular(bench.places)]
    # What the exponentials missed would pass for a response. It lies in their channels, or along their topography.
    decaying = np.eye(len(decay))[:, decay != 0] if np.sum(decay != 0) <= len(decay) // 10 else decay[:, None]
    unwanted = np.column_stack([muscle, ocular, decaying - decaying.mean(axis=0)])
    bench.apply(spatial.ssp_sir(unwanted, bench.gain))
    samples = np.hstack([*bench.trials[:: 1 + len(bench.trials) // 40]])
    bench.apply(spatial.sound(np.cov(samples), bench.operator @ bench.gain))
    bench.notes.infer(
        decay_channels=int(np.sum(decay != 0)),
        muscle_components=muscle.shape[1],
        ocular_components=ocular.shape[1],
    )


def _noreika(bench: Bench) -> None:
    """One round of ICA for decay and twitch, a band-pass, and a second round for the rest."""
    bench.apply(np.eye(len(bench.gain)) - 1 / len(bench.gain))
    first = independent_components(bench.trials, bench.seed)
    large = first.are_early_and_large(bench.trials.mean(axis=0), bench.early)
    bench.apply(first.removing(large))
    bench.rebridge()
    for trial in bench.trials:
        trial[:] = band_pass(trial, bench.sfreq, (1, 80))
    second = independent_components(bench.trials, bench.seed)
    rest = (
        second.are_ocular(bench.places)
        | second.are_one_electrode()
        | second.are_early_and_large(bench.trials.mean(axis=0), bench.early)
    )
    bench.apply(second.removing(rest))
    bench.notes.infer(components_removed=[int(large.sum()), int(rest.sum())])


@dataclass(frozen=True)
class Chain:
    name: str
    recipe: Recipe  # along time
    steps: Callable[[Bench], None] | None = None  # across channels


CHAINS = {
    chain.name: chain
    for chain in (
        Chain("song", Recipe((-0.004, 0.017), is_cubic=True, trend_order=3), _song),
        Chain("noreika", Recipe((-0.002, 0.015), is_cubic=False, trend_order=0), _noreika),
        Chain("gaggioni", Recipe((-0.002, 0.01), is_cubic=True, trend_order=0, band=(1, 80))),
        Chain("minimal", Recipe((-0.002, 0.01), is_cubic=True, trend_order=0)),
    )
}


def chosen_chain(settings: Settings, *, is_continuous: bool) -> Chain | None:
    """With the gap that the settings ask for. Epochs and averages count as clean unless `cleaning` is set."""
    name = settings.cleaning or (settings.raw_cleaning if is_continuous else None)
    if name is None:
        return None
    chain = CHAINS[name]
    return replace(chain, recipe=replace(chain.recipe, gap=settings.pulse_window or chain.recipe.gap))


def clear_of_gap(settings: Settings, gap: tuple[float, float]) -> Settings:
    """With the baseline and the window outside what is interpolated."""
    start, stop = settings.baseline_window
    baseline = (
        start if settings.baseline else max(start, settings.epoch[0]),
        min(stop, round(gap[0] - 0.001, 6)),
    )
    return replace(settings, window=(max(settings.window[0], gap[1]), settings.window[1]), baseline=baseline)


def find_bad_channels(recordings: list[Recording], gap: tuple[float, float]) -> list[str]:
    names, before = np.array(recordings[0].info["ch_names"]), half_open(recordings[0].times, -0.5, gap[0])
    places = template_cap(tuple(names)).points
    is_bad = np.any([bad_channels(each.data[:100, :, before], places) for each in recordings], axis=0)
    check_names(names[~is_bad].tolist())
    return names[is_bad].tolist()


class Cleaner:
    """One run of a chain's spatial steps. It has its own copy of the trials, so the caller can let go of theirs."""

    def __init__(
        self, recordings: list[Recording], model: ForwardModel, chain: Chain, *, seed: int, notes: Notes
    ) -> None:
        first, trials = recordings[0], np.concatenate([each.data for each in recordings])
        parts = np.split(trials, np.cumsum([len(each.data) for each in recordings])[:-1])
        self._recordings = [replace(each, data=own) for each, own in zip(recordings, parts, strict=True)]
        self._model, self._chain = model, chain
        self._bench = Bench(
            trials=trials,
            times=first.times,
            sfreq=first.info["sfreq"],
            gap=chain.recipe.gap,
            gain=model.gain - model.gain.mean(axis=0),
            places=apply_affine(model.head.to_mni305, model.electrodes),
            seed=seed,
            notes=notes,
            operator=np.eye(len(model.gain)),
        )

    def run(self) -> tuple[list[Recording], ForwardModel]:
        """The cleaned recordings without their bad trials, and the model with the same spatial filters."""
        bench = self._bench
        bench.trials -= bench.trials[..., bench.before].mean(axis=2, keepdims=True)
        if self._chain.steps:
            self._chain.steps(bench)
        cleaned = [_good_trials(each) for each in self._recordings]
        n_bad = [old.nave - new.nave for old, new in zip(self._recordings, cleaned, strict=True)]
        bench.notes.infer(bad_trials_found=n_bad)
        return cleaned, self._model.filtered(bench.operator)


def _good_trials(recording: Recording) -> Recording:
    """They are moved up within the bench's own array, which spares a copy of them all."""
    trials = recording.data
    kept = np.flatnonzero(~bad_trials(trials))
    for place, row in enumerate(kept):
        trials[place] = trials[row]
    metadata = None if recording.metadata is None else recording.metadata.iloc[kept]
    return replace(recording, data=trials[: len(kept)], nave=len(kept), metadata=metadata)
