"""The result as users hold it: a record that can save and draw itself. Plotting libraries load on first use."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from srcmodel import readouts
from srcmodel.report.result_brains import BrainPictures
from srcmodel.report.result_files import Files
from srcmodel.report.result_plots import Plots
from srcmodel.result.record import storable
from srcmodel.result.storage import read_record

if TYPE_CHECKING:
    import pandas as pd


class Result(Files, BrainPictures, Plots):
    """The sources, indices and checks of one recording, as ``analyze`` found them.

    Times are in seconds from the pulse, lengths in millimetres and potentials in volts. The main indices are
    the properties ``scattering`` (Response Scattering, ReSc), ``reach`` and ``complexity`` (Response
    Complexity, ReC). ROI stands for region of interest. The manual's page "Results" says more of every
    field, and "Pictures" of every picture. A result of an earlier version has the newer fields empty or None.

    Attributes
    ----------
    sources : mne.SourceEstimate
        The estimated activity of every source over the whole epoch, not thresholded.
    source_unit : str
        The unit of ``sources`` and of the regional time courses: "A m", "z", "dSPM" or "sLORETA".
    significant : numpy.ndarray
        Sources x ``times``, true where a source is significant. ReSc and reach come from it.
    indices : dict
        Every index by its name, such as ``"scattering"``, ``"pcist"`` and ``"signal_to_noise"``.
    time_courses : pandas.DataFrame
        The indices at each sample of the response window.
    source_table : pandas.DataFrame
        Each source's place, region, area, distance from the target, onset latency with its interval,
        current density and confidence.
    roi_time_courses : pandas.DataFrame
        The mean of each ROI's sources over the epoch, with their signs aligned.
    roi_margins : pandas.DataFrame or None
        The half-widths of the intervals of those courses, with the setting ``resamples``.
    evoked : mne.Evoked
        The sensor response from which the sources were estimated.
    head : Head
        The anatomy that was used.
    target : Target
        The stimulated site: its ``name``, ``mni`` point, cortex ``vertex``, and ``moved_mm`` to get there.
    rois : dict of str to numpy.ndarray
        For each ROI, which vertices of the head's cortex belong to it.
    electrodes : numpy.ndarray
        The places of the channels on the head: channels x 3, in FreeSurfer's surface coordinates.
    settings : dict
        Every setting, as ``Settings.as_record`` gives them.
    inferred : dict
        What the analysis worked out for itself, such as the rank and the baseline.
    warnings : list of str
        Every warning of the analysis.
    inputs : dict of str to dict
        The name and SHA-256 checksum of each input.
    versions : dict of str to str
        The versions of srcmodel and of the main libraries.
    simulated : bool
        Whether the recording was labelled simulated.
    states : dict of str to Result
        A result for each state, with the setting ``split_by``.
    readouts : dict of str to pandas.DataFrame
        The table of each readout, by its name.
    complexity_matrix : numpy.ndarray
        Sources x ``complexity_times``: the significance matrix from which ReC comes.
    complexity_times : numpy.ndarray
        The time of each column of ``complexity_matrix``.
    index_definition : int
        Which definition made the indices. Do not compare values across definitions.
    checks : pandas.DataFrame
        A row for each check of whether to believe the result, with what was found and expected.
    cleaning : list of CleaningStep
        Each step's ``name``, the average ``before`` and ``after`` it, and what it removed.
    regions : pandas.DataFrame
        A row for each region of the atlas: whether it responded, when, where, how strongly and how surely.
    region_time_courses : pandas.DataFrame or None
        The course of each region of the atlas over the epoch.
    target_time_course : pandas.Series or None
        The course of the cortex within ``roi_radius`` of the target.
    natural_frequencies : pandas.Series or None
        The main frequency of the response at the target and in each ROI, in Hz, or NaN if none is clear.
    phase_locking : pandas.DataFrame or None
        How alike the trials' phases are at those sites over time, from 0 to 1. It needs 10 trials.
    connections : pandas.DataFrame or None
        The coupling of pairs of regions before and after the pulse, with the setting ``connectivity``.
    fitted : mne.Evoked or None
        What the sources give on the scalp, to compare with ``evoked``.

    Examples
    --------
    >>> import srcmodel
    >>> result = srcmodel.load_result("out")
    >>> result.target.name, result.settings["method"], result.source_unit
    ('M1', 'sparse', 'A m')
    >>> result.significant.shape == (len(result.source_table), len(result.times))
    True
    >>> onsets = result.responding_regions["onset"]
    """

    def with_readout(self, name: str, table: pd.DataFrame) -> Result:
        """Make a copy of the result that also saves and reports a readout's table.

        Parameters
        ----------
        name : str
            The readout's name, as ``srcmodel.readouts.plot`` takes it. A table of that name is replaced.
        table : pandas.DataFrame
            The table, from a function of ``srcmodel.readouts``. Its index is not kept.

        Returns
        -------
        Result
            The copy, with the table in its ``readouts``.

        Examples
        --------
        >>> peaks = srcmodel.readouts.response_peaks(result.evoked, ["C3"])
        >>> with_peaks = result.with_readout("peaks", peaks)
        """
        readouts.plot(name, table)  # refuses an unknown name now rather than in the report
        return replace(self, readouts=self.readouts | {name: storable(table)})


def load_result(folder: str | Path) -> Result:
    """Open a saved result, from this or any earlier version.

    Parameters
    ----------
    folder : str or pathlib.Path
        The folder that ``Result.save`` or the command ``srcmodel run`` wrote.

    Returns
    -------
    Result
        The result, with the values that it was stored with. Nothing is computed again.

    Examples
    --------
    >>> import srcmodel
    >>> result = srcmodel.load_result("out")
    >>> result.target.name
    'M1'
    """
    return read_record(Path(folder).expanduser(), Result)
