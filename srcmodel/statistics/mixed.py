"""A linear model with a random intercept for each subject, as Gaggioni's, but with between-within freedom."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from srcmodel.statistics.design import Design, Freedom, between_within_freedom, make_design, sum_coding
from srcmodel.statistics.inputs import complete_rows
from srcmodel.statistics.random_intercept import Fit, fit_model, tukey_contrast, wald_test
from srcmodel.support.errors import InputError


@dataclass(frozen=True, eq=False)
class MixedModel:
    effects: pd.DataFrame  # type III F tests
    contrasts: pd.DataFrame  # each pair of a factor's levels, with Tukey-Kramer p
    subject_variance: float
    residual_variance: float
    n_observations: int
    n_dropped: int  # rows with a missing value
    degrees_of_freedom: str = "between-within"


def within_subject_z(table: pd.DataFrame, column: str, subject: str = "subject") -> pd.Series:
    """Each value against its own subject's mean and SD. NaN for a subject with no spread."""
    complete_rows(table, [column], [subject])
    own = table.groupby(subject)[column]
    return (table[column] - own.transform("mean")) / own.transform("std").replace(0, np.nan)


def mixed_model(
    table: pd.DataFrame,
    outcome: str,
    factors: str | Sequence[str],
    *,
    covariates: Sequence[str] = (),
    subject: str = "subject",
    interactions: bool = True,
) -> MixedModel:
    """y = X β + u + ε, with u ~ N(0, σ²ᵤ) for each subject and ε ~ N(0, σ²) for each row.

    The variances come from statsmodels' REML; then follow Wald F tests and Tukey contrasts of the marginal means.

    Denominator degrees of freedom are between-within: a term that never varies within a subject
    gets the subjects' residual degrees of freedom, any other term those within subjects.
    """
    factors = [factors] if isinstance(factors, str) else list(factors)
    rows, n_dropped = complete_rows(table, [outcome, *covariates], [subject, *factors])
    subjects = pd.factorize(rows[subject])[0]
    y = rows[outcome].to_numpy(float)
    design = make_design(rows, factors, covariates=covariates, interactions=interactions)
    freedom = between_within_freedom(design, subjects)
    if not (y.std() and _is_estimable(design, freedom)):
        raise InputError(
            f"{outcome} cannot be modelled by {', '.join(design.columns)}: it needs values that vary, several subjects "
            "with repeated measures, and data in every combination of levels. Drop a factor, or set interactions=False."
        )

    fit = fit_model(y, design.matrix, subjects)
    effects = [
        {"term": name} | wald_test(fit, part, freedom.of_term[name]) for name, part in design.columns.items()
    ]
    return MixedModel(
        effects=pd.DataFrame(effects).set_index("term"),
        contrasts=_contrasts(fit, design, freedom),
        subject_variance=fit.subject_variance,
        residual_variance=fit.residual_variance,
        n_observations=len(y),
        n_dropped=n_dropped,
    )


def _is_estimable(design: Design, freedom: Freedom) -> bool:
    return (
        min(freedom.between, freedom.within) >= 1
        and all(len(levels) > 1 for levels in design.levels.values())
        and np.linalg.matrix_rank(design.matrix) == design.matrix.shape[1]
    )


def _contrasts(fit: Fit, design: Design, freedom: Freedom) -> pd.DataFrame:
    """The marginal means of levels a and b differ by (codingₐ - coding_b)ᵀ β."""
    rows = []
    for name, levels in design.levels.items():
        coding = sum_coding(len(levels))
        for a, b in combinations(range(len(levels)), 2):
            test = tukey_contrast(fit, design.columns[name], coding[a] - coding[b], freedom.of_term[name])
            rows.append({"factor": name, "a": levels[a], "b": levels[b]} | test)
    return pd.DataFrame(rows)
