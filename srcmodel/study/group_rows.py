"""A study's fields, and the choice of its rows and results."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from srcmodel.report.result import Result, load_result
from srcmodel.study.regions import (
    result_folder,
)
from srcmodel.support.errors import InputError, unknown_name

if TYPE_CHECKING:
    pass


@dataclass(frozen=True, eq=False)
class StudyRows:
    """A part of `Study`, which describes the fields."""

    folder: Path
    table: pd.DataFrame
    simulated: bool
    factors: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    preset: str | None = None

    @property
    def failures(self) -> pd.DataFrame:
        """The rows of ``table`` whose analysis failed. Their column ``error`` says why."""
        return self.table[self.table["error"] != ""]

    @property
    def failed_checks(self) -> list[str]:
        """A line for each finished recording or state that fails any check."""
        return [
            f"{row['subject']}, {row['recording']}{', ' * bool(state := row.get('trial_state', ''))}{state}: "
            f"{names}. The cause and the mend are in {row['folder']}."
            for row, names in zip(self.table.to_dict("records"), failed_check_names(self.table), strict=True)
            if names
        ]

    @property
    def index_definition(self) -> int | None:
        """Which definition of the indices the table follows, or None if no recording is finished."""
        finished = self.table[self.table["error"] == ""]
        if finished.empty:
            return None
        return int(finished["index_definition"].iloc[0]) if "index_definition" in finished else 1

    def rows(self, **where: Any) -> pd.DataFrame:
        """Select finished rows of the table.

        Parameters
        ----------
        **where
            Columns of ``table`` and the value that each must have, as in ``target="SMA", visit=2``. Unless a
            ``trial_state`` is named, only the rows that pool all trials are taken.

        Returns
        -------
        pandas.DataFrame
            The rows that match. If there is none, ``InputError`` is raised.

        Examples
        --------
        >>> study.rows(drug="placebo")["subject"].tolist()
        ['s01', 's02']
        """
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
        """Load the results of the selected rows, one at a time.

        Parameters
        ----------
        **where
            Columns of ``table`` and the value that each must have, as for ``rows``.

        Returns
        -------
        iterator of (str, Result)
            The subject and the result of each row, in the table's order.

        Examples
        --------
        >>> reaches = {subject: result.reach for subject, result in study.results(drug="placebo")}
        """
        for row in self.rows(**where).to_dict("records"):
            yield row["subject"], self.result_of(row)

    def result_of(self, row: Mapping[str, Any]) -> Result:
        """Load the result of one row of the table.

        Parameters
        ----------
        row : pandas.Series or dict
            A finished row of ``table``.

        Returns
        -------
        Result
            The recording's result, or that of its state if the row is a state's.

        Examples
        --------
        >>> result = study.result_of(study.rows(subject="s01", drug="placebo").iloc[0])
        """
        result = load_result(result_folder(self.folder, row))
        if result.index_definition != self.index_definition:
            raise InputError(
                f"{row['folder']} follows definition {result.index_definition} of the indices, and the study's "
                f"table definition {self.index_definition}: an update was interrupted. Run the study again."
            )
        return result


def failed_check_names(table: pd.DataFrame) -> pd.Series:
    """For each row; empty in a table from before there were checks."""
    ours = [name for name in ("response_failed_checks", "failed_checks") if name in table]
    return table[ours[0]].fillna("") if ours and "index_definition" in table else pd.Series("", table.index)
