"""The colour scales for values on the cortex."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize

CORTEX_GREY = 0.8
_FADE = (0.02, 0.08)  # of the limit: a value is hidden below the first and opaque from the second


@dataclass(frozen=True, eq=False)
class Scale:
    """A colour scale: its label with the unit, its limits, and a table of 256 RGBA colours."""

    label: str
    limits: tuple[float, float]
    table: np.ndarray

    @classmethod
    def signed(cls, label: str, limit: float) -> "Scale":
        """Return a diverging scale, which becomes transparent around zero."""
        position = np.linspace(-1, 1, 256)
        table = colormaps["RdBu_r"](0.5 + 0.5 * np.sign(position) * (0.3 + 0.65 * np.abs(position)))
        table[:, 3] = np.interp(np.abs(position), _FADE, (0, 1))
        return cls(label, (-(limit or 1), limit or 1), table)

    @classmethod
    def magnitude(cls, label: str, limit: float) -> "Scale":
        """Return a scale from zero to `limit`, which becomes transparent near zero."""
        position = np.linspace(0, 1, 256)
        table = colormaps["inferno"](0.2 + 0.75 * position)
        table[:, 3] = np.interp(position, _FADE, (0, 1))
        return cls(label, (0, limit or 1), table)

    @classmethod
    def sequential(cls, label: str, low: float, high: float, colours: str) -> "Scale":
        return cls(label, (low, high if high > low else low + 1), colormaps[colours](np.linspace(0, 1, 256)))

    def rgba(self, values: np.ndarray) -> np.ndarray:
        return self.table[np.interp(values, self.limits, (0, 255)).round().astype(int)]

    @property
    def bar(self) -> ScalarMappable:
        """The colours as they look on the grey cortex."""
        alpha = self.table[:, 3:]
        return ScalarMappable(
            Normalize(*self.limits), ListedColormap(alpha * self.table[:, :3] + (1 - alpha) * CORTEX_GREY)
        )
