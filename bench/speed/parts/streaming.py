"""An estimate with its band from a memory map, beside the same curves in memory. For Linux."""

import re
import tempfile
import threading
import time
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import tate
from bench.calibration.designs import Design
from bench.timing import pinned

BLOCK = 10_000


def private_bytes() -> int:
    return 1024 * int(re.findall(r"RssAnon:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def write(folder: Path, n: int, n_points: int) -> None:
    rng = np.random.default_rng(0)
    study = Design("linear", n).draw(rng)
    np.savez(folder / "study.npz", treatment=study.treatment, covariates=study.covariates)
    curves = np.lib.format.open_memmap(folder / "curves.npy", "w+", np.float64, (n, n_points))
    for start in range(0, n, BLOCK):
        scores = study.score[start : start + BLOCK, None]
        curves[start : start + BLOCK] = rng.random((len(scores), n_points)) + scores
    curves.flush()


def measure(folder: Path, mode: str | None) -> tuple[float, float, np.ndarray]:
    """Return the time, the most private memory that was added, and the band."""
    curves, study = np.load(folder / "curves.npy", mode), dict(np.load(folder / "study.npz"))
    estimate, seen, done = tate.estimate, [private_bytes()], threading.Event()

    def watch() -> None:
        while not done.wait(0.01):
            seen.append(private_bytes())

    threading.Thread(target=watch, daemon=True).start()
    with pinned(1):
        start = time.perf_counter()
        band = estimate(curves, **study, random_state=0, n_jobs=1).band()
        seconds = time.perf_counter() - start
    done.set()
    return seconds, max(seen) - seen[0], np.array(band)


def apart(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def run(options: Namespace) -> None:
    for n, n_points, beside_memory in (400_000, 300, True), (5_000_000, 50, False):
        work = f"estimate and band from a memory map of {n:,} × {n_points}"
        if options.only not in work:
            continue
        with tempfile.TemporaryDirectory() as name:
            apart(write, folder := Path(name), n, n_points)
            seconds, added, band = apart(measure, folder, "r")
            peer = ()
            if beside_memory:
                plain, _, expected = apart(measure, folder, None)
                np.testing.assert_allclose(band, expected, atol=1e-10)
                peer = "the same curves in memory", plain
        note = (
            f"adds {added / 1e9:.2f} GB of private memory, {added / (8 * n * n_points):.2f} of a "
        )
        options.results.add(work, seconds, *peer, note=note + "copy; the scores go to disk")
