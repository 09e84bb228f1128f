"""What every test returns."""

from dataclasses import dataclass, field

import numpy as np

from srcmodel.significance.onsets import Onsets
from srcmodel.support.remarks import Remarks


@dataclass(frozen=True, eq=False)
class Marked:
    cells: np.ndarray  # truth values, sources x samples of the response window
    remarks: Remarks = field(default_factory=Remarks)
    onsets: Onsets | None = None  # where the test knows more of them than the filter's currents show
