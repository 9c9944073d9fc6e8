"""Threads that help with one unit."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from fastsil.filtrations._interrupt import interrupt_on, interrupting_event


class _Stop:
    """Set once the thread that made it has left off, or is told to."""

    def __init__(self) -> None:
        self.is_over, self.outer = False, interrupting_event()

    def is_set(self) -> bool:
        return self.is_over or (self.outer is not None and self.outer.is_set())


@contextlib.contextmanager
def thread_pool(count: int) -> Iterator[ThreadPoolExecutor]:
    """A pool whose kernels stop when the block ends, by an error or by Ctrl-C."""
    stop = _Stop()
    pool = ThreadPoolExecutor(count, initializer=interrupt_on, initargs=(stop,))
    try:
        yield pool
    finally:
        stop.is_over = True
        pool.shutdown()
