"""A study's design: its factors and covariates, its cells, and the targets that are modelled separately."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from srcmodel.statistics.inputs import is_left_out
from srcmodel.study.group.roles import (
    MOST_FACTORS,
    ORDER,
    Roles,
    inferred_roles,
    informative_columns,
    is_between,
)
from srcmodel.study.group.sites import site_locations, site_names

MOST_TARGETS = 8  # only this many get figures
STATE = "trial_state"
BEFORE = re.compile(r"pre|before|baseline|t0", re.IGNORECASE)
_REFERENCE = re.compile(
    r"placebo|sham|saline|(healthy)? ?controls?|healthy|hc|a?wake(fulness)?", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Design:
    """What a study compares.

    In `rows`, the column `target` holds the stimulation site (see `sites.py`).
    Rows that the sheet leaves out are absent.
    """

    rows: pd.DataFrame  # the finished rows: the states' if states are compared, else the pooled ones
    factors: list[str]  # between-subjects factors first, and a time last
    between: list[str]  # the factors that vary only between subjects
    covariates: list[str]
    unused: dict[str, str]  # the other columns that vary, each with the reason if there is one
    rivals: list[str]  # columns between which the user must choose; nothing is tested until then
    is_inferred: bool
    locations: dict[str, str]  # the location, in words, of each site that groups individual coordinates

    @classmethod
    def of(
        cls,
        table: pd.DataFrame,
        columns: Sequence[str],
        factors: Sequence[str],
        covariates: Sequence[str] = (),
        *,
        has_states: bool = False,
    ) -> "Design":
        """Work out the design of a study's table. If `factors` is empty, they are inferred from `columns`.

        Failed rows count when the factors are inferred, so that the design is the same before and after the analysis.

        columns: the user's own columns of the sheet.
        has_states: whether the table will get rows for states, if it does not have them yet.
        """
        table = table[~is_left_out(table)]
        sites = site_names(table) if len(table) else table["target"]
        locations = site_locations(table, sites)
        table = table.assign(target=sites)
        is_state = table.get(STATE, pd.Series("", table.index)) != ""
        planned = table[~is_state]
        free = [name for name in columns if name not in covariates]
        roles = Roles(list(factors)) if factors or table.empty else inferred_roles(planned, free)
        if not factors:
            _complete(roles, planned, has_states=has_states or bool(is_state.any()))
        between = [name for name in roles.factors if name != STATE and is_between(planned, name)]
        ordered = sorted(roles.factors, key=lambda name: (name not in between, is_time(table, name)))
        unused = [name for name in informative_columns(planned, free) if name not in ordered]
        rows = table[(table["error"] == "") & (is_state == (STATE in ordered and STATE in table))]
        return cls(
            rows=rows,
            factors=ordered,
            between=between,
            covariates=list(covariates),
            unused={name: roles.reasons.get(name, "") for name in unused},
            rivals=roles.rivals,
            is_inferred=not factors,
            locations=locations,
        )

    @property
    def conditions(self) -> list[str]:
        """The factors other than the target."""
        return [name for name in self.factors if name != "target"]

    @cached_property
    def targets(self) -> dict[str, pd.DataFrame]:
        """The rows of each stimulation site."""
        return dict(list(self.rows.groupby("target", sort=False)))

    @property
    def modelled(self) -> dict[str, pd.DataFrame]:
        """The sets of rows that get a model each: one for each site, or all rows if the target is a factor."""
        return {"all targets": self.rows} if "target" in self.factors and len(self.rows) else self.targets

    def cells(self, rows: pd.DataFrame, columns: Sequence[str]) -> dict[tuple, pd.DataFrame]:
        """Return the rows of each combination of the columns' levels, in the order of `levels_of`."""
        if not columns:
            return {(): rows}
        found = dict(list(rows.groupby(list(columns), sort=False)))
        orders = [levels_of(self.rows[name]) for name in columns]
        return dict(
            sorted(
                found.items(),
                key=lambda item: [order.index(v) for order, v in zip(orders, item[0], strict=True)],
            )
        )

    def coded_covariates(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the covariates as numeric columns.

        Text columns and session numbers are dummy-coded, with one column for each level but the first.
        """
        parts = [pd.DataFrame(index=rows.index)]
        for name in self.covariates:
            if pd.api.types.is_numeric_dtype(rows[name]) and not ORDER.fullmatch(name):
                parts.append(rows[[name]])
            else:
                levels = pd.get_dummies(rows[name], prefix=name, prefix_sep=" ", drop_first=True, dtype=float)
                parts.append(levels.where(rows[name].notna(), axis=0))
        return pd.concat(parts, axis=1)


def _complete(roles: Roles, rows: pd.DataFrame, *, has_states: bool) -> None:
    """Add the states to the inferred factors, and the target if nothing else is compared.

    If that leaves too many factors, the user must choose among them.
    """
    if has_states:
        roles.factors.append(STATE)
    people = rows.groupby("target")["subject"].nunique()
    if not roles.factors and len(people) > 1 and people.min() > 1:
        roles.factors.append("target")
    if len(roles.factors) > MOST_FACTORS:
        roles.rivals = list(dict.fromkeys([*roles.factors, *roles.rivals]))


def is_time(rows: pd.DataFrame, factor: str) -> bool:
    """Return whether the factor has a baseline level such as "pre", from which its other levels are changes."""
    return factor in rows and any(BEFORE.fullmatch(str(level)) for level in rows[factor].dropna().unique())


def levels_of(column: pd.Series) -> list:
    """Return a column's levels in order.

    Numbers ascend. Among words, a baseline or control comes first, and the rest keep their order in the sheet.
    """
    levels = column.dropna().unique().tolist()
    if pd.api.types.is_numeric_dtype(column):
        return sorted(levels)
    return sorted(levels, key=lambda level: not (BEFORE.fullmatch(level) or _REFERENCE.fullmatch(level)))


def at_site(site: str) -> str:
    return site if site.startswith("near ") else f"at {site}"


def label_of(levels: Sequence) -> str:
    return ", ".join(f"{each:g}" if isinstance(each, float) else str(each) for each in levels)
