"""Compare the contents of two results."""

from dataclasses import fields, is_dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd


def same(a: Any, b: Any) -> bool:
    if a is None or b is None:
        return a is b
    if isinstance(a, mne.SourceEstimate):
        return same([a.data, a.times, a.vertices], [b.data, b.times, b.vertices])
    if isinstance(a, mne.Evoked):
        return same([a.data, a.times, a.ch_names, a.nave], [b.data, b.times, b.ch_names, b.nave])
    if isinstance(a, pd.DataFrame | pd.Series):
        return a.equals(b)
    if isinstance(a, np.ndarray):
        return np.array_equal(a, b)
    if is_dataclass(a):
        return all(same(getattr(a, f.name), getattr(b, f.name)) for f in fields(a) if f.compare)
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(same(a[key], b[key]) for key in a)
    if isinstance(a, list | tuple):
        return len(a) == len(b) and all(map(same, a, b))
    return a == b
