"""Threads, Dask workers and the store, on CT files."""

import os
import signal
import tempfile
import threading
import time
import warnings
from argparse import Namespace
from functools import partial
from itertools import cycle

import numpy as np

import fastsil as fs
from bench.speed.rows import Results
from bench.timing import pinned, race

GRID = np.linspace(0, 255, 100)


def curves(outcomes, **options) -> np.ndarray:
    return fs.compute_curves(outcomes, fs.Cubical(), fs.Silhouette(0.1), GRID, **options).values


def compare(results: Results, work: str, ours, name: str, peer, rounds: int = 5) -> None:
    if not np.array_equal(ours(), peer()):
        raise AssertionError(f"{work}: the curves differ")
    mine, theirs = race(ours, peer, rounds=rounds)
    results.add(work, mine, name, theirs)


def interrupt(results: Results, title: str, endless) -> None:
    """Send Ctrl-C to an endless run at several moments, and record the longest wait."""
    waits = []
    for delay in 0.1, 0.4, 0.9:
        due = time.perf_counter() + delay
        threading.Timer(delay, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            endless()
        except KeyboardInterrupt:
            waits.append(time.perf_counter() - due)
    results.add(f"from Ctrl-C to `KeyboardInterrupt`, on {title}", max(waits))


def run(options: Namespace) -> None:
    from distributed import Client, LocalCluster

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    paths = sorted((options.data / "ct").rglob("*.png"))
    warnings.filterwarnings("ignore", ".*colour")  # three of the scans are not quite grey
    images = [fs.read_image(path) for path in paths]
    one, two = partial(curves, n_jobs=1), partial(curves, n_jobs=2)
    with pinned(2), tempfile.TemporaryDirectory() as root:
        threads = partial(two, images), "our 1 thread", partial(one, images)
        compare(options.results, "arrays, 2 threads", *threads, rounds=15)  # short, and so noisy
        compare(
            options.results,
            "files, a finished store",
            partial(two, paths, store=root),
            "our first run",
            lambda: two(paths, store=tempfile.mkdtemp(dir=root)),
        )
        interrupt(
            options.results,
            "2 threads",
            lambda: two(cycle(paths), store=tempfile.mkdtemp(dir=root)),
        )
        local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": root}
        with LocalCluster(2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
            client.run(warnings.filterwarnings, "ignore", ".*colour")
            dask = partial(curves, paths, executor=client)
            compare(
                options.results, "files, 2 Dask workers", dask, "our 2 threads", partial(two, paths)
            )
            interrupt(
                options.results, "2 Dask workers", lambda: curves(cycle(paths), executor=client)
            )
