"""One recording from data to result, stage by stage."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from data_fetchers.products import GeodesicDistances
from srcmodel.clean.chains.by_name import chosen_chain, remarks_on_spans
from srcmodel.clean.chains.cleaner import Cleaned, Cleaner
from srcmodel.indices.collect import measure_all
from srcmodel.model.forward import forward_model
from srcmodel.model.heads import given_head, scaled_template
from srcmodel.model.places import find_places, find_target
from srcmodel.model.wiring import ready_connectome, traced_connectome
from srcmodel.pipeline.assembly import assemble
from srcmodel.pipeline.checking import remarks_on_verdicts, verdicts_on
from srcmodel.pipeline.connectivity import find_connections, refuse_unusable
from srcmodel.pipeline.generator_tables import generator_tables
from srcmodel.pipeline.inputs import Inputs, as_recordings, open_inputs
from srcmodel.pipeline.limits import refuse_impossible
from srcmodel.pipeline.readout_tables import readout_tables, rule_tables
from srcmodel.pipeline.regional import find_regions
from srcmodel.pipeline.session import Alone, Joint, Session
from srcmodel.pipeline.setup import Setup
from srcmodel.pipeline.sources import find_sources
from srcmodel.pipeline.states import split_by_state, state_numbers
from srcmodel.pipeline.structure import find_structure
from srcmodel.pipeline.uncertainty import resample
from srcmodel.read.recording import Recording
from srcmodel.read.screening import screen_values
from srcmodel.response.evoked import Response
from srcmodel.response.preparation import prepare, remarks_on
from srcmodel.result.parts import of_state, storable
from srcmodel.result.result import Result
from srcmodel.settings.settings import Settings
from srcmodel.support.notes import Notes
from srcmodel.support.remarks import Remarks
from srcmodel.support.threads import one_blas_thread


def run_stages(inputs: Inputs, settings: Settings, notes: Notes, session: Session | None = None) -> Result:
    """The result of all trials, with those of its states."""
    setup, recordings = read_model_and_clean(inputs, settings, notes, session)
    recordings = _drawn(recordings, settings, notes)
    rules = rule_tables(setup, recordings[0])
    states = {
        name: _state_result(name, setup, own, rules, notes)
        for name, own in split_by_state(setup, recordings, rules, notes)
    }
    response, trials = _response(setup, recordings, notes), recordings[0].metadata
    groups = state_numbers(setup, recordings[0], rules)
    del recordings  # the response holds the trials from here on
    result = _result(setup, response, trials, groups, notes, is_state=False)
    notes.add(_remarks_on_states(states, result))
    warnings = list(notes.for_result().warnings)
    return replace(result, states=states, readouts=rules | result.readouts, warnings=warnings)


def _remarks_on_states(states: dict[str, Result], pooled: Result) -> Remarks:
    """The warnings of each state that all trials together do not give. A state's own log is silent."""
    warnings = [
        of_state(name, message)
        for name, state in states.items()
        for message in state.warnings
        if message not in pooled.warnings
    ]
    return Remarks(warnings=tuple(warnings))


def read_model_and_clean(
    inputs: Inputs, settings: Settings, notes: Notes, session: Session | None = None
) -> tuple[Setup, list[Recording]]:
    """Trials are cut before the lead field is made, which needs their good channels, and cleaned with it after."""
    head = given_head(inputs.head)
    target = find_target(head, settings, notes)  # first, as a wrong name should not cost a long read
    from_target = GeodesicDistances(head, target.vertex)
    needs_geodesics = settings.distance != "euclidean" or settings.connectome
    if needs_geodesics and inputs.forward is None:
        from_target.start_on_new_head()
    places = find_places(head, settings, notes, target)
    connectome = ready_connectome(head, places.parcels, settings, notes)

    opened = open_inputs(inputs, settings, notes)
    chain = chosen_chain(settings, is_continuous=opened.is_continuous)
    joint = Joint.of(session, opened, notes) if session and chain else Alone(opened.originals)
    recordings, history = as_recordings(replace(opened, originals=joint.originals), chain, settings, notes)

    if settings.scale_template:
        head = scaled_template(head, recordings[0].info)
        places = find_places(head, settings, notes)
        from_target = GeodesicDistances(head, places.target.vertex)
    notes.add(Remarks(head.inferred, head.warnings))
    if settings.connectome and connectome is None:
        path, checksum = Path(settings.connectome).expanduser(), opened.checksums["connectome"]["sha256"]
        connectome = traced_connectome(path, checksum, head, places.parcels, notes)
    model = forward_model(
        recordings[0].info,
        head,
        given=opened.forward,
        trans=inputs.trans,
        has_axes=bool(settings.electrode_axes),
        notes=notes,
    )
    places.check_not_empty(model.grid.vertices)
    if needs_geodesics:  # on a known head, the target may still be new
        from_target.start(model.grid.vertices)

    if chain:
        recordings, history = joint.merged(recordings, history)
        cleaner = Cleaner(recordings, history, model, seed=settings.seed, notes=notes)
        del recordings  # the cleaner has its copy
        cleaned = joint.own_part(cleaner.run(chain), notes)
    else:
        cleaned = Cleaned(recordings, model, history.spans, steps=())
    notes.add(remarks_on_spans(cleaned.spans, chain, settings))
    return Setup.of(opened, cleaned, places, from_target, connectome, settings, notes), cleaned.recordings


def _drawn(recordings: list[Recording], settings: Settings, notes: Notes) -> list[Recording]:
    """No more than `most_trials` of each."""
    if len(recordings[0].data) > 1:
        notes.infer(trials_available=len(recordings[0].data))
    if (most := settings.most_trials) is None:
        return recordings
    rng = np.random.default_rng(settings.seed)
    return [each.subset(np.sort(rng.permutation(len(each.data))[:most])) for each in recordings]


def _response(setup: Setup, recordings: list[Recording], notes: Notes) -> Response:
    for recording in recordings:
        notes.add(screen_values(recording, setup.windows))
    response = prepare(recordings, setup.windows, setup.settings, setup.covariance)
    notes.add(remarks_on(response, setup.settings))
    return response


@one_blas_thread()
def _result(
    setup: Setup,
    response: Response,
    trials: pd.DataFrame | None,
    groups: np.ndarray,
    notes: Notes,
    *,
    is_state: bool,
) -> Result:
    """`groups` numbers each active trial's state."""
    refuse_impossible(response, len(setup.in_mask), setup.settings)
    refuse_unusable(response, setup.settings)
    sources = find_sources(setup, response)
    measures = measure_all(sources.findings)
    tables = generator_tables(setup, sources, measures)
    verdicts = verdicts_on(setup, sources, tables.generators)
    notes.add(sources.remarks + Remarks(warnings=measures.warnings))
    regional = find_regions(setup, sources, tables)
    structure = find_structure(setup, sources, regional.table, notes)
    connections = find_connections(setup, sources, regional.table, groups, notes)
    readouts = readout_tables(setup, sources, trials, is_state=is_state, notes=notes)
    notes.add(remarks_on_verdicts(verdicts))
    return assemble(
        setup,
        sources,
        measures,
        tables=tables,
        regional=regional,
        structure=structure,
        connections=connections,
        verdicts=verdicts,
        uncertainty=resample(setup, sources, measures) if setup.settings.resamples else None,
        readouts=readouts,
        remarks=notes.for_result(),
    )


def _state_result(
    name: str, setup: Setup, recordings: list[Recording], rules: dict[str, pd.DataFrame], notes: Notes
) -> Result:
    own, numbers = notes.silent_copy(), recordings[0].trial_numbers
    own.infer(state=name)
    response, alike = _response(setup, recordings, own), np.zeros(len(numbers), int)
    result = _result(setup, response, recordings[0].metadata, alike, own, is_state=True)
    own_rules = {rule: storable(table[table["trial"].isin(numbers)]) for rule, table in rules.items()}
    # All trials were cleaned together, and the whole result keeps that.
    return replace(result, cleaning=[], readouts=own_rules | result.readouts)
