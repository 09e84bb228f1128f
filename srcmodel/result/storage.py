"""The files of a result folder. docs/results.md states the format."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
import pandas as pd

from anatomy.regions.targets import Target
from srcmodel.result.csv import read_table, write_csv
from srcmodel.result.folder import SUMMARY, publish, read_summary, whole_result
from srcmodel.result.parts import (
    CleaningStep,
    check_table,
    cleaning_step,
    is_nan,
    sensor_response,
    table_columns,
)
from srcmodel.result.stored_generators import read_generators, write_generators
from srcmodel.result.stored_head import pack_head, unpack_head
from srcmodel.result.stored_regions import read_regional, write_regional
from srcmodel.support.errors import InputError, reading

if TYPE_CHECKING:
    from srcmodel.result.result import Result

FORMAT_VERSION = 6
_PLAIN_FIELDS = (
    "simulated",
    "warnings",
    "indices",
    "source_unit",
    "settings",
    "inferred",
    "inputs",
    "versions",
)
_ARRAYS = ("significant", "electrodes")
_ARRAYS_SINCE_FORMAT_2 = ("complexity_matrix", "complexity_times")
_OF_SOURCES_SINCE_FORMAT_5 = ("onset_earliest", "onset_latest", "confidence")
_TABLES = ("time_courses", "source_table", "roi_time_courses", "roi_margins")


def write_result(result: Result, folder: Path) -> dict[str, Any]:
    """Write the data files into an empty folder, and return what belongs in its summary."""
    head_facts, head_arrays = pack_head(result.head)
    np.savez(folder / "head.npz", allow_pickle=False, **head_arrays)  # coordinates hardly shrink
    rois = np.array(list(result.rois.values()))
    arrays = {name: getattr(result, name) for name in (*_ARRAYS, *_ARRAYS_SINCE_FORMAT_2)}
    np.savez_compressed(folder / "arrays.npz", allow_pickle=False, rois=rois, **arrays)
    result.sources.save(folder / "sources", verbose="error")
    result.evoked.save(folder / "response-ave.fif", verbose="error")
    for name in _TABLES:
        if (table := getattr(result, name)) is not None:
            write_csv(table, folder / f"{name}.csv", with_index=True)
    has_regions = write_regional(result, folder)
    has_generators = write_generators(result, folder)
    scalars = {name: value for name, value in result.indices.items() if not isinstance(value, list | dict)}
    pd.DataFrame([scalars]).to_csv(folder / "indices.csv", index=False)
    for name in ("scattering_bins", "reach_bins"):
        if name in result.indices:
            pd.DataFrame(result.indices[name]).to_csv(folder / f"{name}.csv", index=False)
    write_csv(result.checks.reset_index(), folder / "checks.csv")
    cleaning_facts, cleaning_arrays = pack_steps(result.cleaning)
    if result.cleaning:
        np.savez(folder / "cleaning.npz", allow_pickle=False, **cleaning_arrays)
    states = {name: f"state-{number}" for number, name in enumerate(result.states, start=1)}
    for name, part in states.items():
        publish(folder / part, partial(write_result, result.states[name]), overwrite=False)
    tables = {f"readout_{name}": table for name, table in result.readouts.items()} | (
        {"states": result.state_table} if states else {}
    )
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    if result.readouts:
        (folder / "readouts.json").write_text(
            json.dumps({name: table_columns(each) for name, each in result.readouts.items()})
        )
    return {
        "format_version": FORMAT_VERSION,
        "index_definition": result.index_definition,
        "scattering": result.scattering,
        "reach": result.reach,
        "complexity": result.complexity,
        **{name: getattr(result, name) for name in _PLAIN_FIELDS},
        "indices": {name: None if is_nan(value) else value for name, value in result.indices.items()},
        "checks": result.checks.reset_index().to_dict("records"),
        "cleaning": cleaning_facts,
        "target": vars(result.target),
        "roi_names": list(result.rois),
        "time_axis": {"tmin": float(result.sources.tmin), "sfreq": result.evoked.info["sfreq"]},
        "has_regions": has_regions,
        "has_generators": has_generators,
        "head": head_facts,
        "states": states,
        "readouts": list(result.readouts),
    }


def read_result(folder: Path, kind: type[Result]) -> Result:
    """`kind` is the class `Result`, which imports this module."""
    folder = whole_result(folder)
    if not (folder / SUMMARY).is_file():
        raise InputError(_no_result(folder))
    with reading(folder / SUMMARY, "a result's summary"):
        summary = read_summary(folder)
        if summary["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder} has format {summary['format_version']}, from a newer srcmodel. Upgrade it."
            )
        found = {name: summary[name] for name in _PLAIN_FIELDS}
        is_format_1 = summary["format_version"] == 1
        found["index_definition"] = 1 if is_format_1 else summary["index_definition"]
        found["checks"] = check_table(summary.get("checks", []))  # since format 3, as is "cleaning"
        found["target"] = Target(**summary["target"] | {"mni": tuple(summary["target"]["mni"])})
        tmin, sfreq = summary["time_axis"]["tmin"], summary["time_axis"]["sfreq"]
    with reading(folder / "head.npz", "a result's head"), np.load(folder / "head.npz") as arrays:
        found["head"] = unpack_head(summary["head"], arrays)
    with reading(folder / "arrays.npz", "a result's arrays"), np.load(folder / "arrays.npz") as arrays:
        found |= {name: arrays[name] for name in _ARRAYS + (() if is_format_1 else _ARRAYS_SINCE_FORMAT_2)}
        found["rois"] = dict(zip(summary["roi_names"], arrays["rois"], strict=True))
    # Both formats round their time axis, so it is taken from the summary.
    with reading(folder / "sources-lh.stc", "source estimates, with sources-rh.stc"):
        stored = mne.read_source_estimate(folder / "sources-lh.stc")
        vertices = [each.astype(int) for each in stored.vertices]
        found["sources"] = mne.SourceEstimate(
            stored.data.astype(np.float32), vertices, tmin, 1 / sfreq, found["head"].name
        )
    with reading(folder / "response-ave.fif", "an evoked response"):
        evoked = mne.read_evokeds(folder / "response-ave.fif", 0, verbose="error")
        found["evoked"] = sensor_response(evoked.data, evoked.info, tmin, sfreq, evoked.nave)
    if summary.get("cleaning"):
        with (
            reading(folder / "cleaning.npz", "a result's cleaning"),
            np.load(folder / "cleaning.npz") as arrays,
        ):
            found["cleaning"] = unpack_steps(summary["cleaning"], arrays, found["evoked"])
    n_rows = (found["significant"].shape[1], len(stored.data), len(stored.times), len(stored.times))
    for name, expected in zip(_TABLES, n_rows, strict=True):
        if name == "roi_margins" and "intervals" not in found["indices"]:
            found[name] = None
            continue
        with reading(folder / f"{name}.csv", "a result's table"):
            found[name] = read_table(folder / f"{name}.csv")
            if len(found[name]) != expected:
                raise ValueError("it was changed after it was written")
            if name.startswith("roi_"):
                found[name].columns = summary["roi_names"]
    lacking = [name for name in _OF_SOURCES_SINCE_FORMAT_5 if name not in found["source_table"]]
    found["source_table"][lacking] = np.nan
    if summary.get("has_regions"):  # since format 4
        found |= read_regional(
            folder, found["source_table"], found["evoked"], found["roi_time_courses"].index
        )
    if summary.get("has_generators"):  # since format 6
        found |= read_generators(folder, found["roi_time_courses"].index)
        if found["indices"]["apparent_speed"] is None:  # JSON has no NaN
            found["indices"]["apparent_speed"] = np.nan
    if summary["readouts"]:
        found["readouts"] = read_readouts(folder)
    states = {
        name: read_result(folder / f"state-{number}", kind)
        for number, name in enumerate(summary["states"], start=1)
    }
    return kind(**found, states=states)


def read_readouts(folder: Path) -> dict[str, pd.DataFrame]:
    """Of a result that has any."""
    with reading(path := folder / "readouts.json", "a result's readouts"):
        return {name: pd.DataFrame(columns) for name, columns in json.loads(path.read_bytes()).items()}


def _no_result(folder: Path) -> str:
    """Says where the results are, if the folder is a study's or the demo's, or is a file of a result."""
    if inside := sorted(folder.glob(f"recordings/[!.]*/{SUMMARY}")):
        return (
            f"{folder} is a study. Give the folder of one of its {len(inside)} recordings, as in "
            f"{inside[0].parent}. For the whole study, open its report.html or use `load_study`."
        )
    near = [*folder.parent.glob(SUMMARY), *sorted(folder.glob(f"[!.]*/{SUMMARY}"))]
    example = f", as in {near[0].parent}" if near else ""
    return f"{folder} holds no result ({SUMMARY} is missing). Give the folder that a run wrote{example}."


def pack_steps(steps: Sequence[CleaningStep]) -> tuple[list[dict[str, Any]], dict[str, np.ndarray]]:
    facts = [{"name": each.name, "channels": each.channels, "trials": each.trials} for each in steps]
    arrays = {}
    for number, each in enumerate(steps, start=1):
        arrays[f"averages_{number}"] = np.array([each.before.data, each.after.data], np.float32)
        arrays[f"topographies_{number}"] = each.topographies
    return facts, arrays


def unpack_steps(
    facts: list[dict[str, Any]], arrays: Mapping[str, np.ndarray], like: mne.Evoked
) -> list[CleaningStep]:
    return [
        cleaning_step(
            each["name"],
            list(arrays[f"averages_{number}"]),
            like,
            arrays[f"topographies_{number}"],
            channels=each["channels"],
            trials=each["trials"],
        )
        for number, each in enumerate(facts, start=1)
    ]
