"""The group's figures, and the study's report.html."""

import json
import shutil
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from srcmodel.report.html import Drawing, save_figures, write_page
from srcmodel.report.maps import unit_for_display
from srcmodel.result.folder import drafted
from srcmodel.statistics import mixed_model
from srcmodel.study.group import MANIFEST, GroupMaps, Study, common_grid, failed_check_names, our_column
from srcmodel.support.cache import content_key, file_checksum
from srcmodel.support.errors import InputError
from srcmodel.support.progress import counted
from srcmodel.support.windows import half_open, in_ms, time_bins
from viz.brain_mesh import BrainMesh, brain_mesh
from viz.movie import frames, write_movie
from viz.overlay import Scale
from viz.panels import brain_grid
from viz.plots import course_grid
from viz.sequence import Sequence3D
from viz.views import named_views

_MOST_TARGETS = 8
_QUALITY = ("signal_to_noise", "n_trials", "n_channels", "rank", "field_amplitude")
_OUTLYING = 3.5  # robust z of the logarithm


def quality_flags(table: pd.DataFrame) -> pd.Series:
    """For each row, its failed checks, and the measures of quality in which it stands far from the other recordings."""
    flags = failed_check_names(table).map(lambda names: f"failed: {names}; " if names else "")
    for name in (each for each in _QUALITY if each in table):
        logs = np.log(table[name].astype(float))
        z = (logs - logs.median()) / max(1.4826 * (logs - logs.median()).abs().median(), 0.08)
        flags[z < -_OUTLYING] += f"low {name}; "
        if name == "field_amplitude":
            flags[z > _OUTLYING] += f"high {name}; "
    return flags.str.removesuffix("; ")


def write_study_report(
    study: Study, factors: Sequence[str], movies: bool, more: dict[str, pd.DataFrame] | None = None
) -> None:
    """Does nothing if nothing has changed. `more` holds further tables by their titles."""
    mark, stamp = (
        content_key(file_checksum(study.folder / MANIFEST), factors, movies, list(more or ())),
        study.folder / "group/state.json",
    )
    if (
        stamp.is_file()
        and (study.folder / "report.html").is_file()
        and json.loads(stamp.read_text())["mark"] == mark
    ):
        return
    whole = study.table[study.table["trial_state"] == ""] if "trial_state" in study.table else study.table
    warnings = list(study.failures["error"])
    tables: dict[str, pd.DataFrame] = {}
    reach = our_column("reach", json.loads((study.folder / MANIFEST).read_bytes())["factors"])
    outcomes = ("scattering", reach, "complexity", "complexity_rate")
    for outcome in outcomes if factors and "scattering" in whole else ():
        try:
            model = mixed_model(
                study.table[study.table["trial_state"] != ""] if "trial_state" in factors else whole,
                outcome,
                factors,
            )
        except InputError as error:
            warnings.append(str(error))
            continue
        counts = f"{model.n_observations} rows, {model.n_dropped} missing; between-within degrees of freedom"
        tables |= {
            f"Mixed model of {outcome} ({counts})": model.effects.reset_index(),
            f"Tukey contrasts of {outcome}": model.contrasts,
        }

    with drafted(study.folder / "report.html", overwrite=True) as page:
        (group := page.with_name("group")).mkdir()
        shown, failures = save_figures(_group_drawings(study, whole, group, movies, warnings), group)
        kind = "Simulated study" if study.simulated else "Study"
        title = f"{kind} of {whole['subject'].nunique()} subjects, {len(whole)} recordings"
        rows = whole.assign(flags=quality_flags(whole), reach=whole.get(reach)).to_dict("records")
        for row in rows:
            row["page"] = (
                "report.html" if (study.folder / row["folder"] / "report.html").is_file() else "summary.json"
            )
        write_page(
            page,
            "study.html",
            title=title,
            warnings=warnings + failures,
            rows=rows,
            figures=shown,
            tables=tables | (more or {}),
        )
        (group / "state.json").write_text(
            json.dumps({"mark": mark, "files": [path.name for path in group.iterdir()]})
        )
        _replace_group(group, stamp)


def _replace_group(draft: Path, stamp: Path) -> None:
    """Only what the last report wrote is removed."""
    stamp.parent.mkdir(exist_ok=True)
    old = json.loads(stamp.read_text())["files"] if stamp.is_file() else []
    for path in stamp.parent.iterdir():
        if path.name in old or path == stamp:
            path.unlink()
    for path in sorted(draft.iterdir(), key=lambda each: each.name == stamp.name):
        shutil.move(path, stamp.parent / path.name)


def _group_drawings(
    study: Study, whole: pd.DataFrame, folder: Path, movies: bool, warnings: list[str]
) -> dict[str, Drawing]:
    targets = list(dict.fromkeys(whole.loc[whole["error"] == "", "target"]))
    if len(targets) > _MOST_TARGETS:
        warnings.append(
            "Targets differ from row to row, so there are no group maps. "
            "Use `Study.group_maps` with a column that names the site."
        )
        return {}
    drawings: dict[str, Drawing] = {}
    mesh, courses, prefix = brain_mesh(common_grid()), {}, "Simulated " * study.simulated
    for number, target in enumerate(targets, start=1):
        try:
            maps = study.group_maps(target=target)
        except InputError as error:
            warnings.append(f"{target}: {error}")
            continue
        (factor, unit), name, title = (
            unit_for_display(maps.unit),
            f"target-{number}",
            f"{prefix}TMS at {target}, {maps.n_subjects} subjects",
        )
        courses[target] = maps.roi_mean * factor, maps.roi_error * factor
        for kind in ("mean", "magnitude", "frequency"):
            getattr(maps, kind).save(folder / f"{name}-{kind}", verbose="error")
        drawings[f"{name}-magnitude"] = (
            "The group's mean strength, not thresholded.",
            partial(_strip, mesh, maps, "magnitude", factor, f"{unit}, mean magnitude", title),
        )
        drawings[f"{name}-frequency"] = (
            "How often each source is significant.",
            partial(_strip, mesh, maps, "frequency", 100, "Significant (% of subjects and time)", title),
        )
        if movies:
            values = maps.mean.data * factor
            sequence = Sequence3D(
                title,
                mesh,
                Scale.signed(unit, np.abs(values).max()),
                maps.mean.times,
                values,
                values != 0,
                courses[target][0],
                np.empty(0),
            )
            samples = counted(range(0, values.shape[1], max(values.shape[1] // 60, 1)), "Drawing a movie")
            write_movie(
                frames(sequence, named_views(["lateral", "top"]), samples), folder / f"{name}.mp4", 10
            )
    if courses:
        drawings["rois"] = (
            "ROI courses by target: mean and standard error over subjects.",
            partial(course_grid, courses, unit, f"{prefix}TMS: regions by target"),
        )
    return drawings


def _strip(mesh: BrainMesh, maps: GroupMaps, kind: str, factor: float, label: str, title: str) -> Figure:
    estimate = getattr(maps, kind)
    windows = time_bins(estimate.times[0], round(estimate.times[-1] + estimate.tstep, 6), joined=2)
    rows = {
        in_ms(*each): factor * estimate.data[:, half_open(estimate.times, *each)].mean(axis=1)
        for each in windows
    }
    return brain_grid(
        mesh,
        rows,
        Scale.magnitude(label, max(each.max() for each in rows.values())),
        named_views(None),
        title,
        [],
    )
