"""The generators of a result, in its folder.

They are read from generators.json and generators.npz. The CSV files beside them are for people.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from srcmodel.regions.generators import typed_generators
from srcmodel.result.csv import write_csv
from srcmodel.result.parts import table_columns
from srcmodel.support.errors import reading

if TYPE_CHECKING:
    from srcmodel.result.result import Result

_TABLE, _COURSES = "generators.json", "generators.npz"


def write_generators(result: Result, folder: Path) -> bool:
    """Whether there was anything to write: a result from before format 6 has nothing."""
    if (courses := result.generator_time_courses) is None:
        return False
    (folder / _TABLE).write_text(json.dumps(table_columns(result.generators)))
    np.savez(folder / _COURSES, allow_pickle=False, time_courses=courses.to_numpy())
    write_csv(result.generators, folder / "generators.csv", with_index=True)
    write_csv(courses, folder / "generator_time_courses.csv", with_index=True)
    return True


def read_generators(folder: Path, times: pd.Index) -> dict[str, pd.DataFrame]:
    """The fields of the result. `times` are those of the epoch."""
    with reading(folder / _TABLE, "a result's generators"):
        table = typed_generators(json.loads((folder / _TABLE).read_bytes()))
    with reading(folder / _COURSES, "a result's generators"), np.load(folder / _COURSES) as arrays:
        courses = pd.DataFrame(arrays["time_courses"], times, table.index.tolist())
    return {"generators": table, "generator_time_courses": courses}
