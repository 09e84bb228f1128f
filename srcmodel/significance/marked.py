"""What every test returns."""

from dataclasses import dataclass, field

import numpy as np

from srcmodel.inverse.generators import Generators
from srcmodel.support.remarks import Remarks

NO_GENERATOR = -1


@dataclass(frozen=True, eq=False)
class Attribution:
    """The generators, and the one to which each significant source belongs."""

    generators: Generators
    owners: np.ndarray  # for each source the number of its generator, or NO_GENERATOR

    def within(self, in_mask: np.ndarray) -> "Attribution":
        """Only the generators that have a significant source in the mask, numbered by onset."""
        owners = np.where(in_mask, self.owners, NO_GENERATOR)
        kept = np.unique(owners[owners != NO_GENERATOR])
        kept = kept[np.argsort(self.generators.onsets[kept, 0], kind="stable")]
        numbers = np.full(len(self.generators) + 1, NO_GENERATOR)  # its last entry serves NO_GENERATOR itself
        numbers[kept] = np.arange(len(kept))
        return Attribution(self.generators.subset(kept), numbers[owners])

    def of_sources(self, values: np.ndarray, otherwise: float) -> np.ndarray:
        """For each source the value of its generator, or `otherwise` if it has none."""
        return np.append(values, otherwise)[self.owners]


@dataclass(frozen=True, eq=False)
class Marked:
    cells: np.ndarray  # truth values, sources x samples of the response window
    remarks: Remarks = field(default_factory=Remarks)
    attribution: Attribution | None = None  # where the cells were made from generators
