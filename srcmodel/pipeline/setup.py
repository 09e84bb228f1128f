"""All that stays the same from one response of a recording to another."""

from dataclasses import dataclass
from functools import cached_property

import mne
import numpy as np
import pandas as pd

from anatomy.tracts.connectome import Connectome
from data_fetchers.products import GeodesicDistances
from srcmodel.clean.chains.cleaner import Cleaned
from srcmodel.clean.chains.trials import Step
from srcmodel.clean.cutting.spans import Span
from srcmodel.model.forward import ForwardModel
from srcmodel.model.parcels import Parcels
from srcmodel.model.places import Places
from srcmodel.model.wiring import remarks_on_paths, tract_distances
from srcmodel.pipeline.inputs import Opened, usable_windows
from srcmodel.read.covariance import in_volts
from srcmodel.settings.settings import Settings
from srcmodel.support.errors import InputError
from srcmodel.support.notes import Notes
from srcmodel.support.windows import Windows


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup:
    opened: Opened
    volts: float  # what one unit of the opened recording is
    model: ForwardModel  # of the data as they are after cleaning
    steps: tuple[Step, ...]  # of the cleaning
    spans: tuple[Span, ...]  # that were bridged
    covariance: mne.Covariance | None  # the user's, in V²
    places: Places
    from_target: GeodesicDistances
    connectome: Connectome | None  # on the atlas
    windows: Windows
    settings: Settings  # with the windows clear of the interpolated pulse

    @classmethod
    def of(
        cls,
        opened: Opened,
        cleaned: Cleaned,
        places: Places,
        from_target: GeodesicDistances,
        connectome: Connectome | None,
        settings: Settings,
        notes: Notes,
    ) -> "Setup":
        first = cleaned.recordings[0]
        settings, windows = usable_windows(first, cleaned.spans, settings, notes)
        setup = cls(
            opened=opened,
            volts=first.volts,
            model=cleaned.model,
            steps=cleaned.steps,
            spans=cleaned.spans,
            covariance=in_volts(opened.covariance, first, windows.baseline, notes),
            places=places,
            from_target=from_target,
            connectome=connectome,
            windows=windows,
            settings=settings,
        )
        if connectome and setup.target_region not in connectome.names:
            raise InputError(
                f"The target lies in {setup.target_region}, which is no region of the connectome. "
                "Check the `target`, or give a connectome that has it."
            )
        if connectome and settings.distance == "tracts":
            notes.add(remarks_on_paths(connectome, setup.target_region, setup.parcels))
        return setup

    @cached_property
    def in_mask(self) -> np.ndarray:
        return self.places.mask[self.model.grid.vertices]

    @property
    def target_point(self) -> np.ndarray:
        return self.model.head.cortex.white.points[self.places.target.vertex]

    @property
    def target_side(self) -> int:
        return int(self.model.head.cortex.side[self.places.target.vertex])

    @property
    def target_region(self) -> str:
        return self.parcels.labels[self.model.grid.nearest[self.places.target.vertex]]

    @cached_property
    def geodesic_distances(self) -> np.ndarray:
        return self.from_target.to(self.model.grid.vertices)

    @cached_property
    def distances(self) -> np.ndarray:
        """Of each source from the target, as the settings ask, mm."""
        positions, kind = self.model.grid.positions, self.settings.distance
        if kind == "euclidean":
            return np.linalg.norm(positions - self.target_point, axis=1)
        if kind == "tracts" and self.connectome:
            return tract_distances(
                self.connectome, self.target_region, self.parcels, positions, self.geodesic_distances
            )
        return self.geodesic_distances

    @cached_property
    def roi_members(self) -> dict[str, np.ndarray]:
        return {name: each[self.model.grid.vertices] for name, each in self.places.rois.items()}

    @cached_property
    def parcels(self) -> Parcels:
        return self.places.parcels.at(self.model.grid.vertices)

    @cached_property
    def source_table(self) -> pd.DataFrame:
        grid = self.model.grid
        columns = {
            "hemisphere": np.where(grid.side, "rh", "lh"),
            "vertex": np.concatenate(grid.by_hemisphere).astype(int),
            **dict(zip(("mni_x", "mni_y", "mni_z"), self.model.source_mni.T, strict=True)),
            "area": grid.areas,
            "in_mask": self.in_mask,
            "distance": self.distances,
        }
        return pd.DataFrame(columns).rename_axis("source")
