"""Build the design matrices of a mixed model's fixed and random effects."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Design:
    matrix: np.ndarray  # observations x coefficients; the first column is the intercept
    columns: dict[str, slice]  # of each term
    terms: dict[str, tuple[str, ...]]  # the factors of each term, except the covariates
    levels: dict[str, list]  # of each factor, sorted


def sum_coding(n_levels: int) -> np.ndarray:
    """Return a factor's contrast coding: levels x (levels - 1).

    Each column sums to zero, so a main effect compares unweighted marginal means, as a type III test needs.
    The coefficients are each level's difference from the first.
    """
    return np.eye(n_levels)[:, 1:] - 1 / n_levels


def make_design(
    rows: pd.DataFrame, factors: Sequence[str], *, covariates: Sequence[str], interactions: bool
) -> Design:
    """Build the fixed effects: the intercept, the standardised covariates, the factors, and their interactions."""
    levels = {name: sorted(rows[name].unique()) for name in factors}
    coded = {}
    for name, factor_levels in levels.items():
        numbers = [factor_levels.index(value) for value in rows[name]]
        coded[name] = sum_coding(len(factor_levels))[numbers]  # observations x (levels - 1)

    terms = {name: _standardised(rows[name]) for name in covariates}
    highest_order = len(factors) if interactions else 1
    groups = {
        " x ".join(each): each
        for order in range(1, highest_order + 1)
        for each in combinations(factors, order)
    }
    for name, group in groups.items():
        terms[name] = reduce(_column_products, [coded[factor] for factor in group])

    columns, start = {}, 1
    for name, block in terms.items():
        columns[name] = slice(start, start + block.shape[1])
        start += block.shape[1]
    return Design(np.hstack([np.ones((len(rows), 1)), *terms.values()]), columns, groups, levels)


def random_effects(
    rows: pd.DataFrame, subject: str, groupings: Sequence[tuple[str, ...]], slopes: Sequence[str]
) -> dict[str, np.ndarray]:
    """Return the matrix Z (observations x levels) of each random effect, by its name in lme4's notation.

    The subjects' intercept comes first, then the groupings within subjects, then the slopes. A grouping is left out if
    it divides the rows like an earlier one, or into single rows, which the residual already covers.
    """
    effects = {f"(1 | {subject})": np.ones((len(rows), 1))}
    seen = [rows.groupby(subject, sort=False).ngroup()]
    for columns in groupings:
        groups = rows.groupby([subject, *columns], sort=False).ngroup()
        if groups.duplicated().any() and not any(groups.equals(each) for each in seen):
            seen.append(groups)
            levels = groups.groupby(rows[subject]).rank(method="dense").to_numpy(int) - 1
            effects[f"(1 | {':'.join([subject, *columns])})"] = np.eye(levels.max() + 1)[levels]
    for name in slopes:
        if rows.groupby(subject)[name].nunique().median() > 2:  # two values would fit a slope exactly
            effects[f"(0 + {name} | {subject})"] = _standardised(rows[name])
    return effects


def within_groupings(rows: pd.DataFrame, subject: str, factors: Sequence[str]) -> list[tuple[str, ...]]:
    """Return every combination of the factors that vary within a subject."""
    within = [name for name in factors if rows.groupby(subject)[name].nunique().max() > 1]
    return [group for order in range(1, len(within) + 1) for group in combinations(within, order)]


def _standardised(values: pd.Series) -> np.ndarray:
    return ((values - values.mean()) / (values.std() or 1)).to_numpy(float)[:, None]


def _column_products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Multiply every column of a by every column of b: observations x (a's columns x b's columns)."""
    return (a[:, :, None] * b[:, None, :]).reshape(len(a), -1)
