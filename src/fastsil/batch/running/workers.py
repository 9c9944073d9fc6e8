"""Who computes: threads made for the call, or the caller's executor."""

import contextlib
import numbers
import os
import queue
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from fastsil.batch.running.task import Result, Task, compute_chunk
from fastsil.core.version import VERSION
from fastsil.filtrations._interrupt import interrupt_on

if TYPE_CHECKING:
    from concurrent.futures import Future


@dataclass(frozen=True)
class Workers:
    """`count` is a function because a cluster may grow. Task times are in seconds."""

    submit: Callable[[Task], "Future[Result]"]
    count: Callable[[], int]
    local: bool
    usual_task: float
    shortest_task: float  # below this, handing a task out costs more than sharing the work gains


def thread_count(n_jobs: int | None) -> int:
    if n_jobs is None:  # as in scikit-learn
        return 1
    if not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a number of threads, or -1 for all cores; got {n_jobs!r}")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(n_jobs) if n_jobs > 0 else max(1, (cores or 1) + 1 + int(n_jobs))


@contextlib.contextmanager
def open_workers(executor: Any, n_jobs: int | None) -> Iterator[Workers]:
    """Yield the workers of one call. The caller's executor is left running."""
    n_threads = thread_count(n_jobs)
    if executor is None:
        threads = _Threads(n_threads)
        try:
            yield Workers(
                threads.submit, lambda: n_threads, local=True, usual_task=0.04, shortest_task=0.005
            )
        except BaseException as error:
            threads.shut_down(wait=isinstance(error, Exception))  # Ctrl-C waits for nothing
            raise
        threads.shut_down(wait=True)
    else:
        yield _remote(executor, n_threads, (n_jobs or 0) > 0)


def _remote(executor: Any, n_threads: int, insist: bool) -> Workers:
    if not hasattr(executor, "submit") or isinstance(executor, type):
        raise TypeError(
            "executor must be a dask.distributed.Client or a concurrent.futures.Executor; "
            f"got {executor!r}"
        )
    is_dask = hasattr(executor, "nthreads")

    def count() -> int:
        if insist:
            return n_threads
        if is_dask:
            return max(1, sum(executor.nthreads().values()))
        return getattr(executor, "_max_workers", n_threads)

    submit = _dask_submitter(executor) if is_dask else partial(executor.submit, compute_chunk)
    return Workers(submit, count, local=False, usual_task=0.25, shortest_task=0.08)


def _dask_submitter(client: Any) -> Callable[[Task], "Future[Result]"]:
    """Send tasks as bytes, to a function that travels by value because it is nested.

    A Dask worker that cannot unpickle a message shuts down, and the client waits for ever. This
    way a worker that lacks a module fails the task instead.
    """
    import cloudpickle

    def fastsil_chunk(payload: bytes) -> Any:
        import pickle
        from importlib import import_module

        if (theirs := import_module("fastsil").__version__) != VERSION:  # the worker's own copy
            raise ImportError(f"a worker has fastsil {theirs}; install {VERSION} on every machine")
        function, task = pickle.loads(payload)
        return function(task)

    # Dask would answer a "pure" task with an earlier result, though a file may have changed.
    return lambda task: client.submit(
        fastsil_chunk, cloudpickle.dumps((compute_chunk, task)), pure=False
    )


class _Threads:
    """Daemon threads: after Ctrl-C, ThreadPoolExecutor would hold up the exit for a long kernel."""

    def __init__(self, limit: int) -> None:
        self.limit, self.abandoned = limit, threading.Event()
        self.threads: list[threading.Thread] = []
        self.waiting: queue.SimpleQueue[tuple[Future[Result], Task] | None] = queue.SimpleQueue()

    def submit(self, task: Task) -> "Future[Result]":
        from concurrent.futures import Future

        future: Future[Result] = Future()
        self.waiting.put((future, task))
        if len(self.threads) < self.limit:
            self.threads.append(threading.Thread(target=self._work, name="fastsil", daemon=True))
            self.threads[-1].start()
        return future

    def _work(self) -> None:
        interrupt_on(self.abandoned)
        for future, task in iter(self.waiting.get, None):
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(compute_chunk(task))
                except BaseException as error:
                    future.set_exception(error)

    def shut_down(self, *, wait: bool) -> None:
        if not wait:
            self.abandoned.set()
        for _ in self.threads:
            self.waiting.put(None)
        for thread in self.threads if wait else ():
            thread.join()
