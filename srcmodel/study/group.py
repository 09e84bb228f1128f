"""A finished study: its table, and its recordings brought together on fsaverage."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from srcmodel.read.tables import MISSING, as_number
from srcmodel.result.folder import SUMMARY
from srcmodel.study.group_data import StudyData
from srcmodel.study.group_maps import GroupMaps, mean_maps
from srcmodel.support.errors import InputError, reading

if TYPE_CHECKING:
    from srcmodel.study.papers.analysis import PaperAnalysis

MANIFEST = "study.json"
STUDY_FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Study(StudyData):
    """A finished study: a table of all its recordings, and ways to bring their results together.

    ``run_study`` and ``load_study`` return one. The results stay on disk until they are asked for. The
    methods' keyword arguments select rows of the table, as in ``target="SMA", visit=2``.

    Attributes
    ----------
    folder : pathlib.Path
        The study's folder.
    table : pandas.DataFrame
        A row for each recording, with the sheet's columns, the indices, the checks and any ``error``. With
        the setting ``split_by`` there is also a row for each of its states, named in ``trial_state``.
    simulated : bool
        Whether any recording was labelled simulated.
    factors : tuple of str
        The names of the sheet's own columns, such as a drug or a visit.
    warnings : tuple of str
        Warnings about the sheet, and about rows that were analysed unlike each other.
    preset : str or None
        The paper whose preset the study was run with.

    Examples
    --------
    >>> import srcmodel
    >>> study = srcmodel.load_study("study")
    >>> study.table["subject"].tolist(), study.table["drug"].tolist()
    (['s01', 's01', 's02', 's02'], ['placebo', 'active', 'placebo', 'active'])
    """

    def paper_analysis(self, preset: str | None = None) -> "PaperAnalysis":
        """Run the main analysis of a preset's paper on this study.

        Each target is analysed apart. The manual's page "Papers" lists the columns that each paper needs.

        Parameters
        ----------
        preset : str, optional
            "gaggioni2018", "song2023", "noreika2020", "bergmann2012" or "manganotti2013". By default it is
            the study's own preset. The recordings are not analysed again with that paper's settings.

        Returns
        -------
        PaperAnalysis
            The findings as ``sentences``, ``tables`` and ``figures``.

        Examples
        --------
        >>> sentences = study.paper_analysis("gaggioni2018").sentences
        """
        from srcmodel.study.papers.by_name import analysis_of  # late: it loads the plotting libraries

        return analysis_of(self, preset or self.preset)

    def group_maps(self, **where: Any) -> GroupMaps:
        """Average the selected recordings on fsaverage.

        Each subject counts once, however many recordings they have. The recordings must have the same
        samples and unit.

        Parameters
        ----------
        **where
            Columns of ``table`` and the value that each must have, as for ``rows``. All that match are
            pooled, so name a ``target`` if the study has several.

        Returns
        -------
        GroupMaps
            The mean maps and time courses over the response window.

        Examples
        --------
        >>> study.group_maps(target="M1", drug="placebo").n_subjects
        2
        """
        return mean_maps(self.results(**where), self.rows(**where)["subject"].value_counts())


def load_study(folder: str | Path) -> Study:
    """Open a study that ``run_study`` or the command ``srcmodel study`` wrote.

    Parameters
    ----------
    folder : str or pathlib.Path
        The study's folder.

    Returns
    -------
    Study
        The study. Only its table is read now.

    Examples
    --------
    >>> import srcmodel
    >>> study = srcmodel.load_study("study")
    >>> len(study.table)
    4
    """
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
