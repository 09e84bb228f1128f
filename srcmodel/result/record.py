"""The contents of a result."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
import pandas as pd

from anatomy.head import Head
from anatomy.sources import SourceGrid
from anatomy.targets import Target
from srcmodel.regions.coupling import as_mne_object
from srcmodel.regions.table import COLUMNS, typed_regions
from srcmodel.result.cleaning import CleaningStep
from srcmodel.result.equality import same
from srcmodel.settings.parsers import choice
from srcmodel.support.errors import InputError
from srcmodel.support.windows import half_open

if TYPE_CHECKING:
    from mne_connectivity import SpectralConnectivity

# Raise when a change alters what ReSc, ReC or reach measure. docs/results.md lists the definitions.
INDEX_DEFINITION = 3
FIRST_RATED_DEFINITION = 3  # with it came the confidence, and the onsets' intervals
TARGET_SITE = "(target)"  # among the ROIs, one of which a user may well call target


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The fields of a result, which `Result` describes. Times are seconds, lengths millimetres."""

    sources: mne.SourceEstimate
    source_unit: str
    significant: np.ndarray
    indices: dict[str, Any]
    time_courses: pd.DataFrame
    source_table: pd.DataFrame
    roi_time_courses: pd.DataFrame
    roi_margins: pd.DataFrame | None
    evoked: mne.Evoked
    head: Head
    target: Target
    rois: dict[str, np.ndarray]
    electrodes: np.ndarray
    settings: dict[str, Any]
    inferred: dict[str, Any]
    warnings: list[str]
    inputs: dict[str, dict[str, str]]
    versions: dict[str, str]
    simulated: bool
    states: dict[str, Any] = field(default_factory=dict)  # a result for each, with `split_by`
    readouts: dict[str, pd.DataFrame] = field(default_factory=dict)
    # Unless they are given, ReC's matrix and its times are `significant` and `times`, as under definition 1.
    complexity_matrix: np.ndarray = field(default_factory=lambda: np.empty(0))
    complexity_times: np.ndarray = field(default_factory=lambda: np.empty(0))
    index_definition: int = 1
    checks: pd.DataFrame = field(default_factory=lambda: check_table([]))  # empty before format 3
    cleaning: list[CleaningStep] = field(default_factory=list)
    # Before format 4 these are empty or None.
    regions: pd.DataFrame = field(default_factory=lambda: typed_regions(pd.DataFrame(columns=COLUMNS)))
    region_time_courses: pd.DataFrame | None = None
    target_time_course: pd.Series | None = None
    natural_frequencies: pd.Series | None = None
    phase_locking: pd.DataFrame | None = None  # needs trials
    connections: pd.DataFrame | None = None  # with the setting `connectivity`
    fitted: mne.Evoked | None = None  # what the sources give on the scalp

    def __post_init__(self) -> None:
        if not self.complexity_matrix.size:
            object.__setattr__(self, "complexity_matrix", self.significant)
            object.__setattr__(self, "complexity_times", self.times)

    @property
    def scattering(self) -> float:
        """Response Scattering (ReSc), in mm.

        It is the summed distance of the significant sources from the target, averaged over the window.
        """
        return self.indices["scattering"]

    @property
    def reach(self) -> float | None:
        """The current-weighted mean distance of the significant activity from the target, in mm.

        It is None if nothing is significant, or if ``has_reach`` is false.
        """
        return self.indices.get("reach")  # definition 1 had none

    @property
    def has_reach(self) -> bool:
        """Whether this result's definition of the indices includes reach."""
        return "reach" in self.indices

    @property
    def has_distributed_matrix(self) -> bool:
        """Whether Response Complexity comes from the fixed, distributed filter, not from ``significant``."""
        return self.settings.get("complexity_from") == "distributed"

    @property
    def complexity(self) -> float:
        """Response Complexity (ReC): the normalised Lempel-Ziv complexity of ``complexity_matrix``.

        It has no unit, and is 0 by convention if under 1% of that matrix is significant.
        """
        return self.indices["complexity"]

    @property
    def times(self) -> np.ndarray:
        """The times of the response window, in s: one for each column of ``significant``."""
        return self.time_courses.index.to_numpy()

    @property
    def failed_checks(self) -> list[str]:
        """The cause and the mend of each failed check, also of those that only a state fails."""
        own = self.checks.loc[~self.checks["passed"]]
        return own["message"].tolist() + [
            f"In the state {state}: {row.message}"
            for state, each in self.states.items()
            for row in each.checks.itertuples()
            if not row.passed and row.Index not in own.index
        ]

    @property
    def responding_regions(self) -> pd.DataFrame:
        """The rows of ``regions`` that responded, by onset, and the strongest first where that is the same."""
        return self.regions[self.regions["responded"]].sort_values(
            ["onset", "peak_current"], ascending=[True, False]
        )

    @property
    def state_table(self) -> pd.DataFrame:
        """The number of trials and the main indices of each state, a row for each; empty without states."""
        names = ("scattering", "reach", "complexity", "complexity_rate", "pcist", "n_significant_sources")
        rows = [
            {"state": state, "n_trials": each.evoked.nave}
            | {name: each.indices[name] for name in names if name in each.indices}
            for state, each in self.states.items()
        ]
        return pd.DataFrame(rows)

    def connectivity(self, measure: str | None = None, value: str = "after") -> "SpectralConnectivity":
        """Give one measure of ``connections`` as an object of mne-connectivity.

        The analysis must have had trials and the setting ``connectivity``.

        Parameters
        ----------
        measure : str, optional
            One of the analysis's ``connectivity_measures``, by default the first.
        value : {"after", "before", "change", "p_value"}, default "after"
            The column to give: the coupling after the pulse, before it, their difference, or its p.

        Returns
        -------
        mne_connectivity.SpectralConnectivity
            The value of each pair and band, in the lower triangle. Its ``freqs`` are the bands' centres.

        Examples
        --------
        >>> result.connectivity("imcoh", "change").freqs
        [6.0, 10.5, 21.5, 37.5]
        """
        if self.connections is None or self.connections.empty:
            raise InputError(
                "This result has no connections. Analyse trials with `connectivity` rois or regions."
            )
        measures = self.settings["connectivity_measures"]
        measure = choice("measure", measures)(measure or measures[0])
        value = choice("value", ("after", "before", "change", "p_value"))(value)
        return as_mne_object(self.connections, measure, value, self.evoked.nave)

    @cached_property
    def grid(self) -> SourceGrid:
        """The sources' places on the cortex: their ``vertices``, ``positions`` (mm) and ``areas`` (mm²)."""
        return SourceGrid.from_hemispheres(self.head.cortex, *self.sources.vertices)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Record):
            return NotImplemented
        return all(same(getattr(self, each.name), getattr(other, each.name)) for each in fields(Record))

    def __repr__(self) -> str:
        label = "Result (simulated)" if self.simulated else "Result"
        spread = f"ReSc {self.scattering:,.0f} mm" + (
            "" if self.reach is None else f", reach {self.reach:.0f} mm"
        )
        return f"<{label}: {self.settings['method']}, {spread}, ReC {self.complexity:.3f}>"


def window_samples(record: Record) -> slice:
    """Those of the epoch that lie in the response window."""
    return half_open(record.sources.times, *record.settings["window"])


def sensor_response(data: np.ndarray, info: mne.Info, tmin: float, sfreq: float, nave: int) -> mne.Evoked:
    """An Evoked as precise as its file will be, with the names and places in `info` and nothing personal."""
    places = {channel["ch_name"]: channel["loc"][:3].astype(np.float32) for channel in info["chs"]}
    bare = mne.create_info(list(places), sfreq, "eeg")
    bare.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), verbose="error")
    evoked = mne.EvokedArray(
        data.astype(np.float32).astype(float), bare, tmin, "analysed", nave, verbose="error"
    )
    return evoked.shift_time(tmin, relative=False)  # the pulse need not fall on a sample


def check_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=["check", "kind", "passed", "found", "expected", "message"])
    return table.astype({"passed": bool}).set_index("check")


def table_columns(table: pd.DataFrame) -> dict[str, list]:
    """As plain JSON values."""
    return {
        str(name): [None if pd.isna(cell) else cell for cell in column.tolist()]
        for name, column in table.items()
    }


def storable(table: pd.DataFrame) -> pd.DataFrame:
    """With the types that it will have once loaded."""
    return pd.DataFrame(table_columns(table))
