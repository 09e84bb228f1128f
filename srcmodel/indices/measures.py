"""What the function of every index returns, and which definition the indices follow."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

# Raise this when a change alters what ReSc, ReC or reach measure. docs/upgrading.md lists the definitions.
INDEX_DEFINITION = 4
FIRST_RATED_DEFINITION = 3  # the first with a confidence and with intervals of the onsets
FIRST_DEFINITION_WITH_GENERATORS = 4


@dataclass(frozen=True, eq=False)
class Measures:
    """Indices by name. Each is a single value, a value for each sample of the window, or one for each source."""

    scalars: dict[str, Any] = field(default_factory=dict)
    over_time: dict[str, np.ndarray] = field(default_factory=dict)
    by_source: dict[str, np.ndarray] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __or__(self, other: Measures) -> Measures:
        return Measures(
            scalars=self.scalars | other.scalars,
            over_time=self.over_time | other.over_time,
            by_source=self.by_source | other.by_source,
            warnings=self.warnings + other.warnings,
        )
