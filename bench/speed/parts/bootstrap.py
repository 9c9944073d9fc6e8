"""The bootstrap beside a blocked NumPy product."""

from argparse import Namespace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import ks_2samp

import fastsil as fs
from bench.speed.races import Entry, Race, run_races

UNITS, POINTS, DRAWS = 100_000, 100, 2000
BLOCK = 512  # units; a block of multipliers then stays in cache
TARGETS = {"gaussian": 30, "rademacher": 3, "mammen": 1}


def multipliers(kind: str, count: int, rng: np.random.Generator) -> np.ndarray:
    if kind == "gaussian":
        return rng.standard_normal((DRAWS, count))
    if kind == "rademacher":
        packed = np.frombuffer(rng.bytes(DRAWS * count // 8), dtype=np.uint8)
        return (2 * np.unpackbits(packed).view(np.int8) - 1).astype(float).reshape(DRAWS, count)
    high = rng.random((DRAWS, count), dtype=np.float32) < (5 - 5**0.5) / 10
    return high * 5**0.5 + (1 - 5**0.5) / 2


def blocked_product(influence: np.ndarray, kind: str) -> np.ndarray:
    rng = np.random.default_rng(1)
    mean, sums = influence.mean(axis=0), np.zeros((DRAWS, POINTS))
    for start in range(0, UNITS, BLOCK):
        block = influence[start : start + BLOCK] - mean
        sums += multipliers(kind, len(block), rng) @ block
    return np.abs(sums).max(axis=1) / np.sqrt(UNITS)


def same_distribution(ours: np.ndarray, theirs: np.ndarray) -> None:
    if ks_2samp(ours, theirs).pvalue < 0.001:
        raise AssertionError("the draws differ in distribution from the peer's")


def draws(kind: str, _: Path) -> Race:
    influence = np.random.default_rng(0).exponential(size=(UNITS, POINTS)).cumsum(axis=1)
    ours = partial(fs.bootstrap_sup, influence, DRAWS, multiplier=kind, random_state=2)
    return Race(ours, partial(blocked_product, influence, kind), same_distribution)


def run(options: Namespace) -> None:
    work = f"bootstrap of {UNITS:,} units, {POINTS} points, {DRAWS:,} draws"
    peer = "blocked NumPy product"
    entries = [
        Entry(f"{work}, {kind.title()}", peer, target, partial(draws, kind), most_rounds=2)
        for kind, target in TARGETS.items()
    ]
    run_races(entries, options)
