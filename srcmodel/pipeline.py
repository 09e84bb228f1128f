"""One recording from data to result, stage by stage."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from anatomy.errors import InputError
from anatomy.head import Head
from anatomy.sources import SourceGrid
from data_fetchers.products import head_checksum
from srcmodel.analysis import Analysis
from srcmodel.api import Result
from srcmodel.clean.response import Response, prepare
from srcmodel.clean.time_grid import grid_times
from srcmodel.extensions import apply_rule, read_out, split_by_state
from srcmodel.indices.collect import measure_all
from srcmodel.indices.lempel_ziv import MOST_CELLS
from srcmodel.intake import Inputs, Intake, Montage, take_in
from srcmodel.inverse.estimate import source_activity
from srcmodel.model.forward import Trans
from srcmodel.model.places import source_distances
from srcmodel.notes import Notes
from srcmodel.read.conditions import Data
from srcmodel.registry import STATE_RULES
from srcmodel.result.provenance import versions
from srcmodel.result.record import INDEX_DEFINITION, sensor_response, storable
from srcmodel.settings.schema import Settings, chosen_settings
from srcmodel.uncertainty import check_resampling, resample

_MOST_EPOCH_CELLS = 500_000_000  # 2 GB of source estimate


def analyze(
    data: Data,
    target: str | Path | Sequence[float] | None = None,
    head: Head | str | Path | None = None,
    forward: mne.Forward | str | Path | None = None,
    method: str | None = None,
    sham: Data | None = None,
    mask: str | Sequence[str] | None = None,
    preset: Settings | str | None = None,
    noise_cov: mne.Covariance | str | Path | None = None,
    trans: Trans | None = None,
    *,
    electrodes: Montage | None = None,
    **settings: Any,
) -> Result:
    """Find the sources of a TMS-evoked response and measure how far and how richly it spreads.

    data, sham: Raw, Epochs, Evoked or a file. They are not changed.
    target: SMA (the default), AG, mPFC, M1, MNI152 millimetres, or a Localite or Brainsight file.
    head: from `freesurfer_head`, or the subject's folder; by default the template.
    forward: your own forward on that head's cortex, instead of ours.
    preset: gaggioni2018, song2023, casali2013, or the `Settings` to start from.
    noise_cov: of single trials, as in MNE; by default estimated from the data.
    trans: head to MRI; by default fitted by fiducials and scalp.
    electrodes: a montage or a file of positions; by default the recording's, or the template cap's.
    method, mask, **settings: any field of `Settings`.
    """
    chosen = chosen_settings(preset, {"target": target, "method": method, "mask": mask, **settings})
    notes = Notes()
    if target is None and not isinstance(preset, Settings):
        notes.warn(f"No `target` was given, so distances are measured from {chosen.target}.")
    return result_of(
        take_in(Inputs(data, sham, head, forward, noise_cov, trans, electrodes), chosen, notes), notes
    )


def clean_recording(
    data: Data,
    *,
    sham: Data | None = None,
    head: Head | str | Path | None = None,
    trans: Trans | None = None,
    electrodes: Montage | None = None,
    **settings: Any,
) -> mne.EpochsArray:
    """The trials as `analyze` cleans them, with the events "active" and, if there is one, "sham".

    Give `analyze` the original rather than these: only then does the lead field get the exact same filters.
    """
    chosen = chosen_settings(settings.pop("preset", None), settings)
    chosen = replace(chosen, cleaning=chosen.cleaning or chosen.raw_cleaning)
    intake = take_in(Inputs(data, sham, head, None, None, trans, electrodes), chosen, Notes())
    first, names = intake.recordings[0], ("active", "sham")[: len(intake.recordings)]
    codes = np.repeat(np.arange(len(names)) + 1, [len(each.data) for each in intake.recordings])
    tables = [each.metadata for each in intake.recordings if each.metadata is not None]
    return mne.EpochsArray(
        np.concatenate([each.data for each in intake.recordings]),
        first.info,
        np.column_stack([np.arange(len(codes)) * len(first.times), 0 * codes, codes]),
        first.times[0],
        {name: code for code, name in enumerate(names, start=1)},
        metadata=pd.concat(tables, ignore_index=True) if len(tables) == len(names) else None,
        verbose="error",
    )


def result_of(intake: Intake, notes: Notes) -> Result:
    """The result of all trials, with those of its states. Uses up the intake's recordings."""
    settings, states = intake.settings, {}
    if settings.split_by:
        for name, recordings in split_by_state(intake.recordings, intake.sources, settings, notes).items():
            own = Notes(notes.inferred | {"state": name}, list(notes.warnings), is_silent=True)
            states[name] = _one_result(
                replace(intake, recordings=recordings, settings=replace(settings, readouts=())), own
            )
    # The report shows how the trials were told apart.
    rules = [name for name in STATE_RULES if name in (*settings.readouts, settings.split_by)]
    tables = {
        name: apply_rule(name, intake.recordings[0], intake.sources["recording"], settings) for name in rules
    }
    result = _one_result(intake, notes)
    return replace(
        result,
        states=states,
        readouts={name: storable(each) for name, each in tables.items()} | result.readouts,
    )


def _one_result(intake: Intake, notes: Notes) -> Result:
    model, places, chosen, info = intake.model, intake.places, intake.settings, intake.recordings[0].info
    head, grid = model.head, model.grid
    response = prepare(intake.recordings, intake.covariance, chosen, notes)
    wanted = [name for name in chosen.readouts if name not in STATE_RULES]
    recordings = list(intake.recordings) if wanted else []
    intake.recordings.clear()
    _check_size(response, len(grid.vertices))
    check_resampling(response, chosen)
    analysis = Analysis(model, places, source_distances(head, grid, places.target, chosen.distance), chosen)
    findings, solution = analysis.find(response, notes)
    measures = measure_all(findings)
    activity, unit = source_activity(solution, response, chosen)
    courses = analysis.roi_courses(activity)
    margins = None
    if chosen.resamples:
        uncertainty, margins = resample(analysis, response, measures.scalars, courses, solution.is_adaptive)
        measures.scalars |= uncertainty

    tables = {}
    if wanted:
        filters = pd.DataFrame(analysis.roi_weights @ solution.kernel, list(places.rois))
        tables = read_out(wanted, recordings, response.basis, filters, intake.sources["recording"], chosen)

    def roi_table(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values.T, pd.Index(response.times, name="time"), list(places.rois))

    tmin, nave = float(response.times[0]), response.conditions[0].nave
    return Result(
        sources=mne.SourceEstimate(activity, grid.by_hemisphere, tmin, 1 / response.sfreq, head.name),
        source_unit=unit,
        significant=findings.significant,
        indices=measures.scalars,
        time_courses=pd.DataFrame(measures.over_time, pd.Index(findings.times, name="time")),
        source_table=_source_table(head, grid, analysis.distances, places.mask).assign(**measures.by_source),
        roi_time_courses=roi_table(courses),
        roi_margins=None if margins is None else roi_table(margins),
        evoked=sensor_response(response.basis @ response.data, model.sensors, tmin, response.sfreq, nave),
        head=head,
        target=places.target,
        rois=places.rois,
        electrodes=model.electrodes,
        settings=chosen.as_record(),
        inferred=notes.inferred,
        warnings=notes.warnings,
        inputs=intake.checksums | {"head": {"name": head.name, "sha256": head_checksum(head)}},
        versions=versions(),
        readouts={name: storable(table) for name, table in tables.items()},
        simulated="simulated" in (info["description"] or "").casefold(),
        complexity_matrix=findings.complexity_matrix,
        complexity_times=findings.complexity_times,
        index_definition=INDEX_DEFINITION,
    )


def _check_size(response: Response, n_sources: int) -> None:
    for part, times, most in (
        ("epoch", response.times, _MOST_EPOCH_CELLS),
        ("response window", response.times[response.window], MOST_CELLS),
        ("response window, on ReC's time grid,", grid_times(*response.window_edges), MOST_CELLS),
    ):
        if n_sources * len(times) > most:
            raise InputError(
                f"The {part} has {len(times):,} samples; the limit with {n_sources} sources is "
                f"{most // n_sources:,}. Crop or resample the recording."
            )


def _source_table(head: Head, grid: SourceGrid, distances: np.ndarray, mask: np.ndarray) -> pd.DataFrame:
    columns = {
        "hemisphere": np.where(grid.side, "rh", "lh"),
        "vertex": np.concatenate(grid.by_hemisphere).astype(int),
        **dict(zip(("mni_x", "mni_y", "mni_z"), head.to_mni(grid.positions).T, strict=True)),
        "area": grid.areas,
        "in_mask": mask[grid.vertices],
        "distance": distances,
    }
    return pd.DataFrame(columns).rename_axis("source")
