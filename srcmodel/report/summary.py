"""What was found, in a few plain sentences. The report opens with them and the command ends with them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from anatomy.regions.masks import WHOLE_CORTEX
from srcmodel.checks.evidence import NOT_CHECKED
from srcmodel.regions.generators import are_doubtful, earliest_generators
from srcmodel.report.selection import connections_of, has_connections, has_generators, reported_rows
from srcmodel.report.wording import count_of_rows, stimulation

if TYPE_CHECKING:
    from srcmodel.result.result import Result

_NAMED = 3
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_NOT_RATED = (
    "Only the method sparse with the calibrated test gives a confidence, "
    "so any of these generators may be leakage or noise."
)


def title(result: Result) -> str:
    given = result.inputs["recording"]
    name = given.get("file") or given.get("read_from")  # an object made in memory has none
    parts = [name, ", ".join(result.settings.get("condition", ()))]
    return ": ".join(filter(None, [", ".join(filter(None, parts)), stimulation(result)]))


def verdict(result: Result) -> str:
    if result.checks.empty:
        return "This result was stored before there were checks."
    if failed := len(result.failed_checks):
        return f"{_counted(failed, 'check')} failed. Do not use these numbers until that is dealt with."
    kinds, n_warnings = result.checks["kind"], len(result.warnings)
    n_unchecked = (kinds == NOT_CHECKED).sum()
    return (
        f"All {(kinds == 'check').sum()} checks passed"
        + f", with {_counted(n_warnings, 'warning')}" * bool(n_warnings)
        + f"; {n_unchecked} more had nothing to check" * bool(n_unchecked)
        + "."
    )


def findings(result: Result) -> str:
    """Where the response began, where else it was found, and how much of ReSc is in doubt or may be sensory."""
    if not result.significant.any():
        return "No source is significant: there is no response that can be told from noise."
    story = _of_generators(result) if has_generators(result) else [_of_older_result(result)]
    return " ".join(filter(None, [_caveat(result), *story, _connected(result)]))


def _of_older_result(result: Result) -> str:
    if result.regions.empty:
        return "This result was stored before regions were named. Analyse the recording again for them."
    return (
        f"Responding regions: {count_of_rows(result)}. This result was stored before there were generators, so one "
        "source may be listed as several regions, or in the wrong hemisphere. Analyse the recording again."
    )


def _of_generators(result: Result) -> list[str]:
    """Doubtful generators are counted but not named."""
    rows = reported_rows(result)
    is_doubtful = are_doubtful(rows)
    if is_doubtful.all():
        return [
            "There is a response, but its place is doubtful.",
            "No generator was found with high confidence, so all of ReSc rests on doubtful ones.",
            _sensory(rows),
        ]
    first = earliest_generators(rows)
    others, doubtful = rows[~is_doubtful].drop(index=first.index), rows[is_doubtful]
    is_far = bool(result.checks["message"].get("begins near the target"))
    is_rated = bool(rows["confidence"].notna().all())
    return [
        _began(first, doubtful, is_far=is_far),
        _elsewhere(others, " with high confidence" if is_rated else ""),
        _doubtful(doubtful) if is_rated else _NOT_RATED,
        _sensory(rows),
    ]


def _began(first: pd.DataFrame, doubtful: pd.DataFrame, *, is_far: bool) -> str:
    """An order is stated only where the onsets' intervals do not overlap."""
    may_follow_doubtful = (doubtful["onset_earliest"] <= first["onset_latest"].min()).any()
    which = " found with high confidence" if may_follow_doubtful else ""
    where = "away from the target, in" if is_far else "in"
    if len(first) > _NAMED:
        return (
            f"The data cannot tell which of {_in_words(len(first), 'generator')}{which} came first; "
            f"the strongest of them are {where} {_listed(first)}."
        )
    if len(first) > 1:
        return (
            f"The earliest generators{which} are {where} {_listed(first)}, "
            "and the data cannot tell which came first."
        )
    if may_follow_doubtful:
        return f"The earliest generator{which} is {where} {_listed(first)}."
    return f"The response began {where} {_listed(first)}."


def _elsewhere(others: pd.DataFrame, how: str) -> str:
    if others.empty:
        return f"No other generator was found{how}."
    found = f"{_in_words(len(others), 'more generator').capitalize()} {'was' if len(others) == 1 else 'were'} found"
    where = "; the strongest are in" if len(others) > _NAMED else ", in"
    return f"{found}{how}{where} {_listed(others)}."


def _listed(rows: pd.DataFrame) -> str:
    """The strongest few, by onset. Two in one region are told apart by their coordinates."""
    rows = rows[rows.index.isin(rows.nlargest(_NAMED, "peak").index)]
    phrases = []
    for (_, row), has_namesake in zip(rows.iterrows(), rows["words"].duplicated(keep=False), strict=True):
        place = "MNI {mni_x:.0f}, {mni_y:.0f}, {mni_z:.0f}; ".format_map(row) if has_namesake else ""
        if row["onset_resolved"]:
            when = f"onset between {1e3 * row['onset_earliest']:.0f} and {_ms(row['onset_latest'])}"
        else:
            when = f"active by {_ms(row['onset_latest'])}"
        phrases.append(f"the {row['words']} ({place}{when})")
    *some, last = phrases
    return f"{', '.join(some)} and {last}" if some else last


def _doubtful(doubtful: pd.DataFrame) -> str:
    if doubtful.empty:
        return "None of ReSc rests on doubtful generators."
    return f"{_share(doubtful)} of ReSc rests on {_in_words(len(doubtful), 'doubtful generator')}."


def _sensory(rows: pd.DataFrame) -> str:
    sensory, what = rows[rows["may_be_sensory"]], "like the response to the coil's click or tap"
    if sensory.empty:
        return f"No generator looks {what}."
    verb = "looks" if len(sensory) == 1 else "look"
    return f"{_share(sensory)} of ReSc comes from {_in_words(len(sensory), 'generator')} that {verb} {what}."


def _share(rows: pd.DataFrame) -> str:
    """To open a sentence."""
    share = rows["scattering_share"].sum()
    return "Less than 1%" if share < 0.01 else f"About {share:.0%}"


def _in_words(count: int, noun: str) -> str:
    number = _NUMBERS[count] if count < len(_NUMBERS) else count
    return f"{number} {noun if count == 1 else f'{noun}s'}"


def _caveat(result: Result) -> str:
    test, is_masked = result.settings["significance"], result.settings["mask"] != [WHOLE_CORTEX]
    parts = [
        f"The test {test} also marks noise, so what follows may be no response at all."
        * (test != "calibrated"),
        f"Only the mask ({', '.join(result.settings['mask'])}) was tested." * is_masked,
    ]
    return " ".join(filter(None, parts))


def _connected(result: Result) -> str:
    if not has_connections(result):
        return ""
    by_pair = connections_of(result).groupby(["first", "second"])["significant"].any()
    return (
        f"Lagged coupling rose in {by_pair.sum() or 'none'} of {_counted(len(by_pair), 'pair')} of regions."
    )


def _ms(seconds: float) -> str:
    return f"{seconds * 1e3:.0f} ms"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
