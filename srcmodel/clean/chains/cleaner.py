"""Run a chain's spatial steps, drop the bad trials, and keep what each step removed."""

from dataclasses import dataclass, replace

import numpy as np

from anatomy.electrodes.positions import name_key
from srcmodel.clean.artefacts.rejection import bad_trials, outlier_trials
from srcmodel.clean.chains.by_name import Chain
from srcmodel.clean.chains.trials import Removal, Step, Trials
from srcmodel.clean.cutting.recordings import Averages, History
from srcmodel.clean.cutting.spans import Span, merged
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
    """Runs a chain on its own copy of the trials, so that the caller can free theirs before `run` is called."""

    def __init__(
        self, recordings: list[Recording], history: History, model: ForwardModel, *, seed: int, notes: Notes
    ) -> None:
        first, are_outliers = recordings[0], [outlier_trials(each.data) for each in recordings]
        trials = np.array(
            [
                each.data[row]
                for each, is_outlier in zip(recordings, are_outliers, strict=True)
                for row in np.flatnonzero(~is_outlier)
            ]
        )
        conditions = np.split(trials, np.cumsum([np.sum(~each) for each in are_outliers])[:-1])
        earlier = np.array(list(map(Averages.like, history.averages, recordings)))
        self._recordings = list(map(_with_trials, recordings, conditions, [~each for each in are_outliers]))
        self._notes = notes
        self._n_given = [len(each.data) for each in recordings]
        self._model, self._bad_channels, self._with_holes = model, history.bad_channels, history.with_holes
        self._averages = np.array([*earlier[0], first.data.mean(axis=0)])  # recorded, interpolated, filtered
        self._outliers = first.trial_numbers[are_outliers[0]].tolist()
        self._trials = Trials(
            data=trials,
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
            positions=model.electrodes_mni305,
            seed=seed,
            operator=np.eye(len(model.gain)),
        )

    def run(self, chain: Chain) -> Cleaned:
        trials = self._trials
        trials.data -= trials.data[..., trials.before].mean(axis=2, keepdims=True)
        self._averages -= self._averages[..., trials.before].mean(axis=2, keepdims=True)
        recorded, interpolated, filtered = self._averages
        trials.steps += [
            Step("bridging", recorded, interpolated, Removal(trials=self._with_holes)),
            Step("band-pass" if chain.recipe.band else "trend and mains", interpolated, filtered),
            Step("bad channels", filtered, filtered, Removal(channels=self._bad_channels)),
            Step("wild trials", filtered, trials.active_average(), Removal(trials=self._outliers)),
        ]
        if chain.spatial_steps:
            trials.apply(np.eye(len(trials.channels)) - 1 / len(trials.channels))
            self._notes.add(chain.spatial_steps(trials))
        recordings = self._without_bad_trials()
        n_dropped = [n - each.nave for n, each in zip(self._n_given, recordings, strict=True)]
        self._notes.infer(bad_trials_found=n_dropped)
        return Cleaned(
            recordings=recordings,
            model=self._model.filtered(trials.operator),
            spans=merged(trials.spans, trials.sfreq),
            steps=tuple(trials.steps),
        )

    def _without_bad_trials(self) -> list[Recording]:
        """Drop the bad trials. The good ones are moved up within the same array, which avoids copying them all."""
        trials, cleaned = self._trials, []
        are_bad = [bad_trials(each.data) for each in self._recordings]
        for recording, is_bad in zip(self._recordings, are_bad, strict=True):
            (kept,) = np.nonzero(~is_bad)
            for new_row, row in enumerate(kept):
                recording.data[new_row] = recording.data[row]
            cleaned.append(_with_trials(recording, recording.data[: len(kept)], ~is_bad))
        dropped = self._recordings[0].trial_numbers[are_bad[0]].tolist()
        trials.steps.append(
            Step("bad trials", trials.steps[-1].after, cleaned[0].data.mean(axis=0), Removal(trials=dropped))
        )
        return cleaned


def _with_trials(recording: Recording, trials: np.ndarray, is_kept: np.ndarray) -> Recording:
    table = None if recording.metadata is None else recording.metadata[is_kept]
    return replace(recording, data=trials, nave=len(trials), metadata=table)
