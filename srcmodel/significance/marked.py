"""The significance matrix that every test returns, and the generator to which each of its sources belongs."""

from dataclasses import dataclass, field

import numpy as np

from srcmodel.inverse.generators import Generators
from srcmodel.support.remarks import Remarks

NO_GENERATOR = -1


@dataclass(frozen=True, eq=False)
class Attribution:
    """The generators, and the one to which each significant source belongs."""

    generators: Generators
    owners: np.ndarray  # for each source the index of its generator, or NO_GENERATOR

    def within(self, in_mask: np.ndarray) -> "Attribution":
        """Keep the generators that have a significant source in the mask, and order them by onset."""
        owners = np.where(in_mask, self.owners, NO_GENERATOR)
        kept = np.unique(owners[owners != NO_GENERATOR])
        kept = kept[np.argsort(self.generators.onsets[kept, 0], kind="stable")]
        numbers = np.full(len(self.generators) + 1, NO_GENERATOR)  # NO_GENERATOR indexes the extra last entry
        numbers[kept] = np.arange(len(kept))
        return Attribution(self.generators.subset(kept), numbers[owners])

    def of_sources(self, values: np.ndarray, otherwise: float) -> np.ndarray:
        """Return for each source the value of its generator, or `otherwise` if it has none."""
        return np.append(values, otherwise)[self.owners]


@dataclass(frozen=True, eq=False)
class Marked:
    significant: np.ndarray  # boolean, sources x samples of the response window
    remarks: Remarks = field(default_factory=Remarks)
    threshold: float | None = None  # of z, for a test that has one
    attribution: Attribution | None = None  # given only if the matrix was made from generators
