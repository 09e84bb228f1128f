"""A finished study: its table, and its recordings brought together on fsaverage."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mne
import pandas as pd

from srcmodel.read.tables import MISSING, as_number
from srcmodel.report.result import Result, load_result
from srcmodel.result.folder import SUMMARY
from srcmodel.settings.choices import READOUTS
from srcmodel.settings.parsers import choice
from srcmodel.study.columns import induced_tfr, readouts_in
from srcmodel.study.group_maps import GroupMaps, mean_maps
from srcmodel.study.morphing import to_fsaverage
from srcmodel.study.regions import (
    MATRIX_VALUES,
    connections_in,
    gathered,
    regions_in,
    result_folder,
    target_by_region,
)
from srcmodel.support.errors import InputError, reading, unknown_name

if TYPE_CHECKING:
    from srcmodel.study.papers.analysis import PaperAnalysis

MANIFEST = "study.json"
STUDY_FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Study:
    """Results stay on disk until asked for. Keyword arguments select rows, as in `target="SMA", visit=2`."""

    folder: Path
    table: pd.DataFrame  # a row for each recording, or for each of its states
    simulated: bool
    factors: tuple[str, ...] = ()  # the sheet's own columns
    warnings: tuple[str, ...] = ()  # of the sheet, and of rows that were analysed unlike each other
    preset: str | None = None

    @property
    def failures(self) -> pd.DataFrame:
        return self.table[self.table["error"] != ""]

    @property
    def failed_checks(self) -> list[str]:
        """A line for each finished recording or state that fails any."""
        return [
            f"{row['subject']}, {row['recording']}{', ' * bool(state := row.get('trial_state', ''))}{state}: "
            f"{names}. The cause and the mend are in {row['folder']}."
            for row, names in zip(self.table.to_dict("records"), failed_check_names(self.table), strict=True)
            if names
        ]

    @property
    def index_definition(self) -> int | None:
        """Which definition of ReSc and ReC the table follows; None if no recording is finished."""
        finished = self.table[self.table["error"] == ""]
        if finished.empty:
            return None
        return int(finished["index_definition"].iloc[0]) if "index_definition" in finished else 1

    def rows(self, **where: Any) -> pd.DataFrame:
        """The finished ones that match; unless a `trial_state` is named, those of all trials."""
        chosen = self.table[self.table["error"] == ""]
        if "trial_state" in chosen and "trial_state" not in where:
            where = where | {"trial_state": ""}
        for column, value in where.items():
            if column not in chosen:
                raise unknown_name("column", column, chosen)
            chosen = chosen[chosen[column] == value]
        if chosen.empty:
            raise InputError(
                f"No finished recording has {where}. See the study's table for the values there are."
            )
        return chosen

    def results(self, **where: Any) -> Iterator[tuple[str, Result]]:
        """Subject and result, one at a time."""
        for row in self.rows(**where).to_dict("records"):
            yield row["subject"], self.result_of(row)

    def result_of(self, row: Mapping[str, Any]) -> Result:
        """Of one row of the table."""
        result = load_result(result_folder(self.folder, row))
        if result.index_definition != self.index_definition:
            raise InputError(
                f"{row['folder']} follows definition {result.index_definition} of the indices, and the study's "
                f"table definition {self.index_definition}: an update was interrupted. Run the study again."
            )
        return result

    def evokeds(self, **where: Any) -> dict[str, mne.Evoked]:
        """Each subject's sensor response, as the statistics take them."""
        return {subject: result.evoked for subject, result in self._one_each(where)}

    def sources(self, **where: Any) -> dict[str, mne.SourceEstimate]:
        """Each subject's sources on fsaverage, as the statistics take them."""
        return {subject: to_fsaverage(result) for subject, result in self._one_each(where)}

    def regions(self, **where: Any) -> pd.DataFrame:
        """`Result.regions` of each recording, stacked."""
        return gathered(self.folder, self.rows(**where), regions_in, self.factors)

    def connections(self, **where: Any) -> pd.DataFrame:
        """`Result.connections` of each recording, stacked; empty unless `connectivity` was set."""
        return gathered(self.folder, self.rows(**where), connections_in, self.factors)

    def readout(self, name: str, /, **where: Any) -> pd.DataFrame:
        """That table of `Result.readouts` of each recording that has it, stacked."""
        name = choice("readout", READOUTS)(name)
        return gathered(
            self.folder, self.rows(**where), lambda home: readouts_in(home).get(name), self.factors
        )

    def induced_power(self, **where: Any) -> dict[str, mne.time_frequency.AverageTFRArray]:
        """Each subject's readout `induced_power`, as the cluster tests take them."""
        return {subject: induced_tfr(result) for subject, result in self._one_each(where)}

    def paper_analysis(self, preset: str | None = None) -> "PaperAnalysis":
        """The main analysis of a preset's paper, by default of the study's own preset. See docs/papers.md."""
        from srcmodel.study.papers.by_name import analysis_of  # late: it loads the plotting libraries

        return analysis_of(self, preset or self.preset)

    def region_matrix(self, value: str = "peak_current", /, **where: Any) -> pd.DataFrame:
        """Targets x regions: peak_current, onset, peak_time, significant_area, or the share that responded.

        Latencies are medians over subjects, and NaN where under half of them responded; the rest are means.
        """
        value = choice("value", MATRIX_VALUES)(value)
        return target_by_region(self.regions(**where), value)

    def group_maps(self, **where: Any) -> GroupMaps:
        """Means in which each subject counts once, however many recordings they have."""
        return mean_maps(self.results(**where), self.rows(**where)["subject"].value_counts())

    def _one_each(self, where: dict[str, Any]) -> Iterator[tuple[str, Result]]:
        subjects = self.rows(**where)["subject"]
        if subjects.duplicated().any():
            raise InputError(
                f"Subject {subjects[subjects.duplicated()].iloc[0]} has several such recordings. "
                "Select by more columns."
            )
        return self.results(**where)


def load_study(folder: str | Path) -> Study:
    """Open what `run_study` wrote."""
    folder = Path(folder).expanduser()
    if (folder / SUMMARY).is_file():
        raise InputError(f"{folder} is the result of one recording. Open it with `load_result`.")
    with reading(folder / MANIFEST, "a study's manifest"):
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["format_version"] > STUDY_FORMAT_VERSION:
            raise InputError(f"{folder} is from a newer srcmodel. Upgrade it.")
        factors = tuple(manifest["factors"])
        table, warnings = typed_table(manifest["rows"], factors), tuple(manifest.get("warnings", ()))
        return Study(folder, table, manifest["simulated"], factors, warnings, manifest.get("preset"))


def our_column(name: str, factors: Sequence[str]) -> str:
    """Sheets could have a column named reach or failed_checks before those were results. It keeps its name."""
    return f"response_{name}" if name in factors else name


def failed_check_names(table: pd.DataFrame) -> pd.Series:
    """For each row; empty in a table from before there were checks."""
    ours = [name for name in ("response_failed_checks", "failed_checks") if name in table]
    return table[ours[0]].fillna("") if ours and "index_definition" in table else pd.Series("", table.index)


def typed_table(rows: list[dict[str, Any]], factors: Sequence[str]) -> pd.DataFrame:
    """A factor becomes numbers if all its cells are, unless one is a code such as 007."""
    table = pd.DataFrame(rows)
    empty = table.columns[table.isna().all()].difference(factors)
    table = table.astype(dict.fromkeys(empty, float))  # a number that no recording has
    for name in factors:
        cells = table[name].fillna("")
        filled = cells[~cells.str.casefold().isin(MISSING)]
        is_numeric = (
            len(filled) and filled.map(as_number).notna().all() and not filled.str.match(r"0\d").any()
        )
        table[name] = pd.to_numeric(cells.map(as_number)) if is_numeric else cells.where(cells.isin(filled))
    return table.copy()  # in one block, as pandas warns of many
