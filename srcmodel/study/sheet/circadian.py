"""Add each row's circadian phase, computed from the sheet's clock times and melatonin onsets."""

import re

import numpy as np

from srcmodel.read.tables import MISSING, as_number
from srcmodel.readouts.circadian import phases_and_ambiguities
from srcmodel.study.sheet.entries import Entries
from srcmodel.support.remarks import Remarks

TIME_COLUMNS = ("hours", "melatonin_onset")
PHASE, BIN = "circadian_phase", "circadian_bin"


def with_phases(entries: Entries) -> tuple[Entries, list[str], Remarks]:
    """Return the entries with the columns `PHASE` and `BIN` (in degrees), the faults found, and the warnings.

    The entries stay as they are unless the sheet has both `TIME_COLUMNS` and neither of the two new ones.
    """
    titles = {re.sub(r"\W+", "_", title.casefold()): title for entry in entries.values() for title in entry}
    if not set(TIME_COLUMNS) <= set(titles) or {PHASE, BIN} & set(titles):
        return entries, [], Remarks()
    times, faults = [], []
    for number, entry in entries.items():
        cells = [entry.get(titles[name], "") for name in TIME_COLUMNS]
        hours = [np.nan if cell.casefold() in MISSING else _hours(cell) for cell in cells]
        times.append(hours)
        if None in hours:
            faults.append(
                f"row {number}: {cells[hours.index(None)]!r} is not a time. Write hours, as 25.5 or 25:30"
            )
    table, is_unresolved = phases_and_ambiguities(*np.array(times, float).T)

    numbers, warnings = np.array(list(entries), str), []
    is_outside = table["phase"].notna() & table["bin"].isna()
    if is_outside.any():
        warnings.append(
            f"Row(s) {', '.join(numbers[is_outside])} lie more than 45° from every circadian bin, and so have no bin. "
            "`hours` must count on past midnight: 02:00 is 26."
        )
    if is_unresolved.any():
        warnings.append(
            f"Row(s) {', '.join(numbers[is_unresolved])} are taken to be on the first day, though they could also be "
            "on the next. For the next day, count times and onsets on past midnight: 10:00 is 34."
        )
    extended = {
        number: entry | {PHASE: f"{phase:g}", BIN: f"{nearest:g}"}
        for (number, entry), phase, nearest in zip(entries.items(), table["phase"], table["bin"], strict=True)
    }
    return extended, faults, Remarks(warnings=tuple(warnings))


def _hours(cell: str) -> float | None:
    """Read "25:30" or "25.5" as hours. Return None for anything that is neither a clock time nor a number."""
    clock = re.fullmatch(r"(\d+):([0-5]\d)(:[0-5]\d)?", cell)
    return int(clock[1]) + int(clock[2]) / 60 if clock else as_number(cell)
