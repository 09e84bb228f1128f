"""Gather what the stages returned into a result."""

import mne
import numpy as np
import pandas as pd

from data_fetchers.products import head_checksum
from srcmodel.checks.evidence import Verdict
from srcmodel.clean.chains.trials import Step
from srcmodel.indices.findings import INDEX_DEFINITION, Measures
from srcmodel.pipeline.generator_tables import GeneratorTables
from srcmodel.pipeline.regional import Regional
from srcmodel.pipeline.setup import Setup
from srcmodel.pipeline.sources import Sources
from srcmodel.pipeline.structure import Structure
from srcmodel.pipeline.uncertainty import Uncertainty
from srcmodel.regions.generators import apparent_speed
from srcmodel.result.parts import CleaningStep, check_table, cleaning_step, sensor_response
from srcmodel.result.provenance import versions
from srcmodel.result.result import Result
from srcmodel.support.remarks import Remarks


def assemble(
    setup: Setup,
    sources: Sources,
    measures: Measures,
    *,
    tables: GeneratorTables,
    regional: Regional,
    structure: Structure,
    connections: pd.DataFrame | None,
    verdicts: list[Verdict],
    uncertainty: Uncertainty | None,
    readouts: dict[str, pd.DataFrame],
    remarks: Remarks,
) -> Result:
    model, places, findings = setup.model, setup.places, sources.findings
    head, response = model.head, findings.response
    tmin, sfreq = float(response.times[0]), response.sfreq
    description = setup.opened.originals["recording"].info["description"] or ""
    evoked = sensor_response(
        response.basis @ response.data, model.sensors, tmin, sfreq, nave=response.conditions[0].nave
    )
    fitted = response.basis @ sources.solution.to_fitted(sources.problem.gain) @ response.data
    speed = {"apparent_speed": apparent_speed(tables.generators)}

    def roi_table(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values.T, pd.Index(response.times, name="time"), list(places.rois))

    return Result(
        sources=mne.SourceEstimate(sources.activity, model.grid.by_hemisphere, tmin, 1 / sfreq, head.name),
        source_unit=sources.unit,
        significant=findings.significant,
        indices=measures.scalars | speed | structure.indices | (uncertainty.indices if uncertainty else {}),
        time_courses=pd.DataFrame(measures.over_time, pd.Index(findings.times, name="time")),
        source_table=tables.sources,
        generators=tables.generators,
        generator_time_courses=tables.courses,
        roi_time_courses=roi_table(sources.roi_courses),
        roi_margins=roi_table(uncertainty.roi_margins) if uncertainty else None,
        evoked=evoked,
        head=head,
        target=places.target,
        rois=places.rois,
        electrodes=model.electrodes,
        settings=setup.settings.as_record(),
        inferred=dict(remarks.facts),
        warnings=list(remarks.warnings),
        inputs=setup.opened.checksums | {"head": {"name": head.name, "sha256": head_checksum(head)}},
        versions=versions(),
        readouts=readouts,
        simulated="simulated" in description.casefold(),
        complexity_matrix=findings.complexity_matrix,
        complexity_times=findings.complexity_times,
        index_definition=INDEX_DEFINITION,
        checks=check_table([_check_row(each) for each in verdicts]),
        cleaning=[_stored_step(each, evoked) for each in setup.steps],
        regions=structure.regions,
        streamlines=structure.streamlines,
        region_time_courses=regional.courses,
        target_time_course=regional.target_course,
        natural_frequencies=regional.natural_frequencies,
        phase_locking=regional.phase_locking,
        connections=connections,
        fitted=sensor_response(fitted, model.sensors, tmin, sfreq, evoked.nave),
    )


def _check_row(verdict: Verdict) -> dict[str, object]:
    return {
        "check": verdict.name,
        "kind": verdict.kind,
        "passed": verdict.passed,
        "found": verdict.found,
        "expected": verdict.expected,
        "message": verdict.message,
    }


def _stored_step(step: Step, like: mne.Evoked) -> CleaningStep:
    averages = [each - each.mean(axis=0) for each in (step.before, step.after)]
    removal = step.removal
    topographies = np.empty((len(step.before), 0)) if removal.topographies is None else removal.topographies
    return cleaning_step(
        step.name, averages, like, topographies, channels=removal.channels, trials=removal.trials
    )
