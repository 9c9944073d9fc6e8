"""Threads, Dask workers and the store on CT files, and whole studies of generated images.

python -m bench.speed.parts.scale ct FOLDER
python -m bench.speed.parts.scale million [--units 100000 1000000]
"""

import argparse
import json
import os
import resource
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import cycle
from pathlib import Path

import numpy as np

import fastsil as fs
from bench.timing import hardware, pinned, race

GRID = np.linspace(0, 255, 100)
SIDE = 64
BLOCK = 500


def curves(outcomes, **options) -> np.ndarray:
    return fs.compute_curves(outcomes, fs.Cubical(), fs.Silhouette(0.1), GRID, **options).values


def compare(title: str, ours, peer, target: float, rounds: int = 5) -> None:
    if not np.array_equal(ours(), peer()):
        raise AssertionError(f"{title}: the curves differ")
    mine, theirs = race(ours, peer, rounds=rounds)
    print(f"{title}: {mine:.3f} s against {theirs:.3f} s, {theirs / mine:.2f}x (aim {target}x)")


def interrupt(title: str, run) -> None:
    """Send Ctrl-C to an endless run at several moments, and print the longest wait."""
    waits = []
    for delay in 0.1, 0.4, 0.9:
        due = time.perf_counter() + delay
        threading.Timer(delay, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            run()
        except KeyboardInterrupt:
            waits.append(time.perf_counter() - due)
    print(f"{title}: Ctrl-C acts within {max(waits):.3f} s (aim 1 s)")


def ct(folder: Path) -> None:
    from distributed import Client, LocalCluster

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    paths = sorted(folder.rglob("*.png"))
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


def images(contrast: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield noisy images of 8 x 8 patches, whose brightness varies by each unit's contrast."""
    for start in range(0, len(contrast), BLOCK):
        part = contrast[start : start + BLOCK, None, None]
        patches = (part * rng.random((len(part), 8, 8))).astype(np.uint8)
        noise = np.frombuffer(rng.bytes(len(part) * SIDE**2), np.uint8).reshape(-1, SIDE, SIDE)
        yield from patches.repeat(SIDE // 8, 1).repeat(SIDE // 8, 2) + (noise >> 2)


def study(n: int) -> dict[str, float]:
    """Run a confounded study of n images from the generator to the band and the test."""
    from tate import estimate

    rng = np.random.default_rng(0)
    covariates = rng.normal(size=(n, 3))
    treatment = rng.random(n) < 1 / (1 + np.exp(-covariates[:, 0]))
    contrast = np.clip(130 + 15 * covariates[:, 0] + 2 * treatment, 0, 190)
    start = time.perf_counter()
    result = fs.compute_curves(images(contrast, rng), fs.Cubical(), fs.Silhouette(), GRID)
    middle = time.perf_counter()
    effect = estimate(result, treatment, covariates, random_state=0)
    effect.band()
    p_value = effect.test().joint_p_value
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "curves": middle - start,
        "estimate": time.perf_counter() - middle,
        "peak": peak * (1 if sys.platform == "darwin" else 1024),
        "array": result.values.nbytes,
        "p_value": p_value,
    }


def million(sizes: list[int]) -> None:
    per_unit = []
    for n in sizes:  # each in a process of its own, so that the peak memory is its own
        command = [sys.executable, "-m", "bench.speed.parts.scale", "study", str(n)]
        run = json.loads(subprocess.check_output(command))
        per_unit.append((run["curves"] + run["estimate"]) / n)
        print(
            f"{n:,} images: curves {run['curves']:.1f} s, estimate, band and test "
            f"{run['estimate']:.1f} s, {1e6 * per_unit[-1]:.0f} µs a unit; "
            f"peak {run['peak'] / 1e9:.2f} GB (aim under {1 + 5 * run['array'] / 1e9:.1f}); "
            f"p = {run['p_value']:.2g}",
            flush=True,
        )
    print(f"time per unit, slowest over fastest: {max(per_unit) / min(per_unit):.2f} (aim 1.25)")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("ct").add_argument("folder", type=Path)
    commands.add_parser("million").add_argument(
        "--units", type=int, nargs="+", default=[100_000, 1_000_000]
    )
    commands.add_parser("study").add_argument("units", type=int)
    arguments = parser.parse_args()
    if arguments.command == "study":
        print(json.dumps(study(arguments.units)))
    else:
        print(hardware())
        ct(arguments.folder) if arguments.command == "ct" else million(arguments.units)
