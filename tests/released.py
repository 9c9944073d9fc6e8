"""What a release stores, for later ones to open. Only its public names are used.

With that release installed, ``python tests/released.py tests/compat/VERSION`` writes the samples.
Use the oldest pandas that it supports, since pandas reads its older pickles but not its newer ones.
"""

import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import fastsil as fs
import tate

GRID = np.linspace(0, 9, 7)


def numbers(*shape):
    """Scattered whole numbers from 0 to 9, which depend on no random generator."""
    count = np.arange(np.prod(shape))
    return (count**2 * 7919 % 10007 % 10).reshape(shape)


def batches():
    """Yield the arguments of compute_curves, for every kind of outcome, filtration and summary."""
    images, volumes = numbers(3, 6, 7).astype("u1"), numbers(2, 4, 5, 6).astype("f4")
    clouds = list(numbers(2, 12, 2) + numbers(12, 2)[::-1] / 16)
    ring = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]
    graphs = [fs.Graph(row, ring, coordinates=clouds[0][:4]) for row in numbers(3, 4)]
    several = [fs.Silhouette(0.5, essential=9), fs.Landscape(2), fs.Betti(), fs.Euler()]
    yield images, fs.Cubical(), fs.Silhouette(), GRID
    yield images, fs.Cubical((0, 1), "T", superlevel=True), several, None
    yield list(np.ma.masked_equal(images, 3)), fs.Cubical((0, 1)), fs.Betti(), GRID
    yield volumes, fs.Cubical((0, 2)), fs.Betti(), GRID
    yield clouds, fs.Alpha(), fs.Betti(), GRID
    yield clouds, fs.Rips(max_radius=5), fs.Betti(), GRID
    yield graphs, fs.GraphSublevel(), fs.Betti(), GRID
    yield graphs, fs.GraphHeight(2), fs.Euler(), GRID
    yield [np.array([[1.0, 6.0]])], fs.Precomputed(), fs.Silhouette(), GRID


def objects():
    """An instance of every public class."""
    study = tate.datasets.make_images(40, random_state=0)
    grid = np.linspace(0, 255, 5)
    curves = fs.compute_curves(study.outcomes, fs.Cubical(), fs.Silhouette(), grid)
    given = curves, pd.Series(study.treatment), study.covariates
    effect = tate.estimate(*given, random_state=0)
    test = effect.test(n_draws=99)  # its draws are then part of the pickle
    design = {"clusters": np.arange(40) // 2, "weights": 1 + np.arange(40) % 3}
    images, *_ = next(batches())
    return {
        "filtrations": [filtration for _, filtration, _, _ in batches()],
        "summaries": [fs.Silhouette(2), fs.Landscape(2, 5), fs.Betti(), fs.Euler()],
        "graph": fs.Graph([0, 2, 1], [(0, 1), (1, 2)], [3, 4], coordinates=np.eye(3)),
        "curves": fs.Curves(curves.values[:2], grid, ["H0"], {1: "torn"}, {"by": "me"}),
        "transformer": fs.CurveTransformer(fs.Cubical(), grid=4).fit(images),
        "fourier": tate.FourierRegression(3).fit(numbers(9, 2), numbers(9, 5)),
        "effect": effect,
        "on the treated": tate.estimate(*given, estimand="att", **design, random_state=0),
        "plug-in": tate.estimate(*given, method="plugin", random_state=0),
        "arm": effect.treated_mean,
        "subgroups": effect.subgroups(np.arange(40) % 2),
        "test": test,
        "diagnostics": effect.diagnostics,
        "warning": tate.EstimationWarning("few units"),
        "dataset": tate.datasets.make_graphs(4, random_state=0),
    }


def contents(held):
    """The numbers that a user can get from those objects, and that no later method may change."""
    images, *_ = next(batches())
    estimates = [held[name] for name in ("effect", "on the treated", "plug-in", "arm")]
    arrays = [each.estimate for each in (*estimates, *held["subgroups"].values())]
    arrays += [held["effect"].unadjusted, held["diagnostics"].propensity, held["test"].p_value]
    arrays += [held["graph"].edge_values, held["graph"].coordinates, held["curves"].values]
    arrays += [held["transformer"].transform(images), held["fourier"].predict(numbers(2, 2))]
    arrays += [held["dataset"].propensity, held["dataset"].covariates["age"].to_numpy()]
    return np.concatenate([np.ravel(array) for array in arrays]).tolist()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder = Path(sys.argv[1])
    for number, batch in enumerate(batches()):
        fs.compute_curves(*batch, store=folder / "store").save(folder / f"curves-{number}.npz")
    made = objects()
    (folder / "objects.pickle").write_bytes(pickle.dumps(made))
    (folder / "contents.json").write_text(json.dumps(contents(made)) + "\n")
