"""Hand freed memory back to the system."""

import ctypes
import sys


def release_freed_memory() -> None:
    """Return freed memory to the operating system, on Linux.

    glibc keeps freed arrays of under 32 MB for reuse, which adds up to about 150 MB after work on a whole
    cortex.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
