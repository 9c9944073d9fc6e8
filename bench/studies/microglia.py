"""Did ketamine anaesthesia change the shape of microglia? From traced cells to a report.

    python -m bench.studies.microglia FOLDER [--out DIR] [--figure FILE]

FOLDER holds ARM/SEX/ANIMAL/*.swc, as does examples/data/S1 of siegert-lab/morphOMICs.

The analysis was fixed before it was first run. Each of the three ketamine arms is set against
saline, with cells clustered by animal and adjusted for sex. The curves are the Betti curve and the
silhouette of the branches beyond each distance from the root, from 0 to 60 µm. The finding rests on
the joint test of all contrasts and both curves, at 5 %. Random assignment is not confirmed, so the
randomisation test, of animals within each sex, comes second.
"""

import argparse
import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import fastsil as fs
import tate
from bench.studies import running
from tate.study.report import canvas

CONTROL = "3xSaline"
GRID = np.linspace(0, 60, 61)
FLAGS = (
    f"--outcome file --treatment arm --control {CONTROL} --cluster animal --covariates sex "
    "--superlevel --summary betti,silhouette --essential 0 --grid 0,60,61 --skip-unreadable"
)
NUMBERS = ("t", "estimate", "std_error", "lower", "upper")
CAUTIONS = """\
A folder is taken to be an animal. Only 3xKXA has a matched control. The folders' names suggest that
staining differs between the arms, and random assignment is not confirmed."""
CHECKED_AT = 20  # µm


def list_cells(folder: Path) -> pd.DataFrame:
    files = sorted(folder.glob("*/*/*/*.swc"))
    rows = [(file.relative_to(folder).as_posix(), *file.parts[-4:-1]) for file in files]
    return pd.DataFrame(rows, columns=["file", "arm", "sex", "animal"])


def in_python(cells: pd.DataFrame, folder: Path) -> tuple[fs.Curves, tate.Comparison]:
    curves = fs.compute_curves(
        [folder / file for file in cells["file"]],
        fs.GraphSublevel(degrees=(0,), superlevel=True),
        [fs.Betti(), fs.Silhouette(essential=0)],
        GRID,
        on_error="skip",
    )
    options = {"control": CONTROL, "clusters": cells["animal"], "random_state": 0}
    return curves, tate.compare(curves, cells["arm"], cells[["sex"]], **options)


def draw(comparison: tate.Comparison, path: Path) -> None:
    """Draw the Betti curves of each arm, and each contrast of the silhouettes."""
    with canvas.drawing():
        figure = canvas.Figure((8.4, 3.1), layout="constrained")
        arms, gaps = figure.subplots(1, 2)
        running.draw_means(arms, {arm: comparison.means[arm] for arm in [CONTROL, *comparison]}, 0)
        for row, arm in enumerate(comparison):
            running.draw_effect(gaps, comparison[arm], 1, row)
        axis = {"xlabel": "distance from the root (µm)", "xlim": GRID[[0, -1]]}
        arms.set(title="Mean number of branches", **axis)
        gaps.set(title="Their prominence, against saline", **axis)
        figure.savefig(path, dpi=110, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, default=Path("build/microglia"))
    parser.add_argument("--figure", type=Path, help="also save a small figure there")
    options = parser.parse_args()
    cells = list_cells(options.folder)
    if CONTROL not in set(cells["arm"]):
        parser.error(f"{options.folder} must hold ARM/SEX/ANIMAL/*.swc, with the arm {CONTROL}")
    options.out.mkdir(parents=True, exist_ok=True)
    cells.to_csv(options.out / "cells.csv", index=False)

    places = [options.out / "cells.csv", "--folder", options.folder, "--out", options.out]
    start = time.perf_counter()
    if status := subprocess.call(
        [sys.executable, "-m", "tate", "estimate", *places, *FLAGS.split()]
    ):
        raise SystemExit(status)
    seconds, used = time.perf_counter() - start, os.times()
    busy = used.children_user + used.children_system
    print(f"\nThe command took {seconds:.1f} s, and {busy:.1f} s of processor time")

    with warnings.catch_warnings(action="ignore"):  # the command has shown them
        curves, comparison = in_python(cells, options.folder)
        design = {"clusters": cells["animal"], "strata": cells["sex"], "random_state": 0}
        exact = tate.randomization_test(curves, cells["arm"], control=CONTROL, **design)
    written = pd.read_csv(options.out / "effect.csv", converters=dict.fromkeys(NUMBERS, float))
    pd.testing.assert_frame_equal(
        written, comparison.to_frame(), check_exact=True, check_dtype=False
    )
    result = json.loads((options.out / "result.json").read_text())
    print(f"Its effect.csv equals that of tate.compare. Joint test: p = {result['p_value']:.4f}")
    print(f"Randomisation test, if animals were randomised: p = {exact.joint_p_value:.4f}")

    counts = pd.Series(curves.values[:, 0, CHECKED_AT]).groupby(cells["arm"]).mean()
    print(f"\nPlain mean number of branches at {CHECKED_AT} µm:\n{counts.round(5).to_string()}")
    at = written[(written["t"] == CHECKED_AT) & (written["channel"] == curves.labels[0])]
    print(f"\nEffects there, with the joint band:\n{at.round(2).to_string(index=False)}")
    print(f"\n{CAUTIONS}")
    if options.figure:
        draw(comparison, options.figure)


if __name__ == "__main__":
    main()
