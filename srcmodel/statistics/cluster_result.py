"""What a cluster permutation test returns."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class ClusterTest:
    statistic: np.ndarray  # t or F, channels or sources (x frequencies) x samples
    times: np.ndarray
    masks: list[np.ndarray]  # shaped like `statistic`, one for each row of `clusters`
    clusters: pd.DataFrame  # by rising p; for a t test with the two bounds of Cohen's d
    n_subjects: int
    n_dropped: int  # for lack of a condition
    channels: list[str] | None
    frequencies: np.ndarray | None = None
    interpolated: dict[str, int] = field(default_factory=dict)  # for a channel, in how many responses
