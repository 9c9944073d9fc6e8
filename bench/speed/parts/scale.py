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
from bench.timing import pinned, race

GRID = np.linspace(0, 255, 100)


def curves(outcomes, **options) -> np.ndarray:
    return fs.compute_curves(outcomes, fs.Cubical(), fs.Silhouette(0.1), GRID, **options).values


def compare(title: str, ours, peer, target: float, rounds: int = 5) -> None:
    if not np.array_equal(ours(), peer()):
        raise AssertionError(f"{title}: the curves differ")
    mine, theirs = race(ours, peer, rounds=rounds)
    print(f"- {title}: {mine:.3f} s against {theirs:.3f} s, {theirs / mine:.2f}x (aim {target}x)")


def interrupt(title: str, endless) -> None:
    """Send Ctrl-C to an endless run at several moments, and print the longest wait."""
    waits = []
    for delay in 0.1, 0.4, 0.9:
        due = time.perf_counter() + delay
        threading.Timer(delay, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            endless()
        except KeyboardInterrupt:
            waits.append(time.perf_counter() - due)
    print(f"- {title}: Ctrl-C acts within {max(waits):.3f} s (aim 1 s)")


def run(options: Namespace) -> None:
    from distributed import Client, LocalCluster

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    paths = sorted((options.data / "ct").rglob("*.png"))
    warnings.filterwarnings("ignore", ".*colour")  # three of the scans are not quite grey
    images = [fs.read_image(path) for path in paths]
    one, two = partial(curves, n_jobs=1), partial(curves, n_jobs=2)
    with pinned(2), tempfile.TemporaryDirectory() as root:
        threads = partial(two, images), partial(one, images)
        compare("arrays, 2 threads against 1", *threads, 1.8, rounds=15)  # short, and so noisy
        compare(
            "files, a finished store against a first run",
            partial(two, paths, store=root),
            lambda: two(paths, store=tempfile.mkdtemp(dir=root)),
            20,
        )
        interrupt("2 threads", lambda: two(cycle(paths), store=tempfile.mkdtemp(dir=root)))
        local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": root}
        with LocalCluster(2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
            client.run(warnings.filterwarnings, "ignore", ".*colour")
            dask = partial(curves, paths, executor=client)
            compare("files, 2 Dask workers against 2 threads", dask, partial(two, paths), 0.8)
            interrupt("2 Dask workers", lambda: curves(cycle(paths), executor=client))
