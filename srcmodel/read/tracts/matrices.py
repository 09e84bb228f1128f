"""Read a connectivity matrix as MRtrix, ENIGMA or The Virtual Brain write it, or as a table with region names."""

import bz2
import re
import tempfile
import zipfile
from collections import Counter
from pathlib import Path, PurePosixPath

import numpy as np

from anatomy.regions.names import region_key
from anatomy.tracts.connectome import Connectome
from srcmodel.read.tables import MISSING, MOST_BYTES, as_number, read_rows, read_text
from srcmodel.support.errors import InputError, reading

MOST_REGIONS = 2000
_PLAUSIBLE_MM = (5, 300)  # for the median tract length; metres, centimetres or counts fall outside this
_EMPTY = (*MISSING, "-inf")  # -inf is the logarithm of a strength of 0
_NAME_TITLES = ("name", "names", "label", "labels", "region", "regions")


def read_connectome(path: Path, labels: Path | None, lengths: Path | None) -> tuple[Connectome, str]:
    """Return the whole connectome, with the file's region names, and a description of how it was made symmetric."""
    if path.suffix.casefold() != ".zip":
        return _from_tables(path, labels, lengths)
    with (
        reading(path, "a connectivity of The Virtual Brain"),
        tempfile.TemporaryDirectory(prefix="srcmodel-") as folder,
    ):
        parts = _unpacked(path, Path(folder))
        try:
            return _from_tables(
                parts["weights"], labels or parts.get("centres"), lengths or parts.get("tract_lengths")
            )
        except InputError as error:
            raise InputError(str(error).replace(folder, str(path))) from error


def _unpacked(path: Path, folder: Path) -> dict[str, Path]:
    """Unpack the archive's tables under fixed names, whatever their paths in it. Each may also be packed with bzip2."""
    parts = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            kind = PurePosixPath(name).name.casefold().split(".")[0].replace("centers", "centres")
            if kind not in ("weights", "centres", "tract_lengths"):
                continue
            if kind in parts:
                raise ValueError(f"it has several files of {kind}")
            with archive.open(name) as packed:
                content = (bz2.open(packed) if name.endswith(".bz2") else packed).read(MOST_BYTES + 1)  # noqa: SIM115
            parts[kind] = folder / f"{kind}.txt"
            parts[kind].write_bytes(content)
    if "weights" not in parts:
        raise ValueError("it has no weights.txt")
    return parts


def _from_tables(path: Path, labels: Path | None, lengths: Path | None) -> tuple[Connectome, str]:
    values, names = _read_matrix(path)
    if labels:
        listed = _read_names(labels, len(values))
        if names and list(map(region_key, listed)) != list(map(region_key, names)):
            raise InputError(f"{path} has other row names than {labels}. Leave `connectome_labels` out.")
        names = listed
    if not names:
        raise InputError(
            f"{path} does not name its regions, and their order is never guessed. Give `connectome_labels`: "
            "a list of the names, or the lookup table that made the matrix, such as MRtrix's fs_default.txt."
        )
    lowest, highest = np.nanmin(values), np.nanmax(values)
    if lowest < 0 < highest <= 1:
        raise InputError(
            f"{path} has values from {lowest:.2g} to {highest:.2g}, like correlations. "
            "Give a structural matrix, in which 0 is no tract."
        )
    strengths, how = _symmetric(values)
    if not strengths.any():
        raise InputError(f"{path} has no tract between two regions. Check how it was made.")
    return Connectome(
        tuple(names), strengths, _read_lengths(lengths, names, strengths) if lengths else None
    ), how


def _symmetric(values: np.ndarray) -> tuple[np.ndarray, str]:
    """Make the matrix symmetric with a zero diagonal, and describe how.

    An empty cell takes the value of the opposite direction, or 0 if that is empty too.
    """
    values = np.where(np.eye(len(values)), 0, values)
    is_empty, values = np.isnan(values), np.nan_to_num(values)
    if not (np.triu(values).any() and np.tril(values).any()):
        return values + values.T, "one triangle, mirrored"
    values = np.where(is_empty, values.T, values)
    how = "symmetric" if np.allclose(values, values.T, atol=0) else "the mean of both directions"
    if n_filled := np.count_nonzero(is_empty & ~is_empty.T):
        how += f"; {n_filled} empty cells taken from the opposite direction"
    if n_unknown := np.count_nonzero(is_empty & is_empty.T):
        how += f"; {n_unknown} empty cells taken as no tract"
    return (values + values.T) / 2, how


def _read_lengths(path: Path, names: list[str], strengths: np.ndarray) -> np.ndarray | None:
    """Read the tract lengths. Return None if all are zero, which is how The Virtual Brain stores unknown lengths."""
    values, length_names = _read_matrix(path)
    keys, length_keys = list(map(region_key, names)), list(map(region_key, length_names))
    if len(values) != len(names) or (length_names and Counter(length_keys) != Counter(keys)):
        raise InputError(f"{path} has other regions than the connectome. Give the lengths that belong to it.")
    order = [length_keys.index(key) for key in keys] if length_names else range(len(names))
    values = np.nan_to_num(values[np.ix_(order, order)])
    n_directions = 1 * (values > 0) + (values.T > 0)
    lengths = (values + values.T) / n_directions.clip(1) * (strengths != 0)
    if not lengths.any():
        return None
    median = np.median(lengths[lengths != 0])
    if values.min() < 0 or not _PLAUSIBLE_MM[0] <= median <= _PLAUSIBLE_MM[1]:
        raise InputError(
            f"The tracts of {path} have a median length of {median:.3g} and a minimum of {values.min():.3g}. "
            "Give each tract's mean length in mm; in MRtrix that is -scale_length -stat_edge mean."
        )
    return lengths


def _read_matrix(path: Path) -> tuple[np.ndarray, list[str]]:
    """Return the values, with NaN for an empty cell, and the names of the rows or columns if there are any."""
    with reading(path, "a square matrix of regions"):
        rows = [row for row in read_rows(path).values() if not row[0].startswith("#")]
        width = max(map(len, rows), default=0)
        if width > MOST_REGIONS + 1:
            raise InputError(f"{path} has {width} columns; the limit is {MOST_REGIONS} regions.")
        first = next((n for n, row in enumerate(rows) if 2 * len(row) > width and _has_numbers(row)), None)
        if first is None:
            raise ValueError("it has no row of numbers")
        body = rows[first:]
        has_names = not any(_is_value(row[0]) for row in body)
        cells = [row[1:] for row in body] if has_names else body
        size = len(body)
        if wrong := next((row for row in cells if len(row) < size or any(row[size:])), None):
            raise InputError(
                f"{path} has {size} rows, but one of {len(wrong)} values. Give a square matrix with any names "
                "in its first row and column, and no totals or notes."
            )
        _refuse_grouped_thousands({cell for row in cells for cell in row}, path)
        if (text := next((cell for row in cells for cell in row if not _is_value(cell)), None)) is not None:
            raise ValueError(f"{text!r} is no number")
        values = np.array([[as_number(cell) for cell in row[:size]] for row in cells], float)

        of_rows = [row[0] for row in body] if has_names else []
        titles = [cell for cell in rows[first - 1] if cell] if first else []
        of_columns = titles[-size:] if len(titles) in (size, size + has_names) else []
        if of_rows and of_columns:
            row_keys, column_keys = ([name.casefold() for name in each] for each in (of_rows, of_columns))
            if unmatched := Counter(row_keys) - Counter(column_keys):
                raise InputError(
                    f"{path} has a row {next(iter(unmatched))!r} with no column of its own. "
                    "Give rows and columns the same names."
                )
            values = values[:, [column_keys.index(key) for key in row_keys]]
        return values, of_rows or of_columns


def _refuse_grouped_thousands(cells: set[str], path: Path) -> None:
    """Refuse cells such as 1,234 or 1.234 among counts such as 987. They would be read a thousand times too small."""
    marked = sorted(cell for cell in cells if re.search(r"\d[.,]\d", cell))
    has_counts = any(re.fullmatch(r"[1-9]\d{0,2}", cell) for cell in cells)
    if has_counts and marked and all(re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", cell) for cell in marked):
        raise InputError(
            f"In {path}, {marked[0]!r} stands among whole numbers, and may be a decimal or have its thousands "
            "marked. Save the matrix with no mark between thousands."
        )


def _is_value(cell: str) -> bool:
    return as_number(cell) is not None or cell.casefold() in _EMPTY


def _has_numbers(row: list[str]) -> bool:
    """Whether most cells are values. A first row with one bad cell is then reported, and not taken for a title."""
    cells = row[1:]
    return 2 * sum(map(_is_value, cells)) > len(cells) and any(as_number(cell) is not None for cell in cells)


def _read_names(path: Path, size: int) -> list[str]:
    """Read the names from one row, from one row each, or from a lookup table whose rows begin with region numbers."""
    with reading(path, "the names of a connectome's regions"):
        rows = _words(path)
        if len(one_row := max(rows, key=len)) >= size > len(rows):
            names = one_row
        elif 2 * sum(row[0].isdecimal() for row in rows) > len(rows):
            return _looked_up([row for row in rows if row[0].isdecimal() and len(row) > 1], size, path)
        else:
            names = [row[0] for row in rows if row[0].casefold() not in _NAME_TITLES]
    if len(names) != size:
        raise InputError(f"{path} has {len(names)} names for a matrix of {size} regions. Give its own list.")
    return names


def _words(path: Path) -> list[list[str]]:
    """Split the rows into words.

    Lookup tables are split at whitespace here, as their padding and comments would mislead `read_rows` about the
    separator.
    """
    if path.suffix.casefold() in (".txt", ".lut"):
        lines = [line.partition("#")[0] for line in read_text(path).splitlines()]
        if not any(mark in line for line in lines for mark in ',;"'):
            return [line.split() for line in lines if line.strip()]
    return [[cell for cell in row if cell] for row in read_rows(path).values() if not row[0].startswith("#")]


def _looked_up(rows: list[list[str]], size: int, path: Path) -> list[str]:
    """Return the name of each row of the matrix from a lookup table.

    Row i is region i + 1. If the table's highest number is one less than the size, the matrix includes region 0,
    and row i is region i. Where MRtrix gives an abbreviation and a name, the name comes second. Several names may
    share a number.
    """
    width = Counter(map(len, rows)).most_common(1)[0][0]
    names: dict[int, str] = {}
    for row in rows:
        is_mrtrix = width == 7 and as_number(row[2]) is None
        names.setdefault(int(row[0]), row[2] if is_mrtrix else row[1])
    first = max(names) - size + 1
    if first not in (0, 1) or (first == 0 and 0 not in names):
        raise InputError(
            f"{path} numbers its regions up to {max(names)}, but the matrix has {size} rows. Give the lookup table "
            "of the image that made the matrix; in MRtrix it is the second one given to labelconvert."
        )
    return [names.get(number, f"region {number}") for number in range(first, first + size)]
