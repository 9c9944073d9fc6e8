"""The whole command on one core, from starting Python to the written report."""

import os
import subprocess
import sys
import tempfile
import timeit
import warnings
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import fastsil as fs
from bench.studies.ct import simulate
from bench.timing import pinned, race

ARMS, PER_ARM = 300, 20


def command(folder: Path, table: pd.DataFrame, flags: str) -> Callable[[], object]:
    table.to_csv(folder / "study.csv", index=False)
    argv = [sys.executable, "-m", "tate", "estimate", "study.csv", "--out", "out", *flags.split()]
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # an installed package has its bytecode
    return lambda: subprocess.run(argv, cwd=folder, env=env, check=True, capture_output=True)


def on_scans(folder: Path, options: Namespace) -> None:
    scans = sorted(options.data.resolve().glob("ct/*COVID/*.png"))
    study = simulate(np.array([scan.parent.name == "COVID" for scan in scans]), 0)[0]
    flags = "--outcome scan --channel 0 --treatment drug --covariates age,severity"
    whole = command(folder, study.assign(scan=scans), flags)
    units, grid = [fs.Scan(scan, channel=0) for scan in scans], np.linspace(0, 255, 100)

    def alone() -> fs.Curves:
        return fs.compute_curves(units, fs.Cubical(), fs.Silhouette(), grid, n_jobs=1)

    seconds, curves = race(whole, alone, rounds=options.rounds)
    note = f"{seconds / curves:.2f} times compute_curves on a given grid ({curves:.2f} s)"
    options.results.add(f"the command with its report, {len(scans):,} CT files", seconds, note=note)


def on_a_screen(folder: Path, options: Namespace) -> None:
    rng, arm = np.random.default_rng(0), np.arange(ARMS * PER_ARM) % ARMS
    values = rng.normal(size=(len(arm), 1, 100)).cumsum(axis=2) + 5 * (arm % 50 == 7)[:, None, None]
    fs.Curves(values, range(100), ["H0"]).save(folder / "curves.npz")
    table = pd.DataFrame({"compound": [f"c{each}" for each in arm]})
    work = command(folder, table, "--curves curves.npz --treatment compound --control c0")
    name = f"the command with its report, {ARMS} arms of {PER_ARM} saved curves"
    options.results.add(name, timeit.timeit(work, number=1))


def run(options: Namespace) -> None:
    warnings.simplefilter("ignore")
    for name, measure in ("CT files", on_scans), ("arms", on_a_screen):
        if options.only in name:
            with tempfile.TemporaryDirectory() as folder, pinned(1):
                measure(Path(folder), options)
