"""Many channels against the product that their draws need, and the memory of many arms."""

import resource
import sys
import time
import warnings
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np

import tate
from bench.calibration.designs import Design
from bench.timing import pinned, race

PRODUCT = "one float32 product of 10,000 draws"
BOUND = "the product is a floor, not a rival"


def channels(options: Namespace) -> None:
    rng = np.random.default_rng(0)
    study = Design("interacting", 200).draw(rng)
    curves = rng.normal(size=(200, 150, 50)).cumsum(axis=2) / 5 + study.score[:, None, None]
    draws, flat = rng.random((10_000, 200), np.float32), curves.reshape(200, -1).astype(np.float32)
    product = partial(np.matmul, draws, flat, out=draws @ flat)
    data = curves, study.treatment, study.covariates
    works = {
        "estimate and test": lambda: tate.estimate(*data, n_jobs=1).test(),
        "randomisation test": lambda: tate.randomization_test(*data),
    }
    with pinned(1):
        floor, *times = race(product, *works.values(), rounds=options.rounds)
    for name, seconds in zip(works, times, strict=True):
        work = f"{name}, 200 units of 150 channels of 50 points"
        options.results.add(work, seconds, PRODUCT, floor, BOUND)


def screen(n_arms: int, size: int, n_plates: int) -> tuple[float, float]:
    """Return the time, and the peak memory of the whole process."""
    warnings.simplefilter("ignore", tate.EstimationWarning)
    rng, units, compare = np.random.default_rng(0), np.arange(n_arms * size), tate.compare
    covariates = rng.normal(size=(len(units), 3))
    curves = rng.normal(size=(len(units), 100)).cumsum(axis=1) / 5 + covariates[:, :1]
    plates = units // n_arms % n_plates if n_plates else None
    with pinned(1):
        start = time.process_time()
        arms = compare(curves, units % n_arms, covariates, control=0, strata=plates, n_jobs=1)
        arms.band(), arms.test()
        seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak * (1 if sys.platform == "darwin" else 1024)


def run(options: Namespace) -> None:
    warnings.simplefilter("ignore", tate.EstimationWarning)
    for n_arms, size, n_plates in (90, 100, 0), (90, 100, 5), (300, 20, 0):
        work = f"{n_arms} arms of {size} units" + f" in {n_plates} strata" * bool(n_plates)
        if options.only in work:
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                seconds, peak = pool.submit(screen, n_arms, size, n_plates).result()
            note = f"the process peaks at {peak / 1e6:.0f} MB"
            options.results.add(f"{work}: estimate, band and test", seconds, note=note)
    if options.only in "channels":  # last, since a child process inherits its parent's peak
        channels(options)
