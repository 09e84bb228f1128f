"""Work out from a sheet which of its columns are the factors."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from srcmodel.statistics.inputs import LEAVE_OUT
from srcmodel.study.sheet.circadian import BIN, PHASE, TIME_COLUMNS
from srcmodel.study.sheet.typing_errors import FREE_TEXT

MOST_FACTORS = 3  # with more, the interactions can be neither tested nor told
# A column with more values, or more numbers, is a measure and no condition.
_MOST_LEVELS, _MOST_NUMBERS = 12, 5


def _words(alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])({alternatives})(?![a-z])", re.IGNORECASE)


ORDER = _words("session|ses|period|visit|day|order|sequence|date|week|run|block|repeat|file")
_REPEAT = _words("run|block|repeat|file")
_GROUP = _words("group|diagnosis|cohort|patient|arm|treatment|drug|condition|status|state|genotype")
_PERSONAL = _words(
    "sex|gender|age|hand|handedness|centre|center|lab|operator|scanner|cap|amplifier|threshold|rmt"
)


@dataclass(eq=False)
class Roles:
    factors: list[str] = field(default_factory=list)
    reasons: dict[str, str] = field(default_factory=dict)  # why a column that might be a factor is none
    rivals: list[str] = field(default_factory=list)  # between which only the user can choose


def inferred_roles(rows: pd.DataFrame, columns: Sequence[str]) -> Roles:
    """Of the rows of whole recordings, with `target` naming the site."""
    roles = Roles()
    candidates = [name for name in telling_columns(rows, columns) if has_few_levels(rows, name)]
    _add_within(roles, rows, candidates)
    _add_between(roles, rows, [name for name in candidates if is_between(rows, name)])
    _add_partial(roles, rows, [name for name in candidates if not _splits(rows, name, [])])
    return roles


def telling_columns(rows: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """Those that vary, and are neither notes nor what another column was computed from."""
    spent = (LEAVE_OUT, *((*TIME_COLUMNS, PHASE) if BIN in columns else ()))
    named = (name for name in columns if "_".join(name.casefold().split()) not in spent)
    return [name for name in named if not FREE_TEXT.search(name) and rows[name].nunique() > 1]


def has_few_levels(rows: pd.DataFrame, name: str) -> bool:
    return rows[name].nunique() <= (_MOST_NUMBERS if _is_numeric(rows, name) else _MOST_LEVELS)


def is_between(rows: pd.DataFrame, name: str) -> bool:
    return name in rows and bool(rows.groupby("subject")[name].nunique().max() <= 1)


def _is_numeric(rows: pd.DataFrame, name: str) -> bool:
    return pd.api.types.is_numeric_dtype(rows[name]) and name != BIN


def _splits(rows: pd.DataFrame, name: str, by: Sequence[str]) -> bool:
    """Whether it tells apart, in at least half of the cases, a subject's rows at a site that share these columns."""
    return bool(_is_split(rows, name, by).mean() >= 0.5)


def _is_split(rows: pd.DataFrame, name: str, by: Sequence[str]) -> pd.Series:
    return rows.groupby(["subject", "target", *by])[name].nunique() > 1


def _add_within(roles: Roles, rows: pd.DataFrame, candidates: list[str]) -> None:
    """Each must split the rows further than the earlier ones do.

    In a crossover the session and the drug split them alike, so a column that names the order yields to any other.
    """
    varying = [name for name in candidates if _splits(rows, name, [])]
    varying.sort(key=lambda name: (name != BIN, bool(ORDER.search(name)), _is_numeric(rows, name)))
    for name in varying:
        others = " and ".join(roles.factors)
        if _splits(rows, name, roles.factors) and not (_REPEAT.search(name) and roles.factors):
            roles.factors.append(name)
        elif _splits(rows, name, roles.factors):
            roles.reasons[name] = "its repeats count as one condition"
        elif rows.groupby(["target", *roles.factors])[name].nunique().max() == 1:
            roles.reasons[name] = f"it follows from {others}, so their effects cannot be told apart"
        elif ORDER.search(name) and not all(map(ORDER.search, roles.factors)):
            ordered = [each for each in roles.factors if not _splits(rows, each, [name])]
            roles.reasons[name] = f"it is the order in which subjects had {' and '.join(ordered) or others}"
        elif not _is_numeric(rows, name) or all(_is_numeric(rows, each) for each in roles.factors):
            roles.rivals += [each for each in (*roles.factors, name) if each not in roles.rivals]


def _add_between(roles: Roles, rows: pd.DataFrame, candidates: list[str]) -> None:
    """A column that is named like a group; or else the only one that is no trait such as sex."""
    people = rows.drop_duplicates("subject")
    named = [name for name in candidates if _GROUP.search(name) and not ORDER.search(name)]
    unknown = [
        name
        for name in candidates
        if not (_PERSONAL.search(name) or ORDER.search(name) or _is_numeric(rows, name))
        and people[name].value_counts().min() > 1
        and rows.groupby("target")[name].nunique().max() > 1
    ]
    distinct: list[str] = []
    for name in named or unknown:
        if distinct and people.groupby(distinct)[name].nunique().max() <= 1:
            roles.reasons[name] = f"it follows from {' and '.join(distinct)}"
        else:
            distinct.append(name)
    if len(distinct) > 1 and not named:
        roles.rivals += distinct
    else:
        roles.factors += distinct


def _add_partial(roles: Roles, rows: pd.DataFrame, candidates: list[str]) -> None:
    """Columns that vary within only a few subjects, as after dropouts or a mistyped group.

    Passing over one would pool the conditions that it tells apart, or lose the groups.
    """
    for name in candidates:
        if ORDER.search(name) or _PERSONAL.search(name):
            continue
        is_split = _is_split(rows, name, [] if _GROUP.search(name) else roles.factors)
        subjects = is_split[is_split].index.unique("subject").astype(str)
        if len(subjects) > 1 and not roles.factors:
            roles.factors.append(name)
        elif len(subjects):
            roles.reasons[name] = f"it varies only within {', '.join(subjects)}"
            roles.rivals += [each for each in (*roles.factors, name) if each not in roles.rivals]
