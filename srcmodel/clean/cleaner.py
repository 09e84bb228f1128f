"""Run a chain's spatial steps, drop the bad trials, and keep what each step removed."""

from dataclasses import dataclass, replace

import numpy as np
from nibabel.affines import apply_affine

from anatomy.electrodes import name_key
from srcmodel.clean.bench import Bench
from srcmodel.clean.bridging import Span, merged
from srcmodel.clean.chains import Chain
from srcmodel.clean.rejection import bad_trials
from srcmodel.clean.steps import Removal, Step
from srcmodel.clean.trials import History
from srcmodel.model.forward import ForwardModel
from srcmodel.read.recording import Recording
from srcmodel.support.notes import Notes


@dataclass(frozen=True, eq=False)
class Cleaned:
    recordings: list[Recording]
    model: ForwardModel  # with the same spatial filters
    spans: tuple[Span, ...]
    steps: tuple[Step, ...]


class Cleaner:
    """It has its own copy of the trials, so the caller can let go of theirs before it runs."""

    def __init__(
        self, recordings: list[Recording], history: History, model: ForwardModel, *, seed: int, notes: Notes
    ) -> None:
        first, trials = recordings[0], np.concatenate([each.data for each in recordings])
        conditions = np.split(trials, np.cumsum([len(each.data) for each in recordings])[:-1])
        earlier = np.array([each.like(own) for each, own in zip(history.averages, recordings, strict=True)])
        self._recordings = [replace(each, data=own) for each, own in zip(recordings, conditions, strict=True)]
        self._model, self._earlier, self._bad_channels = model, earlier, history.bad_channels
        self._bench = Bench(
            trials=trials,
            conditions=conditions,
            recorded=earlier[:, 0] - earlier[:, 0].mean(axis=1, keepdims=True),
            channels=first.info["ch_names"],
            saturated=np.isin(
                list(map(name_key, first.info["ch_names"])), list(map(name_key, history.saturated))
            ),
            times=first.times,
            sfreq=first.info["sfreq"],
            spans=history.spans,
            gain=model.gain - model.gain.mean(axis=0),
            kernel=model.kernel,
            places=apply_affine(model.head.to_mni305, model.electrodes),
            seed=seed,
            notes=notes,
            operator=np.eye(len(model.gain)),
        )

    def run(self, chain: Chain) -> Cleaned:
        bench = self._bench
        bench.trials -= bench.trials[..., bench.before].mean(axis=2, keepdims=True)
        self._earlier -= self._earlier[..., bench.before].mean(axis=-1, keepdims=True)
        (recorded, bridged), filtered = self._earlier[0], bench.averages[0]
        bench.steps += [
            Step("bridging", recorded, bridged),
            Step("band-pass" if chain.recipe.band else "trend and mains", bridged, filtered),
            Step("bad channels", filtered, filtered, Removal(channels=self._bad_channels)),
        ]
        if chain.spatial_steps:
            bench.apply(np.eye(len(bench.channels)) - 1 / len(bench.channels))
            chain.spatial_steps(bench)
        return Cleaned(
            recordings=self._without_bad_trials(),
            model=self._model.filtered(bench.operator),
            spans=merged(bench.spans, 1.5 / bench.sfreq),
            steps=tuple(bench.steps),
        )

    def _without_bad_trials(self) -> list[Recording]:
        """The good ones are moved up within the bench's own array, which spares a copy of them all."""
        bench, cleaned = self._bench, []
        before, are_bad = bench.averages[0], [bad_trials(each.data) for each in self._recordings]
        for recording, is_bad in zip(self._recordings, are_bad, strict=True):
            (kept,), table = np.nonzero(~is_bad), recording.metadata
            for place, row in enumerate(kept):
                recording.data[place] = recording.data[row]
            table = None if table is None else table.iloc[kept]
            cleaned.append(
                replace(recording, data=recording.data[: len(kept)], nave=len(kept), metadata=table)
            )
        dropped = self._recordings[0].trial_numbers[are_bad[0]].tolist()
        bench.steps.append(Step("bad trials", before, cleaned[0].data.mean(axis=0), Removal(trials=dropped)))
        bench.notes.infer(bad_trials_found=[int(each.sum()) for each in are_bad])
        return cleaned
