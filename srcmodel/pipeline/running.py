"""Run the stages for one recording: once for each of its states, and once for all its trials together."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from srcmodel.pipeline.differences import Analysed, differences_between
from srcmodel.pipeline.inputs import Inputs
from srcmodel.pipeline.readout_tables import rule_tables
from srcmodel.pipeline.session import Session
from srcmodel.pipeline.setup import Setup
from srcmodel.pipeline.stages import analyse_response, read_model_and_clean, response_of
from srcmodel.pipeline.states import matched_trials, state_labels
from srcmodel.read.recording import Recording
from srcmodel.response.preparation import shared_basis
from srcmodel.result.parts import of_state, storable
from srcmodel.result.result import Result
from srcmodel.settings.settings import Settings
from srcmodel.support.notes import Notes
from srcmodel.support.remarks import Remarks


def run_stages(inputs: Inputs, settings: Settings, notes: Notes, session: Session | None = None) -> Result:
    """Return the result of all trials, which holds a result for each state."""
    setup, recordings = read_model_and_clean(inputs, settings, notes, session)
    if len(recordings[0].data) > 1:
        notes.infer(trials_available=len(recordings[0].data))
    if settings.most_trials is not None:
        rng = np.random.default_rng(settings.seed)
        recordings = [each.drawn(settings.most_trials, rng) for each in recordings]

    originals = setup.opened.originals
    rules = rule_tables(recordings[0], originals["recording"], setup.settings)
    labels = state_labels(recordings, originals, rules, setup.settings)
    trials_by_state, remarks = matched_trials(labels, setup.settings)
    notes.add(remarks)
    groups = pd.factorize(labels[0])[0] if labels else np.zeros(len(recordings[0].data), int)
    states = {name: State(setup, recordings, rules, trials) for name, trials in trials_by_state.items()}
    pooled = State(setup, recordings, rules)
    del recordings  # `with_states` frees the trials as soon as the response holds them
    return with_states(pooled, states, groups, notes)


@dataclass(eq=False)
class State:
    """The trials of one analysis, which are either those of a state or all together."""

    setup: Setup
    recordings: list[Recording]
    rules: dict[str, pd.DataFrame]  # the tables of the state rules, for all trials of `recordings`
    rows: list[np.ndarray] | None = None  # of each recording, if the state has only some of its trials

    def taken(self) -> list[Recording]:
        """Hand over the state's trials. It keeps no reference to them, so that their memory can be freed."""
        recordings, self.recordings = self.recordings, []
        if self.rows is None:
            return recordings
        return [each.subset(rows) for each, rows in zip(recordings, self.rows, strict=True)]


def with_states(pooled: State, states: dict[str, State], groups: np.ndarray, notes: Notes) -> Result:
    """Analyse each state and then all trials together. Exactly two states are also compared with each other.

    groups: for each active trial of `pooled`, a number that is the same for the trials of one state.
    """
    setup, are_compared = pooled.setup, len(states) == 2
    basis = None
    if are_compared:
        states = {name: State(each.setup, each.taken(), each.rules) for name, each in states.items()}
        # Each state may have lost other components. A rank that the user sets is that of all trials together.
        parts = [pooled] if setup.settings.rank else states.values()
        recordings = [recording for each in parts for recording in each.recordings]
        basis = shared_basis(recordings, setup.windows, setup.settings.rank, setup.covariance)
        del recordings

    results, compared = {}, []
    for name, state in states.items():
        analysed = _analysed_state(name, state, basis, notes.silent_copy())
        results[name] = analysed.result
        if are_compared:
            compared.append(analysed)

    metadata = pooled.recordings[0].metadata
    response = response_of(setup, pooled.taken(), basis, notes)
    whole = analyse_response(setup, response, metadata, groups, notes, is_state=False)
    notes.add(_remarks_on_states(results, whole.result))
    differences = None
    if are_compared:
        first, second = compared
        differences = differences_between(first, second, whole, setup.layout, setup.settings)
    return replace(
        whole.result,
        states=results,
        differences=differences,
        readouts=pooled.rules | whole.result.readouts,
        warnings=list(notes.for_result().warnings),
    )


def _remarks_on_states(states: dict[str, Result], pooled: Result) -> Remarks:
    """Collect the warnings that a state gives and the pooled trials do not. A state's own log shows nothing."""
    warnings = [
        of_state(name, message)
        for name, state in states.items()
        for message in state.warnings
        if message not in pooled.warnings
    ]
    return Remarks(warnings=tuple(warnings))


def _analysed_state(name: str, state: State, basis: np.ndarray | None, notes: Notes) -> Analysed:
    """`notes` is a log of the state's own."""
    notes.infer(state=name)
    recordings = state.taken()
    response, numbers = response_of(state.setup, recordings, basis, notes), recordings[0].trial_numbers
    one_group = np.zeros(len(numbers), int)
    analysed = analyse_response(
        state.setup, response, recordings[0].metadata, one_group, notes, is_state=True
    )
    rules = {rule: storable(table[table["trial"].isin(numbers)]) for rule, table in state.rules.items()}
    # All trials were cleaned together, so the record of the cleaning is kept only in the pooled result.
    result = replace(analysed.result, cleaning=[], readouts=rules | analysed.result.readouts)
    return replace(analysed, result=result)
