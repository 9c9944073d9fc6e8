"""The randomisation test against SciPy's permutation test of the same statistic."""

from argparse import Namespace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import tate
from bench.speed.races import Entry, Race, run_races

N_DRAWS = 9999


def largest_welch(curves: np.ndarray, one: np.ndarray, other: np.ndarray) -> float:
    """SciPy shuffles each column apart, so it is given the rows' numbers to shuffle."""
    a, b = curves[one], curves[other]
    variance = a.var(axis=0, ddof=1) / len(a) + b.var(axis=0, ddof=1) / len(b)
    return np.abs((a.mean(axis=0) - b.mean(axis=0)) / np.sqrt(variance)).max()


def check(ours: tate.TestResult, theirs) -> None:
    np.testing.assert_allclose(ours.statistic[0], theirs.statistic, rtol=1e-6)
    assert abs(ours.joint_p_value - theirs.pvalue) < 0.03  # four Monte Carlo errors


def race(n_treated: int, n: int, data: Path) -> Race:
    curves, arm = np.random.default_rng(0).gamma(2, size=(n, 100)), np.arange(n) < n_treated
    theirs = partial(
        stats.permutation_test,
        (np.flatnonzero(arm), np.flatnonzero(~arm)),
        partial(largest_welch, curves),
        vectorized=False,
        n_resamples=N_DRAWS,
        batch=100,
        alternative="greater",
    )
    return Race(partial(tate.randomization_test, curves, arm, n_draws=N_DRAWS), theirs, check)


def run(options: Namespace) -> None:
    peer = "SciPy's `permutation_test`"
    entries = [
        Entry(
            f"randomisation test, {k:,} of {n:,} units treated", peer, 10, partial(race, k, n), 1, 1
        )
        for k, n in [(5000, 10_000), (15, 30)]
    ]
    run_races(entries, options)
