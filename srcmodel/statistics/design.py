"""The design matrix of a linear model, and the between-within degrees of freedom of its terms."""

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
    levels: dict[str, list]  # of each factor, sorted


def sum_coding(n_levels: int) -> np.ndarray:
    """Levels x (levels - 1). Each column sums to zero, so a main effect compares unweighted marginal means."""
    return np.vstack([np.eye(n_levels - 1), -np.ones(n_levels - 1)])


def make_design(
    rows: pd.DataFrame, factors: Sequence[str], *, covariates: Sequence[str], interactions: bool
) -> Design:
    """The intercept, the centred covariates, the factors, and then their products from two upwards."""
    levels = {name: sorted(rows[name].unique()) for name in factors}
    coded = {}
    for name, own in levels.items():
        numbers = [own.index(value) for value in rows[name]]
        coded[name] = sum_coding(len(own))[numbers]  # observations x (levels - 1)

    terms = {name: rows[[name]].to_numpy(float) - rows[name].mean() for name in covariates}
    highest_order = len(factors) if interactions else 1
    for order in range(1, highest_order + 1):
        for group in combinations(factors, order):
            terms[" x ".join(group)] = reduce(_column_products, [coded[name] for name in group])

    columns, start = {}, 1
    for name, block in terms.items():
        columns[name] = slice(start, start + block.shape[1])
        start += block.shape[1]
    return Design(np.hstack([np.ones((len(rows), 1)), *terms.values()]), columns, levels)


@dataclass(frozen=True)
class Freedom:
    between: int
    within: int
    of_term: dict[str, int]


def between_within_freedom(design: Design, subjects: np.ndarray) -> Freedom:
    """A term that never varies within a subject gets the first of these, and any other term the second:

        between = subjects - 1 - (columns of the former terms)
        within = observations - subjects - (columns of the latter terms)

    subjects: the number of each observation's subject.
    """
    is_constant = (pd.DataFrame(design.matrix).groupby(subjects).nunique() <= 1).all().to_numpy()  # by column
    is_between = {name: bool(is_constant[part].all()) for name, part in design.columns.items()}
    n_between = sum(part.stop - part.start for name, part in design.columns.items() if is_between[name])
    n_within = design.matrix.shape[1] - 1 - n_between

    n_subjects = len(set(subjects))
    between = n_subjects - 1 - n_between
    within = len(subjects) - n_subjects - n_within
    return Freedom(between, within, {name: between if is_between[name] else within for name in is_between})


def _column_products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Every column of a times every column of b: observations x (a's columns x b's columns)."""
    return (a[:, :, None] * b[:, None, :]).reshape(len(a), -1)
