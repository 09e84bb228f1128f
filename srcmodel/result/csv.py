"""Read and write CSV files, in which a user's text stays text."""

from pathlib import Path

import pandas as pd

from srcmodel.read.tables import as_number


def write_csv(table: pd.DataFrame, path: Path, *, with_index: bool = False) -> None:
    """A cell that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = table.reset_index(allow_duplicates=True) if with_index else table.copy()
    for position, kind in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            table.isetitem(position, table.iloc[:, position].astype(object).map(_inert))
    table.rename(columns=_inert).to_csv(path, index=False, encoding="utf-8", errors="backslashreplace")


def _inert(cell: object) -> object:
    is_formula = isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@") and as_number(cell) is None
    return f"'{cell}" if is_formula else cell


def read_table(path: Path) -> pd.DataFrame:
    """Read a table with every digit. The default parser of pandas before 3.1 rounds the last one."""
    table, texts = pd.read_csv(path), pd.read_csv(path, dtype=object)
    for column in table.select_dtypes(float):
        table[column] = texts[column].to_numpy().astype(float)
    return table.set_index(table.columns[0])
