"""Run a study's rows in this process or on Dask."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from threadpoolctl import threadpool_limits

from srcmodel.study.sheet import Row
from srcmodel.study.tasks import run_row
from srcmodel.support.errors import InputError

if TYPE_CHECKING:
    from distributed.deploy import Cluster

Scheduler: TypeAlias = "str | Cluster"  # an address, or a cluster


class Task(NamedTuple):
    """The arguments of `run_row`."""

    row: Row
    folder: Path
    mark: str
    figures: bool


def run_all(
    tasks: list[Task], jobs: int | None, scheduler: "Scheduler | None"
) -> Iterator[tuple[str, str | None]]:
    """Each row's name and error, as it finishes."""
    n_workers = min(jobs or os.cpu_count() or 1, len(tasks))
    if not tasks or (scheduler is None and n_workers == 1):
        with threadpool_limits(1, "blas"):  # as on a worker, so that the numbers are the same to the bit
            yield from ((task.row.name, run_row(*task)) for task in tasks)
        return
    from distributed import Client, LocalCluster, as_completed

    with ExitStack() as stack:
        if scheduler is None:
            options = {
                "host": "127.0.0.1",
                "dashboard_address": None,
                "memory_limit": None,
                "silence_logs": logging.ERROR,
            }
            scheduler = stack.enter_context(
                LocalCluster(n_workers=n_workers, threads_per_worker=1, **options)
            )
        try:
            client = stack.enter_context(Client(scheduler, timeout=15, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot reach the Dask scheduler {scheduler} ({error}). Check the address."
            ) from error
        names = {
            client.submit(run_row, *task, pure=False, priority=-number): task.row.name
            for number, task in enumerate(tasks)
        }
        for future in as_completed(names, loop=client.loop):
            yield (
                names[future],
                future.result()
                if future.status == "finished"
                else "Its worker died repeatedly; it may need more memory.",
            )
