"""All that stays the same from one response of a recording to another."""

from dataclasses import dataclass
from functools import cached_property

import mne
import numpy as np

from srcmodel.clean.bridging import Span
from srcmodel.clean.steps import Step
from srcmodel.model.forward import ForwardModel
from srcmodel.model.places import Places, source_distances
from srcmodel.pipeline.inputs import Opened
from srcmodel.regions.courses import roi_weights
from srcmodel.settings.schema import Settings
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
    windows: Windows
    settings: Settings  # with the windows clear of the interpolated pulse

    @cached_property
    def in_mask(self) -> np.ndarray:
        return self.places.mask[self.model.grid.vertices]

    @cached_property
    def distances(self) -> np.ndarray:
        return source_distances(self.model.head, self.model.grid, self.places.target, self.settings.distance)

    @cached_property
    def roi_weights(self) -> np.ndarray:
        members = np.array([each[self.model.grid.vertices] for each in self.places.rois.values()])
        return roi_weights(members, self.model.normals)
