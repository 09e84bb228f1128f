"""Run a study's rows on Dask, and tabulate them."""

import json
import logging
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from threadpoolctl import threadpool_limits

from anatomy.errors import InputError
from data_fetchers.progress import counted
from srcmodel.notes import log
from srcmodel.result.csv import write_csv
from srcmodel.result.folder import check_destination, drafted
from srcmodel.result.record import INDEX_DEFINITION
from srcmodel.settings import parsers
from srcmodel.settings.schema import Settings, chosen_settings
from srcmodel.study.group import MANIFEST, STUDY_FORMAT_VERSION, Study, load_study, reach_column
from srcmodel.study.sheet import Row, read_study
from srcmodel.study.tasks import fingerprint, is_done, run_row, stored_summary

_INDICES = (
    "scattering",
    "scattering_area_weighted",
    "reach",
    "complexity",
    "complexity_uncut",
    "complexity_rate",
    "active_fraction",
    "pcist",
    "significant_current_density",
    "field_amplitude",
    "n_significant_sources",
    "apparent_speed",
    "signal_to_noise",
)
_FACTS = (
    "trial_state",
    "n_trials",
    "n_channels",
    "rank",
    "n_warnings",
    "index_definition",
    "folder",
    "error",
)
_OUR_COLUMNS = {*_INDICES, *_FACTS} - {"reach"}  # see `reach_column`
_OUR_FILES = ("indices.csv", "report.html", "group", "recordings")


def run_study(
    sheet: str | Path,
    out: str | Path,
    *,
    jobs: int | None = None,
    scheduler: Any = None,
    figures: bool = True,
    movies: bool = False,
    factors: Sequence[str] = (),
    preset: Settings | str | None = None,
    head_options: dict[str, Any] | None = None,
    **settings: Any,
) -> Study:
    """Analyse every row of a sheet, or every recording of a BIDS root. Run it again to resume or update.

    A failing recording does not stop the rest: see `Study.failures`.
    jobs: local processes, by default one a core; 1 works in this process.
    scheduler: a Dask scheduler's address or a cluster, whose workers see the same files.
    figures: also each recording's report, the group's figures and the study report; `movies` adds the group's movies.
    factors: columns by which the report models ReSc, reach and ReC.
    head_options: for `freesurfer_head` and `template_head`.
    preset, **settings: as for `analyze`; a column `set:NAME` overrides them for its row.
    """
    if (jobs is not None and scheduler is not None) or (jobs is not None and jobs < 1):
        raise InputError("Give `jobs` (at least 1) or `scheduler`, not both.")
    out, base = Path(out).expanduser().absolute(), chosen_settings(preset, settings)
    rows = read_study(Path(sheet).expanduser(), base, settings.get("target"), head_options or {})
    columns = list(dict.fromkeys(name for row in rows for name in row.labels))[3:]
    if taken := [name for name in columns if name in _OUR_COLUMNS]:
        raise InputError(f"The sheet's column {taken[0]!r} has the name of one of our results. Rename it.")
    if absent := [name for name in parsers.names(factors) if name not in (*columns, "target", "trial_state")]:
        raise InputError(
            f"`factors` names {absent[0]!r}, which is no column of the sheet ({', '.join(columns)})."
        )
    with _claimed(out):
        _keep_earlier_table(out)
        checksums: dict[Path, str] = {}
        marks = {row.name: fingerprint(row, checksums) for row in counted(rows, "Checking the inputs")}
        waiting = [
            row for row in rows if not is_done(out / "recordings" / row.name, marks[row.name], figures)
        ]
        tasks = [(row, out / "recordings" / row.name, marks[row.name], figures) for row in waiting]
        errors = dict(counted(_run_all(tasks, jobs, scheduler), "Recordings", len(tasks)))
        study = _tabulate(out, rows, columns, marks, errors)
        if figures:
            from srcmodel.study.report import write_study_report  # late: it loads the plotting libraries

            write_study_report(study, parsers.names(factors), movies)
    return study


def _claimed(out: Path) -> Any:
    """A lock on a folder that is new or ours, cleared of what killed runs left half written."""
    check_destination(out, overwrite=False)
    lock = FileLock(out / "recordings" / ".lock", timeout=0)
    if not (out / "recordings/.srcmodel").exists() and (
        foreign := [name for name in (MANIFEST, *_OUR_FILES) if (out / name).exists()]
    ):
        raise InputError(f"{out} has {', '.join(foreign)}, not from a study. Choose another folder.")
    if not (out / "recordings").exists():
        with drafted(out / "recordings", overwrite=False) as draft:
            draft.mkdir()
            (draft / ".srcmodel").touch()
    try:
        held = lock.acquire()
    except Timeout:
        raise InputError(f"Another run is working in {out}. Wait for it, or choose another folder.") from None
    for draft in [
        *out.glob(".srcmodel-*"),
        *out.glob("recordings/.srcmodel-*"),
        *out.glob("recordings/*/.srcmodel-*"),
    ]:
        shutil.rmtree(draft, ignore_errors=True)
    return held


def _keep_earlier_table(out: Path) -> None:
    """Results of an earlier definition are all made anew. Their numbers may be published, so the table stays."""
    try:
        earlier = load_study(out).index_definition
    except InputError:  # there is no table yet, or none to keep
        return
    if earlier in (None, INDEX_DEFINITION) or not (out / "indices.csv").is_file():
        return
    kept = out / f"indices-definition-{earlier}.csv"
    if not kept.exists():
        with drafted(kept, overwrite=False) as draft:
            shutil.copyfile(out / "indices.csv", draft)
    log.warning(
        f"{out} holds indices of definition {earlier}, which do not compare with those of definition "
        f"{INDEX_DEFINITION}. Every recording is analysed again. The earlier table stays as {kept.name}."
    )


def _run_all(
    tasks: list[tuple[Row, Path, str, bool]], jobs: int | None, scheduler: Any
) -> Iterator[tuple[str, str | None]]:
    """Each row's name and error, as it finishes."""
    n_workers = min(jobs or os.cpu_count() or 1, len(tasks))
    if not tasks or (scheduler is None and n_workers == 1):
        with threadpool_limits(1, "blas"):  # as on a worker, so that the numbers are the same to the bit
            yield from ((task[0].name, run_row(*task)) for task in tasks)
        return
    from distributed import Client, LocalCluster, as_completed

    with ExitStack() as stack:
        if scheduler is None:
            options = {
                "host": "127.0.0.1",
                "dashboard_address": None,
                "memory_limit": None,
                "silence_logs": logging.ERROR,
            }
            scheduler = stack.enter_context(
                LocalCluster(n_workers=n_workers, threads_per_worker=1, **options)
            )
        try:
            client = stack.enter_context(Client(scheduler, timeout=15, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot reach the Dask scheduler {scheduler} ({error}). Check the address."
            ) from error
        names = {
            client.submit(run_row, *task, pure=False, priority=-number): task[0].name
            for number, task in enumerate(tasks)
        }
        for future in as_completed(names, loop=client.loop):
            yield (
                names[future],
                future.result()
                if future.status == "finished"
                else "Its worker died repeatedly; it may need more memory.",
            )


def _tabulate(
    out: Path, rows: list[Row], factors: list[str], marks: dict[str, str], errors: dict[str, str | None]
) -> Study:
    entries: list[dict[str, Any]] = []
    simulated, column_of = False, {"reach": reach_column(factors)}
    for row in rows:
        folder = f"recordings/{row.name}"
        summary = stored_summary(out / folder, marks[row.name])
        if summary is None:
            error = (
                errors.get(row.name)
                or "No result was found; the workers must see the same files as this machine."
            )
            entries.append(row.labels | {"folder": "", "error": f"row {row.number}: {error}"})
            continue
        simulated |= summary["simulated"]
        states = {
            name: json.loads((out / folder / part / "summary.json").read_bytes())
            for name, part in summary["states"].items()
        }
        for state, each in ({"": summary} | states).items():
            quality = {
                "n_trials": min(each["inferred"]["n_trials"]),
                **{name: each["inferred"][name] for name in ("n_channels", "rank")},
            }
            found = (
                {column_of.get(name, name): each["indices"][name] for name in _INDICES}
                | quality
                | {"n_warnings": len(each["warnings"]), "index_definition": each["index_definition"]}
            )
            entries.append(
                row.labels
                | ({"trial_state": state} if states else {})
                | found
                | {"folder": folder, "error": ""}
            )
    if any("trial_state" in entry for entry in entries):
        entries = [entry | {"trial_state": entry.get("trial_state", "")} for entry in entries]
    manifest = {
        "format_version": STUDY_FORMAT_VERSION,
        "simulated": simulated,
        "factors": factors,
        "fingerprints": marks,
        "rows": entries,
    }
    with drafted(out / MANIFEST, overwrite=True) as draft:
        draft.write_text(json.dumps(manifest, indent=1, ensure_ascii=False), encoding="utf-8")
    study = load_study(out)
    with drafted(out / "indices.csv", overwrite=True) as draft:
        write_csv(study.table.assign(simulated=True) if simulated else study.table, draft)
    return study
