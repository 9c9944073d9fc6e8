"""False findings where the arms' clouds differ in nothing but their counts, with and without thin.

The points are uniform in one square, and their counts are those of the 22 influenza frames.
"""

import tarfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import fastsil as fs
import tate
from bench.calibration.figures import Row, percent
from bench.calibration.study import Study

SIDE = 3331  # nm


def influenza_counts(data: Path) -> pd.DataFrame:
    """Return each frame's count of M2 and of HA, and whether its virus is the mutant."""
    with tarfile.open(data / "studies" / "influenza.tar.xz") as archive:
        files = {Path(each.name).name: each for each in archive}
        frames, points = (
            pd.read_csv(archive.extractfile(files[name])) for name in ("frames.csv", "points.csv")
        )
    counts = pd.crosstab(points["frame"], points["protein"])
    return counts.assign(mutant=frames.set_index("frame")["virus"] != "wt")


def uniform(counts: pd.DataFrame, types: list[str], rng: np.random.Generator) -> dict:
    clouds = [
        fs.Cloud(rng.uniform(0, SIDE, (row.sum(), 2)), np.repeat(types, row))
        for row in counts[types].to_numpy()
    ]
    method = (fs.Mixing(types), fs.Euler()) if len(types) > 1 else (fs.Alpha(), fs.Betti())
    found = {}
    for name, thin in ("as they are", None), ("thinned", "fewest"):
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            curves = fs.compute_curves(clouds, *method, thin=thin, n_jobs=1)
        effect = tate.estimate(curves, counts["mutant"].to_numpy(), random_state=rng)
        found[f"rejections, {name}"] = effect.test().joint_p_value <= 0.05
        found[f"a notice of counts, {name}"] = "unlike_count" in {n.code for n in effect.notices}
    return found


def run(study: Study) -> Iterator[Row]:
    counts = influenza_counts(study.data)
    for name, types in ("M2's counts, Betti", ["M2"]), ("both counts, mixing", ["M2", "HA"]):
        if study.wants(name := f"uniform points with {name}"):
            for measure, values in study.cell(name, partial(uniform, counts, types)).items():
                yield from percent(name, measure, values)
