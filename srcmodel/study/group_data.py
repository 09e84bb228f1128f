"""A study's methods that gather its results, by subject or in one table."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import mne
import pandas as pd

from srcmodel.report.result import Result
from srcmodel.settings.choices import READOUTS
from srcmodel.settings.parsers import choice
from srcmodel.study.columns import induced_tfr, readouts_in
from srcmodel.study.group_rows import StudyRows
from srcmodel.study.morphing import to_fsaverage
from srcmodel.study.regions import (
    MATRIX_VALUES,
    connections_in,
    gathered,
    regions_in,
    target_by_region,
)
from srcmodel.support.errors import InputError

if TYPE_CHECKING:
    pass


class StudyData(StudyRows):
    """A part of `Study`."""

    def evokeds(self, **where: Any) -> dict[str, mne.Evoked]:
        """Give each subject's sensor response, as the functions of ``srcmodel.statistics`` take them.

        Parameters
        ----------
        **where
            Columns of ``table`` and the value that each must have, as for ``rows``. They must leave at most
            one recording of each subject.

        Returns
        -------
        dict of str to mne.Evoked
            ``Result.evoked`` by subject, in V.

        Examples
        --------
        >>> list(study.evokeds(drug="placebo"))
        ['s01', 's02']
        """
        return {subject: result.evoked for subject, result in self._one_each(where)}

    def sources(self, **where: Any) -> dict[str, mne.SourceEstimate]:
        """Give each subject's sources on fsaverage, as the functions of ``srcmodel.statistics`` take them.

        Parameters
        ----------
        **where
            Columns of ``table`` and the value that each must have, as for ``rows``. They must leave at most
            one recording of each subject.

        Returns
        -------
        dict of str to mne.SourceEstimate
            The response window's sources by subject, as ``to_fsaverage`` gives them.

        Examples
        --------
        >>> sources = study.sources(drug="placebo")
        """
        return {subject: to_fsaverage(result) for subject, result in self._one_each(where)}

    def induced_power(self, **where: Any) -> dict[str, mne.time_frequency.AverageTFRArray]:
        """Give each subject's induced power, as the cluster tests take it.

        The study must have been run with the readout ``induced_power``.

        Parameters
        ----------
        **where
            Columns of ``table`` and the value that each must have, as for ``rows``. They must leave at most
            one recording of each subject.

        Returns
        -------
        dict of str to mne.time_frequency.AverageTFRArray
            Channels x frequencies x times by subject, as baseline-corrected z-scores.

        Examples
        --------
        >>> power = study.induced_power(drug="placebo")
        """
        return {subject: induced_tfr(result) for subject, result in self._one_each(where)}

    def regions(self, **where: Any) -> pd.DataFrame:
        """Stack the tables of regions of the selected recordings.

        Parameters
        ----------
        **where
            Columns of ``table`` and the value that each must have, as for ``rows``.

        Returns
        -------
        pandas.DataFrame
            A row for each recording and region: the columns that tell whose it is, then ``region`` and the
            columns of ``Result.regions``.

        Examples
        --------
        >>> onsets = study.regions(drug="placebo").query("responded")[["subject", "region", "onset"]]
        """
        return gathered(self.folder, self.rows(**where), regions_in, self.factors)

    def connections(self, **where: Any) -> pd.DataFrame:
        """Stack the tables of connections of the selected recordings.

        Parameters
        ----------
        **where
            Columns of ``table`` and the value that each must have, as for ``rows``.

        Returns
        -------
        pandas.DataFrame
            The columns that tell whose a row is, then those of ``Result.connections``. It is empty unless
            ``connectivity`` was set.

        Examples
        --------
        >>> connections = study.connections(drug="placebo")
        """
        return gathered(self.folder, self.rows(**where), connections_in, self.factors)

    def readout(self, name: str, /, **where: Any) -> pd.DataFrame:
        """Stack one readout's tables of the selected recordings.

        Parameters
        ----------
        name : str
            The readout, as the setting ``readouts`` names it.
        **where
            Columns of ``table`` and the value that each must have, as for ``rows``.

        Returns
        -------
        pandas.DataFrame
            The columns that tell whose a row is, then those of that table of ``Result.readouts``. Recordings
            without the readout are left out.

        Examples
        --------
        >>> n100 = study.readout("peaks").query("component == 'N100'")
        """
        name = choice("readout", READOUTS)(name)
        return gathered(
            self.folder, self.rows(**where), lambda home: readouts_in(home).get(name), self.factors
        )

    def region_matrix(self, value: str = "peak_current", /, **where: Any) -> pd.DataFrame:
        """Tabulate one value for each target and region, over the subjects.

        Each subject counts once. The two latencies are medians over the subjects in whom the region
        responded, and NaN where those are under half. The other values are means over all subjects.

        Parameters
        ----------
        value : str, default "peak_current"
            "peak_current" (A m), "onset" (s), "peak_time" (s), "significant_area" (mm²), "responded" for
            the share of subjects in whom the region responded, "sure" for the share in whom it was sure, or
            "confidence". The last two are NaN for a method that gives no confidence.
        **where
            Columns of ``table`` and the value that each must have, as for ``rows``.

        Returns
        -------
        pandas.DataFrame
            Targets x regions.

        Examples
        --------
        >>> float(study.region_matrix("responded", drug="placebo").loc["M1", "precentral-lh"])
        1.0
        """
        value = choice("value", MATRIX_VALUES)(value)
        return target_by_region(self.regions(**where), value)

    def _one_each(self, where: dict[str, Any]) -> Iterator[tuple[str, Result]]:
        subjects = self.rows(**where)["subject"]
        if subjects.duplicated().any():
            raise InputError(
                f"Subject {subjects[subjects.duplicated()].iloc[0]} has several such recordings. "
                "Select by more columns."
            )
        return self.results(**where)
