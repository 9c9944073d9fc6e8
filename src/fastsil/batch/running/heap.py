"""Reuse of memory between units.

glibc's malloc can return each image's buffers to the system, only to fault them in again for the
next. That costs up to a quarter of the time.
"""

import contextlib
import ctypes
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator

import numpy as np

LARGEST_REUSED = 16 << 20
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3
DEFAULT_MMAP_THRESHOLD = "131072"

_lock = threading.Lock()
_n_tasks = 0


@contextlib.contextmanager
def reusing_memory() -> Iterator[None]:
    """Dask starts its workers with fixed, low limits. Lift those while any of our tasks runs."""
    _count_task(1)
    try:
        yield
    finally:
        _count_task(-1)


def _count_task(change: int) -> None:
    global _n_tasks
    if (set_limits := _prepare()) is not None:
        with _lock:
            _n_tasks += change
            set_limits(_n_tasks > 0)


@functools.cache
def _prepare() -> Callable[[bool], None] | None:
    np.empty(LARGEST_REUSED, dtype=np.uint8)  # limits that are not fixed rise to a freed block's
    trim = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    mapped = os.environ.get("MALLOC_MMAP_THRESHOLD_", DEFAULT_MMAP_THRESHOLD)
    if sys.platform != "linux" or not all(x.isdecimal() and int(x) < 2**31 for x in (trim, mapped)):
        return None
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
    if mallopt is None:
        return None

    def set_limits(lifted: bool) -> None:
        mallopt(M_TRIM_THRESHOLD, max(int(trim), 2 * LARGEST_REUSED * lifted))
        mallopt(M_MMAP_THRESHOLD, max(int(mapped), LARGEST_REUSED * lifted))

    return set_limits
