"""Compile with numba, whether or not its cache can be written."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba


def compiled(function: Callable | None = None, **options: Any) -> Any:
    """Apply `numba.njit`. The code is cached beside the source or in the user's cache, if either is writable."""
    if function is None:
        return partial(compiled, **options)
    try:
        return numba.njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:
        return numba.njit(nogil=True, **options)(function)
