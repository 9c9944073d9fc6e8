"""Time and memory of each design with its band, at 100 grid points, on one core."""

import time
import tracemalloc
import warnings
from argparse import Namespace
from collections.abc import Callable
from functools import partial

import numpy as np

import tate
from bench.calibration.more_designs import Units
from bench.calibration.pools import orbit_pool
from bench.timing import pinned

SIZES = 1000, 10_000, 100_000


def designs(pool: np.ndarray, n: int) -> dict[str, Callable[[], object]]:
    rng = np.random.default_rng(0)
    units = Units.draw("linear", n, rng)
    leaning = units.risk[:, None] * [0, 0.8, 0.4, -0.3] + rng.gumbel(size=(n, 4))
    two, four, dose = leaning[:, :2].argmax(axis=1), leaning.argmax(axis=1), leaning[:, 1]
    taken = np.where(units.complies(0.6), two, units.noise > 0)
    curves = units.curves([pool], 0)
    before = units._replace(noise=rng.normal(size=n)).curves([pool], 0)
    shared = {"covariates": units.covariates, "random_state": 0, "n_jobs": 1}
    estimate = partial(tate.estimate, curves, **shared)
    return {
        "two arms": lambda: estimate(two).band(),
        "four arms": lambda: tate.compare(curves, four, control=0, **shared).band(),
        "dose, slope": lambda: tate.dose_response(curves, dose, **shared).slope.band(),
        "baseline": lambda: estimate(two, baseline=before).band(),
        "instrument": lambda: estimate(taken, instrument=two).band(),
    }


def measure(work: Callable[[], object], rounds: int) -> tuple[float, float]:
    """Return the best time, and the peak of memory beyond the inputs in a run of its own."""
    times = []
    for _ in range(rounds):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak


def run(options: Namespace) -> None:
    warnings.simplefilter("ignore", tate.EstimationWarning)
    pool = orbit_pool(300)
    for n in SIZES:
        rounds = options.rounds if n == SIZES[0] else 1
        for name, work in designs(pool, n).items():
            if options.only not in name:
                continue
            with pinned(1):
                seconds, peak = measure(work, rounds)
            note = f"peak {peak / (n * pool[0].nbytes):.1f} copies of the curves"
            options.results.add(f"{name}, {n:,} units", seconds, note=note)
