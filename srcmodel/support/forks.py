"""Share work that holds the interpreter lock, such as drawing, with forked copies of this process.

A fork starts at once and shares our memory, where a new process would first spend seconds on imports. It is
safe only on Linux and in a process that runs nothing else, so the command has to allow it.
"""

import multiprocessing
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from contextvars import ContextVar
from multiprocessing.connection import Connection
from typing import TypeVar

from anatomy.threads import allowed_threads
from srcmodel.support.progress import quiet

T = TypeVar("T")
R = TypeVar("R")
_MOST_PROCESSES = 4  # each needs memory for what it draws
_is_allowed = ContextVar("may_fork", default=False)


def allow_forks() -> None:
    _is_allowed.set(sys.platform == "linux")


def shared_out(work: Callable[[Iterable[T]], dict[T, R]], items: Sequence[T]) -> dict[T, R]:
    """`work(items)`, in their order. Each process takes the next item when it is free.

    What a copy fails to deliver is done again here, so that any error is raised as it would be without them.
    """
    n_copies = min(allowed_threads(), _MOST_PROCESSES, len(items)) - 1 if _is_allowed.get() else 0
    if n_copies < 1:
        return work(items)
    context = multiprocessing.get_context("fork")
    n_taken = context.Value("i", 0)

    def taken() -> Iterator[T]:
        while True:
            with n_taken.get_lock():
                number, n_taken.value = n_taken.value, n_taken.value + 1
            if number >= len(items):
                return
            yield items[number]

    def in_copy(receiver: Connection, sender: Connection) -> None:
        receiver.close()  # so that sending fails, and the copy ends, if we are killed
        with suppress(BaseException), quiet():
            sender.send(work(taken()))

    copies = []
    try:
        for _ in range(n_copies):
            receiver, sender = context.Pipe(duplex=False)
            with sender, suppress(OSError):  # the system may have no room for another process
                (copy := context.Process(target=in_copy, args=(receiver, sender))).start()
                copies.append((copy, receiver))
        done = work(taken())
        for _, receiver in copies:
            with suppress(EOFError, OSError):  # it died before or while it sent
                done |= receiver.recv()
    finally:
        for copy, receiver in copies:
            copy.kill()
            copy.join()
            receiver.close()
    done |= work([item for item in items if item not in done])
    return {item: done[item] for item in items}
