"""Compute geodesic distances in a second process, while the caller solves the BEM.

The process is started with `subprocess`, and arrays go to and from it in NumPy's own format. The libraries will
not do:

- A thread gains nothing, because libigl holds the global interpreter lock.
- `multiprocessing` and `concurrent.futures` must spawn on Windows and macOS. Spawning runs the user's script
  again, which fails unless it has an `if __name__ == "__main__"` guard.
- joblib's loky needs no guard, but it cannot start a process in a dask worker, which is daemonic by default.
  After an error, Python does not exit until loky's task has finished. And its two resource trackers keep running
  after the executor is shut down.
"""

import io
import os
import subprocess
import sys
import weakref

import numpy as np

from anatomy.cortex import Cortex
from anatomy.head import Head
from anatomy.mesh import Surface
from anatomy.sources.geodesic import callosal_links, distances_over_links


class SecondProcess:
    """A process that imports its libraries at once, and then waits for `begin` to give it one task.

    It is killed when this object is garbage-collected, or when Python exits.
    """

    def __init__(self) -> None:
        self._targets = np.empty(0, int)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],  # -P: nothing is imported from the working folder
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OMP_NUM_THREADS": "1"},
        )
        weakref.finalize(self, _end, self.process)

    @property
    def has_begun(self) -> bool:
        return bool(len(self._targets))

    def begin(self, head: Head, origin: int, targets: np.ndarray) -> None:
        """Start computing `cortical_distances(head, origin, targets)`, without waiting for the result."""
        cortex, task, self._targets = head.cortex, io.BytesIO(), np.unique(targets)
        np.savez(
            task,
            points=cortex.white.points,
            triangles=cortex.white.triangles,
            n_left=cortex.n_left,
            is_wall=cortex.is_wall,
            links=callosal_links(head),
            origin=origin,
            targets=self._targets,
        )
        assert self.process.stdin
        with self.process.stdin as pipe:
            pipe.write(task.getbuffer())

    def distances_to(self, targets: np.ndarray) -> np.ndarray | None:
        """Wait for the distances to these vertices. Return None if the task did not include them all, or failed.

        The caller then computes them itself, and so gets the error if there is one.
        """
        if not np.isin(targets, self._targets).all():
            return None
        assert self.process.stdout
        output = self.process.stdout.read()
        self.process.wait()
        try:
            return np.load(io.BytesIO(output))[np.searchsorted(self._targets, targets)]
        except (EOFError, ValueError):
            return None


def _end(process: subprocess.Popen) -> None:
    with process:  # closes its pipes, and waits
        process.kill()


def _measure() -> None:
    """Read the task from standard input, and write the distances to standard output."""
    task = dict(np.load(io.BytesIO(sys.stdin.buffer.read())))  # NumPy cannot seek in a pipe
    cortex = Cortex(Surface(task["points"], task["triangles"]), int(task["n_left"]), task["is_wall"])
    distances = distances_over_links(cortex, tuple(task["links"]), int(task["origin"]), task["targets"])
    output = io.BytesIO()
    np.save(output, distances)
    sys.stdout.buffer.write(output.getvalue())


if __name__ == "__main__":
    _measure()
