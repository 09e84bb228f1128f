"""Run compiled code, which releases the global interpreter lock, on several cores."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which must be loaded to be found)
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")
_MOST_THREADS = 8  # each holds an item in memory, and more would wait for the interpreter lock
_allowed_outside = ContextVar("allowed_outside", default=0)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread, for work on many small matrices, where its threads only wait for each other.

    Inside this context, `in_threads` still uses as many threads as it would outside.
    """
    token = _allowed_outside.set(allowed_threads())
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        _allowed_outside.reset(token)


def in_threads(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Return `list(map(function, items))`, computed in threads.

    It uses as many threads as BLAS may, so that one limit (such as OMP_NUM_THREADS) governs both. The items are
    drawn in the caller's thread, and only when a thread is ready for them. `Executor.map` would draw them all
    at once, and so hold them all in memory.
    """
    n_threads = min(allowed_threads(), _MOST_THREADS)
    if n_threads == 1:
        return list(map(function, items))
    started: list[Future[R]] = []
    with _blas().limit(limits=1), ThreadPoolExecutor(n_threads) as pool:
        for item in items:
            started.append(pool.submit(function, item))
            if len(started) > n_threads:
                started[-1 - n_threads].result()
    return [each.result() for each in started]


def allowed_threads() -> int:
    """Return the number of threads that BLAS may use."""
    counts = (pool["num_threads"] for pool in _blas().info())
    return _allowed_outside.get() or min(counts, default=2)  # Apple's BLAS does not report it


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
