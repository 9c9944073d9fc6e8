"""Whole studies of up to a million generated images, on all cores."""

import resource
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import fastsil as fs

SIZES = 100_000, 1_000_000
GRID = np.linspace(0, 255, 100)
SIDE = 64
BLOCK = 500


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
    effect.test()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "curves": middle - start,
        "estimate": time.perf_counter() - middle,
        "peak": peak * (1 if sys.platform == "darwin" else 1024),
        "array": result.values.nbytes,
    }


def run(options: Namespace) -> None:
    for n in SIZES:  # each in a process of its own, so that the peak memory is its own
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            took = pool.submit(study, n).result()
        add, array, peak = options.results.add, took["array"] / 1e9, took["peak"] / 1e9
        add(f"{n:,} images: curves", took["curves"], note=f"their array takes {array:.2g} GB")
        add(f"{n:,} images: estimate, band and test", took["estimate"], note=f"peak {peak:.2g} GB")
