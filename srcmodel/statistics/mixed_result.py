"""What a linear mixed model returns."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, eq=False)
class MixedModel:
    effects: pd.DataFrame  # type III F tests
    contrasts: pd.DataFrame  # each pair of a factor's levels, with Tukey-Kramer p
    subject_variance: float
    residual_variance: float
    n_observations: int
    n_dropped: int  # rows with a missing value
    degrees_of_freedom: str = "between-within"  # `mixed_model` gives "Satterthwaite"
    formula: str = ""  # in lme4's notation
    variances: dict[str, float] = field(default_factory=dict)  # of each random effect
