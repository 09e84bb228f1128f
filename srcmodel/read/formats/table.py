"""An average in a text table or a workbook.

MNE has no reader for it.
"""

import re
from pathlib import Path

import mne
import numpy as np

from srcmodel.read.formats.building import Reading, channel_info, time_axis
from srcmodel.read.tables import MISSING, as_number, read_rows
from srcmodel.support.errors import InputError

_TIME = re.compile(r"(t|times?|latency|latencies|ms|s|sec|seconds)\b|time_|$", re.IGNORECASE)


def read(path: Path) -> Reading:
    """Read a table with a time column and a column for each channel, or the transpose of that."""
    rows = read_rows(path)
    width = max(map(len, rows.values()))
    # Titles and notes fill fewer cells.
    rows = {number: row for number, row in rows.items() if sum(map(bool, row)) > width / 2}
    numbers, table = list(rows), [row + [""] * (width - len(row)) for row in rows.values()]
    if sum(as_number(cell) is not None for cell in table[0]) > width / 2:
        table, numbers = [list(column) for column in zip(*table, strict=True)], []
    header, body = table[0], table[1:]
    if len(body) < 2:
        raise ValueError("it has under two samples")
    # A column without any number holds comments.
    kept = [
        column
        for column in range(len(header))
        if any(as_number(row[column]) is not None or not row[column] for row in body)
    ]
    header, *body = ([row[column] for column in kept] for row in table)
    times = [column for column, name in enumerate(header) if _TIME.match(name)]
    times = [column for column in times if header[column]] or times
    if not times or as_number(header[-1]) is not None:
        raise InputError(
            f"{path} needs a header with `time` and the channels' names, and a row for each sample."
        )
    for index, row in enumerate(body):
        if odd := [cell for cell in row if as_number(cell) is None and cell.casefold() not in MISSING]:
            where = f", row {numbers[index + 1]}" if numbers else ""
            raise InputError(f"{path}{where}: {odd[0]!r} is not a number. Correct or remove it.")
    values = np.array([[as_number(cell) for cell in row] for row in body], float).T
    channels = [column for column, name in enumerate(header) if name and column not in times]
    tmin, sfreq, remarks = time_axis(values[times[0]])
    info = channel_info([header[column] for column in channels], sfreq)
    return Reading(mne.EvokedArray(values[channels], info, tmin), remarks)
