"""The p-values of `Shape` on the gastruloids, and of `Mixing` on the influenza frames.

    python -m bench.studies.shape_findings FOLDER

FOLDER holds gastruloids/ (Nicola Gritti and Vikas Trivedi) and influenza/ (George Leser and Robert
Lamb). The table goes to bench/studies/results.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import fastsil as fs
import tate
from bench.studies.shape_power import RESULTS


def row(name: str, curves: fs.Curves, treated: np.ndarray) -> tuple:
    estimated = tate.estimate(curves, treated, random_state=0).test()
    exact = tate.randomization_test(curves, treated, random_state=0)
    return name, (~treated).sum(), treated.sum(), estimated.joint_p_value, exact.joint_p_value


def gastruloids(folder: Path) -> Iterator[tuple]:
    wells = pd.read_csv(folder / "wells.csv")
    scans = [fs.Scan(folder / f"{well}.tif", channel=0) for well in wells["colrow"]]
    step, treated = fs.Segment(dark=True, one_object=True), (wells["treatment"] != "control").values
    curves = fs.compute_curves(scans, fs.Shape(), fs.Betti(), prepare=step)
    yield row("gastruloids", curves, treated)
    (cut,) = (notice.units for notice in curves.notices if notice.code == "object_at_edge")
    whole = np.setdiff1d(np.arange(len(wells)), cut)
    yield row("gastruloids clear of the image's edge", curves[whole], treated[whole])


def influenza(folder: Path) -> Iterator[tuple]:
    frames, points = pd.read_csv(folder / "frames.csv"), pd.read_csv(folder / "points.csv")
    each = map(points.groupby("frame").get_group, frames["frame"])
    clouds = [fs.Cloud(frame[["x [nm]", "y [nm]"]], frame["protein"]) for frame in each]
    mixing, mutant = fs.Mixing(["M2", "HA"]), (frames["virus"] != "wt").values
    for words, grid in ("default grid", None), ("radii to 100 nm", np.linspace(1, 100, 100)):
        for thin in None, "fewest":
            curves = fs.compute_curves(clouds, mixing, fs.Euler(), grid, thin=thin)
            name = f"influenza, {words}, thin={thin}"
            yield row(f"{name}, all channels", curves, mutant)
            yield row(
                f"{name}, overlap", fs.Curves(curves.values[:, 2:], curves.grid, ("",)), mutant
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    folder = Path(sys.argv[1])
    rows = [*gastruloids(folder / "gastruloids"), *influenza(folder / "influenza")]
    table = pd.DataFrame(rows, columns=["study", "controls", "treated", "p", "randomization_p"])
    table.to_csv(RESULTS / "shape-findings.csv", index=False, float_format="%.2g")
    print(table.to_string(index=False))
